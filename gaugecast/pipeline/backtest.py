"""The backtest stage: how the model that a record gets would have done on its latest part."""

from dataclasses import replace
from math import ceil

import numpy as np

from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.evaluation.baselines import fit_baseline
from gaugecast.evaluation.metrics import naive_scale, score_columns
from gaugecast.models.base import Forecaster
from gaugecast.models.estimation.regressors import driver
from gaugecast.models.identification import horizon_of, identify_record
from gaugecast.models.rolling import (
    MAX_LEAD,
    RollingForecasts,
    actual_values,
    choose_origins,
    stacked,
    training_windows,
    turned_to_actual,
)
from gaugecast.pipeline.state import IDENTIFY
from gaugecast.pipeline.values import FittedSeries

# A model that the user named is only scored, not weighed or calibrated, so fewer origins will do.
ORIGINS = 24


def steps_known_ahead(record: Record, driver_future: str, horizon: int) -> dict[str, int]:
    """How far past each origin of a backtest each driver is known."""
    if driver_future == "scenario":
        return {name: max(len(own) - len(record), 0) for name, own in record.drivers.items()}
    return dict.fromkeys(record.drivers, horizon if driver_future == "known" else 0)


def describe_driver_future(ahead: dict[str, int]) -> str:
    """The word that a backtest's result gives for it."""
    if not ahead:
        return "no drivers"
    return "known" if any(ahead.values()) else "unknown"


def backtest(series: FittedSeries) -> FittedSeries:
    """Score a new model from rolling origins, beside its baseline.

    Orders and parameters come from before the first origin. The record is the prepared one. One
    that is too short gets no scores.
    """
    if series.action != IDENTIFY or not series.audit:
        return series
    horizon = min(horizon_of(series.record, series.settings), MAX_LEAD)
    ahead = steps_known_ahead(series.record, series.settings.backtest.driver_future, horizon)
    record = _known_ahead(series.record, ahead)
    rolling = _made_by_search(series, ahead) or _no_forecasts(
        record, horizon, series.seasons.period
    )
    if not len(rolling.origins):
        return series
    record = rolling.record or record
    training = next(training_windows(record, rolling.origins))
    forecasts = dict(rolling.forecasts)
    names = [series.baseline_name] if forecasts else [series.settings.model, series.baseline_name]
    for name in dict.fromkeys(names):
        try:
            model = _fit(series, name, training)
            predictions = [
                model.predict(window, rolling.actual.shape[1]).columns(series.settings.levels)
                for window in training_windows(record, rolling.origins)
            ]
        except ModelError:  # the part before the origins is too short for it
            continue
        forecasts[name] = stacked(predictions)
        if record.quantity.is_angle:
            forecasts[name] = turned_to_actual(forecasts[name], rolling.actual)
    if not forecasts:
        return series
    scale = naive_scale(training.values, series.seasons.period)
    scores = score_columns(replace(rolling, forecasts=forecasts), scale, series.baseline_name)
    scores["driver_future"] = np.full(len(scores["lead"]), describe_driver_future(ahead), object)
    return replace(series, scores=scores)


def _known_ahead(record: Record, ahead: dict[str, int]) -> Record:
    """The record, with each driver as long as `training_windows` should let it run ahead."""
    drivers = {name: driver(record, name, steps) for name, steps in ahead.items()}
    return replace(record, drivers=drivers)


def _made_by_search(series: FittedSeries, ahead: dict[str, int]) -> RollingForecasts | None:
    """The backtest that `auto` made, if it knew as much of the drivers as this one should."""
    if series.search is None or series.search.rolling is None:
        return None
    if ahead != steps_known_ahead(series.record, "scenario", 0):
        return None
    return series.search.rolling()


def _no_forecasts(record: Record, horizon: int, period: int) -> RollingForecasts:
    origins = choose_origins(record, horizon, period)
    stride = max(ceil(len(origins) / ORIGINS), 1)
    origins = origins[::stride]
    return RollingForecasts(origins, actual_values(record.observed, origins, horizon), {})


def _fit(series: FittedSeries, name: str, training: Record) -> Forecaster:
    if name == series.settings.model:
        return identify_record(training, series.settings, series.seasons).estimate
    return fit_baseline(training, name, series.settings, series.seasons)
