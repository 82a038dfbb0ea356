"""Forecasting many series with no flow and no store. One that fails does not stop the others."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

from gaugecast.errors import GaugecastError
from gaugecast.models import custom
from gaugecast.pipeline.values import SeriesInputs

Outcome = TypeVar("Outcome")


def _guarded(
    work: Callable[[SeriesInputs], Outcome],
    inputs: SeriesInputs | GaugecastError,
    registered: Mapping[str, type[custom.Model]],
) -> Outcome | GaugecastError:
    if isinstance(inputs, GaugecastError):
        return inputs
    for name, model in registered.items():  # a worker's process starts without them
        custom.register(name, model)
    try:
        return work(inputs)
    except GaugecastError as error:
        return error
    except Exception as error:
        return GaugecastError(f"a fault in gaugecast, please report it ({error!r})")


def map_series(
    work: Callable[[SeriesInputs], Outcome],
    series: Sequence[SeriesInputs | GaugecastError],
    workers: int = 1,
) -> Iterator[Outcome | GaugecastError]:
    """What `work` gives for each series in order, or the error that stopped it."""
    workers = min(workers, len(series))
    if workers <= 1:
        yield from (_guarded(work, inputs, {}) for inputs in series)
        return
    from joblib import Parallel, delayed

    calls = (delayed(_guarded)(work, inputs, custom.REGISTERED) for inputs in series)
    yield from Parallel(workers, return_as="generator", max_nbytes=None)(calls)
