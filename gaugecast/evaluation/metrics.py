"""The measures of forecast errors, by lead. An error is the actual value less the forecast."""

from collections.abc import Mapping

import numpy as np

from gaugecast.core.arrays import Floats, dropna
from gaugecast.models.rolling import RollingForecasts

# What a backtest knew of the drivers' future, as a sentence to go with its scores.
DRIVER_FUTURES = {
    "known": "The backtest took the drivers' future, such as the weather, as known. "
    "With a real weather forecast, the errors would be larger.",
    "unknown": "The backtest did not know the drivers' future, such as the weather.",
}


def naive_scale(values: Floats, period: int) -> float:
    """MASE's unit: the mean absolute change over a period, in the values given."""
    changes = dropna(np.abs(values[period:] - values[:-period]))
    return float(changes.mean()) if len(changes) else np.nan


def _ratio(top: Floats, bottom: Floats | float) -> Floats:
    return np.asarray(np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0))


def _mean(values: Floats) -> Floats:
    """Down each column, over what is present."""
    return _ratio(np.nansum(values, axis=0), np.sum(~np.isnan(values), axis=0))


def efficiencies(
    level: Floats,
    forecast_level: Floats,
    variance: Floats,
    forecast_variance: Floats,
    covariance: Floats,
) -> dict[str, Floats]:
    """`nse` (Nash and Sutcliffe 1970) and `kge` (Gupta and others 2009), from the moments."""
    squared_error = variance + forecast_variance - 2 * covariance + (level - forecast_level) ** 2
    ratios = [
        _ratio(covariance, np.sqrt(variance * forecast_variance)),
        np.sqrt(_ratio(forecast_variance, variance)),
        _ratio(forecast_level * np.sign(level), np.abs(level)),
    ]
    return {
        "nse": 1 - _ratio(squared_error, variance),
        "kge": 1 - np.sqrt(np.sum((np.array(ratios) - 1) ** 2, axis=0)),
    }


def _moments(actual: Floats, forecast: Floats) -> list[Floats]:
    both = 0 * (actual - forecast)
    levels = [_mean(actual + both), _mean(forecast + both)]
    seen = actual + both - levels[0]
    made = forecast + both - levels[1]
    return [*levels, _mean(seen**2), _mean(made**2), _mean(seen * made)]


def measures(
    actual: Floats, forecast: Mapping[str, Floats], scale: float, rival: Floats | None
) -> dict[str, Floats]:
    """Each measure down the columns. MAPE and sMAPE are in percent, and MAPE leaves out zeros.

    `pinball` is the mean quantile loss over the median and every bound. `theil` is the RMSE over
    the rival's, on the same values.
    """
    errors = actual - forecast["forecast"]
    sizes = np.abs(errors)
    unknown = errors * 0
    found = {
        "count": np.sum(~np.isnan(errors), axis=0),
        "me": _mean(errors),
        "mae": _mean(sizes),
        "rmse": np.sqrt(_mean(errors**2)),
        "mape": 100 * _mean(_ratio(sizes, np.abs(actual))),
        "mase": _ratio(_mean(sizes), scale),
        "smape": 200
        * _mean(sizes / np.maximum(np.abs(actual) + np.abs(forecast["forecast"]), 1e-300)),
    }
    losses = [sizes / 2]
    coverage = {}
    for level in (name[3:] for name in forecast if name.startswith("lo_")):
        over = actual - forecast[f"lo_{level}"]
        under = forecast[f"hi_{level}"] - actual
        coverage[f"coverage_{level}"] = _mean(((over >= 0) & (under >= 0)) + over * 0)
        tail = (1 - float(level) / 100) / 2
        losses += [gap * (tail - (gap < 0)) for gap in (over, under)]
    beaten = np.full(errors.shape, np.nan) if rival is None else actual - rival + unknown
    found["pinball"] = _mean(np.mean(losses, axis=0))
    found["theil"] = np.sqrt(_ratio(_mean(errors**2 + beaten * 0), _mean(beaten**2)))
    return found | coverage | efficiencies(*_moments(actual, forecast["forecast"]))


def score_columns(
    rolling: RollingForecasts, scale: float, rival: str, pooled: bool = False
) -> dict[str, np.ndarray]:
    """A row for each model and each lead that could be scored; if `pooled`, one for each model."""
    parts = []
    shape = (-1, 1) if pooled else rolling.actual.shape
    beaten = (
        rolling.forecasts[rival]["forecast"].reshape(shape) if rival in rolling.forecasts else None
    )
    for model, columns in rolling.forecasts.items():
        own = {name: values.reshape(shape) for name, values in columns.items()}
        found = measures(rolling.actual.reshape(shape), own, scale, beaten)
        leads = np.flatnonzero(found["count"])
        head = {"model": np.full(len(leads), model, object), "lead": leads + 1}
        tail = {"rival": np.full(len(leads), rival, object)}
        parts.append(head | {name: values[leads] for name, values in found.items()} | tail)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
