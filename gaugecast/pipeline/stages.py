"""The one composition of the stages, which the API, the commands, the flows and the backtests run.

clean ─ verify ─ homogenize ─ seasonality ─ identify ─ backtest ─ forecast
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

from gaugecast.pipeline.backtest import backtest
from gaugecast.pipeline.fit import identify, seasonality
from gaugecast.pipeline.predict import predict
from gaugecast.pipeline.prepare import as_given, clean, homogenize, with_neighbours
from gaugecast.pipeline.values import FittedSeries, ForecastSeries, PreparedSeries, SeriesInputs
from gaugecast.pipeline.verify import verify


@dataclass(frozen=True)
class Stage:
    """Every series passes through `run`. Before that, its group passes through `together`, which
    does the work that the members share, and hands each one its part."""

    name: str
    run: Callable[..., SeriesInputs]
    together: Callable[..., Sequence[SeriesInputs]] = tuple


CLEAN = Stage("clean", clean)
VERIFY = Stage("verify", verify)
HOMOGENIZE = Stage("homogenize", homogenize, together=with_neighbours)
SEASONALITY = Stage("seasonality", seasonality)
IDENTIFY = Stage("identify", identify)
BACKTEST = Stage("backtest", backtest)
FORECAST = Stage("forecast", predict)
STAGES = (CLEAN, VERIFY, HOMOGENIZE, SEASONALITY, IDENTIFY, BACKTEST, FORECAST)

# It is told the name of each stage, and what the stage gave.
StageHook = Callable[[str, SeriesInputs], None]


def _through(
    stages: Sequence[Stage], series: SeriesInputs, after: StageHook | None = None
) -> SeriesInputs:
    """A series that comes alone is a group of one."""
    for stage in stages:
        series = stage.run(stage.together([series])[0])
        if after:
            after(stage.name, series)
    return series


def prepare(inputs: SeriesInputs) -> PreparedSeries:
    """The stages that come before the model."""
    return cast(PreparedSeries, _through(STAGES[: STAGES.index(IDENTIFY)], inputs))


def fit_as_given(inputs: SeriesInputs) -> FittedSeries:
    """The model alone, of a record that is neither cleaned nor corrected."""
    return identify(seasonality(as_given(inputs)))


def run(inputs: SeriesInputs, after: StageHook | None = None) -> ForecastSeries:
    """All the stages. `after` is called as each one ends."""
    return cast(ForecastSeries, _through(STAGES, inputs, after))
