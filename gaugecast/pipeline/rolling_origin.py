"""The strict backtest: the whole pipeline at rolling origins, each knowing only its own past."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from gaugecast.config.series import Settings
from gaugecast.core.alignment import align
from gaugecast.core.arrays import Ints
from gaugecast.core.readings import Readings
from gaugecast.core.record import Record
from gaugecast.errors import DataError, ModelError
from gaugecast.evaluation.baselines import natural_baseline
from gaugecast.evaluation.metrics import naive_scale
from gaugecast.models.base import Forecaster
from gaugecast.models.identification import horizon_of
from gaugecast.models.registry import family_of
from gaugecast.models.rolling import Backtest, Columns, roll
from gaugecast.pipeline import stages
from gaugecast.pipeline.backtest import describe_driver_future, steps_known_ahead
from gaugecast.pipeline.fit import identify
from gaugecast.pipeline.predict import predict
from gaugecast.pipeline.prepare import clean, with_future, with_ruptures
from gaugecast.pipeline.snapshot import Snapshot
from gaugecast.pipeline.values import FittedSeries, PreparedSeries, SeriesInputs


@dataclass(frozen=True, eq=False)
class RollingResult:
    """`scale` is the unit of MASE, and `failed` says why each model that is left out failed."""

    backtest: Backtest
    scale: float
    baseline: str
    driver_future: str
    failed: dict[str, str]


def strict_backtest(
    inputs: SeriesInputs,
    whole: Record,
    origins: Ints,
    models: Sequence[str],
    baseline: str | None,
    refit: int | None,
) -> RollingResult:
    """Forecast from each origin, a position in `whole`, which is the cleaned record.

    The first origin and every `refit`-th go through all the stages, as a forecast made then would
    have. The others are cleaned, and take the ruptures and the models of the last that did.
    """
    horizon = horizon_of(whole, inputs.settings)
    drivers = {name: align(own.screened.record, whole) for name, own in inputs.drivers.items()}
    given = replace(whole, drivers=with_future(drivers, next(iter(inputs.scenario), {}), whole))
    ahead = steps_known_ahead(given, inputs.settings.backtest.driver_future, horizon)
    pasts = _prepared_pasts(inputs, given, origins, ahead, refit)
    first = next(pasts)
    baseline = baseline or natural_baseline(first.record, first.seasons)

    def fit(name: str, past: PreparedSeries) -> Forecaster:
        return identify(_for_model(past, name, is_baseline=name not in models)).model

    def forecast(model: Forecaster, past: PreparedSeries) -> Columns:
        return predict(FittedSeries(**vars(past), model=model)).forecast

    rolled = roll(
        chain([first], pasts),
        [*models, baseline],
        fit,
        forecast,
        refits=lambda past: past.pattern is not None,
    )
    if all(name in rolled.failed for name in models):
        raise ModelError("; ".join(f"{name}: {why}" for name, why in rolled.failed.items()))
    tested = Backtest.on(whole, origins, horizon).with_forecasts(rolled.forecasts)
    scale = naive_scale(first.record.values, first.seasons.period)
    return RollingResult(tested, scale, baseline, describe_driver_future(ahead), rolled.failed)


def _prepared_pasts(
    inputs: SeriesInputs, given: Record, origins: Ints, ahead: Mapping[str, int], refit: int | None
) -> Iterator[PreparedSeries]:
    """The series at each origin. Only one that went through all the stages has a `pattern`."""
    for k, origin in enumerate(origins.tolist()):
        known = _known_at(inputs, given, given.start + origin, ahead)
        if k == 0 or (refit and k % refit == 0):
            searched = stages.prepare(known)
            yield searched
        else:
            prepared = with_ruptures(clean(known), searched.homogenized.rows)
            yield replace(prepared, state=searched.state)


def _known_at(
    inputs: SeriesInputs, given: Record, tick: int, ahead: Mapping[str, int]
) -> SeriesInputs:
    """The inputs before a tick. What is known of a driver beyond it is that driver's scenario."""
    calendar = given.calendar

    def past(snapshot: Snapshot) -> Snapshot:
        before = snapshot.split(calendar, tick)[0]
        if before.last_time is None:
            raise DataError(
                f"{snapshot.name} has no value before the first origin; give a later start"
            )
        return before

    scenario = {}
    for name, steps in ahead.items():
        values = given.drivers[name][tick - given.start :][:steps]
        if np.isfinite(values).any():
            times = calendar.times(tick + np.arange(len(values)))
            readings = Readings(name, times, values, zone=calendar.zone)
            scenario[name] = Snapshot(readings, calendar, Settings())
    references = {name: own.split(calendar, tick)[0] for name, own in inputs.references.items()}
    return replace(
        inputs,
        snapshot=past(inputs.snapshot),
        drivers={name: past(own) for name, own in inputs.drivers.items()},
        references={name: own for name, own in references.items() if own.last_time is not None},
        scenario=(scenario,),
        end=tick,
    )


def _for_model(series: PreparedSeries, model: str, is_baseline: bool) -> PreparedSeries:
    """A baseline takes the values as they are, and a model only the drivers that it can use."""
    changed: dict[str, object] = {"model": model}
    if is_baseline:
        changed |= {"transform": "none", "holidays": ()}
    snapshot = replace(series.snapshot, settings=series.settings.model_copy(update=changed))
    record = series.prepared
    if is_baseline or family_of(model).drivers == "none":
        record = replace(record, drivers={}, scenario={})
    return replace(series, snapshot=snapshot, prepared=record)
