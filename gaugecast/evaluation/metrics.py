"""The measures of forecast errors, by lead. An error is the actual value less the forecast."""

from collections.abc import Callable, Mapping

import numpy as np

from gaugecast.core.arrays import Floats, Ints, dropna, group_means
from gaugecast.models.rolling import Backtest

# What a backtest knew of the drivers' future, as a sentence to go with its scores.
DRIVER_FUTURES = {
    "known": "The backtest took the drivers' future, such as the weather, as known. "
    "With a real weather forecast, the errors would be larger.",
    "unknown": "The backtest did not know the drivers' future, such as the weather.",
    "archive": "The backtest replayed past forecasts of the drivers, such as the weather. "
    "Each origin had the latest that had been issued by then.",
}


def naive_scale(values: Floats, period: int) -> float:
    """MASE's unit: the mean absolute change over a period, in the values given."""
    changes = dropna(np.abs(values[period:] - values[:-period]))
    return float(changes.mean()) if len(changes) else np.nan


def _ratio(top: Floats, bottom: Floats | float) -> Floats:
    return np.asarray(np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0))


def _efficiencies(
    actual: Floats, forecast: Floats, groups: Ints, mean: Callable[[Floats], Floats]
) -> dict[str, Floats]:
    """`nse` (Nash and Sutcliffe 1970) and `kge` (Gupta and others 2009)."""
    level = mean(actual)
    forecast_level = mean(forecast)
    seen = actual - level[groups]
    made = forecast - forecast_level[groups]
    variance = mean(seen**2)
    ratios = [
        _ratio(mean(seen * made), np.sqrt(variance * mean(made**2))),
        np.sqrt(_ratio(mean(made**2), variance)),
        _ratio(forecast_level * np.sign(level), np.abs(level)),
    ]
    return {
        "nse": 1 - _ratio(mean((actual - forecast) ** 2), variance),
        "kge": 1 - np.sqrt(np.sum((np.array(ratios) - 1) ** 2, axis=0)),
    }


def measures(
    actual: Floats, forecast: Mapping[str, Floats], rival: Floats, groups: Ints, scale: float
) -> dict[str, Floats]:
    """Each measure of some forecasts, for each of the `groups` that they are numbered into.

    MAPE and sMAPE are in percent, and MAPE leaves out zeros. `pinball` is the mean quantile loss
    over the median and every bound. `theil` is the RMSE over the rival's, on the same values.
    """
    count = int(groups.max(initial=-1)) + 1
    errors = actual - forecast["forecast"]

    def mean(values: Floats) -> Floats:
        return group_means(values + 0 * errors, groups, count)

    sizes = np.abs(errors)
    found = {
        "count": np.bincount(groups[~np.isnan(errors)], minlength=count),
        "me": mean(errors),
        "mae": mean(sizes),
        "rmse": np.sqrt(mean(errors**2)),
        "mape": 100 * mean(_ratio(sizes, np.abs(actual))),
        "mase": _ratio(mean(sizes), scale),
        "smape": 200
        * mean(sizes / np.maximum(np.abs(actual) + np.abs(forecast["forecast"]), 1e-300)),
    }
    losses = [sizes / 2]
    coverage = {}
    for level in (name[3:] for name in forecast if name.startswith("lo_")):
        over = actual - forecast[f"lo_{level}"]
        under = forecast[f"hi_{level}"] - actual
        coverage[f"coverage_{level}"] = mean(((over >= 0) & (under >= 0)) + over * 0)
        tail = (1 - float(level) / 100) / 2
        losses += [gap * (tail - (gap < 0)) for gap in (over, under)]
    beaten = actual - rival
    found["pinball"] = mean(np.mean(losses, axis=0))
    found["theil"] = np.sqrt(_ratio(mean(errors**2 + beaten * 0), mean(beaten**2)))
    return found | coverage | _efficiencies(actual, forecast["forecast"], groups, mean)


def score_columns(
    backtest: Backtest, scale: float, rival: str, pooled: bool = False
) -> dict[str, np.ndarray]:
    """A row for each model and each lead that could be scored; if `pooled`, one for each model."""
    actual = backtest.actual.ravel()
    groups = np.arange(len(actual)) % (1 if pooled else backtest.horizon)
    beaten = backtest.forecasts.get(rival, {"forecast": np.nan * actual})["forecast"].ravel()
    parts = []
    for model, columns in backtest.forecasts.items():
        own = {name: values.ravel() for name, values in columns.items()}
        found = measures(actual, own, beaten, groups, scale)
        leads = np.flatnonzero(found["count"])
        head = {"model": np.full(len(leads), model, object), "lead": leads + 1}
        tail = {"rival": np.full(len(leads), rival, object)}
        parts.append(head | {name: values[leads] for name, values in found.items()} | tail)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
