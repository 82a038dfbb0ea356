"""The one composition of the stages, which the API, the commands, the flows and the backtests run.

clean ─ verify ─ homogenize ─ seasonality ─ identify ─ backtest ─ forecast
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from gaugecast.pipeline.backtest import backtest
from gaugecast.pipeline.fit import identify, seasonality
from gaugecast.pipeline.predict import predict
from gaugecast.pipeline.prepare import as_given, clean, homogenize
from gaugecast.pipeline.state import IDENTIFY, REESTIMATE, UPDATE
from gaugecast.pipeline.values import FittedSeries, ForecastSeries, PreparedSeries, SeriesInputs
from gaugecast.pipeline.verify import verify


@dataclass(frozen=True)
class Stage:
    """Every series passes through `run`, which has real work to do only for these `actions`."""

    name: str
    run: Callable[..., SeriesInputs]
    actions: tuple[str, ...] = (IDENTIFY, REESTIMATE, UPDATE)


PREPARE = (
    Stage("clean", clean),
    Stage("verify", verify),
    Stage("homogenize", homogenize),
    Stage("seasonality", seasonality, (IDENTIFY,)),
)
FIT = (
    Stage("identify", identify, (IDENTIFY, REESTIMATE)),
    Stage("backtest", backtest, (IDENTIFY,)),
)
PREDICT = (Stage("forecast", predict),)
STAGES = (*PREPARE, *FIT, *PREDICT)

# It is told the name of each stage, and what the stage gave.
StageHook = Callable[[str, SeriesInputs], None]


def _through(
    stages: tuple[Stage, ...], series: SeriesInputs, after: StageHook | None
) -> SeriesInputs:
    for stage in stages:
        series = stage.run(series)
        if after:
            after(stage.name, series)
    return series


def prepare(inputs: SeriesInputs) -> PreparedSeries:
    """The stages that come before the model."""
    return cast(PreparedSeries, _through(PREPARE, inputs, None))


def fit(series: PreparedSeries) -> FittedSeries:
    """The stages that give it a model."""
    return cast(FittedSeries, _through(FIT, series, None))


def fit_as_given(inputs: SeriesInputs) -> FittedSeries:
    """The model alone, of a record that is neither cleaned nor corrected."""
    return identify(seasonality(as_given(inputs)))


def run(inputs: SeriesInputs, after: StageHook | None = None) -> ForecastSeries:
    """All the stages. `after` is called as each one ends."""
    return cast(ForecastSeries, _through(STAGES, inputs, after))
