"""The plain alternatives that stand beside the accuracy figures. None of them uses gaugecast."""

import lightgbm
import numpy as np
import pandas as pd


def lagged_regression(x: np.ndarray, lags: int, fitted: int, origins, horizon: int) -> np.ndarray:
    """For each lead, least squares on the last values, fitted on the first `fitted` values.

    `x` has a mean near zero, which stands in for a gap. The answer has a row for each origin.
    """
    design = np.column_stack([pd.Series(x).shift(lag).fillna(0) for lag in range(1, lags + 1)])
    design = np.column_stack([design, np.ones(len(x))])
    columns = []
    for lead in range(horizon):
        wanted = x[lead:fitted]
        seen = ~np.isnan(wanted)
        weights = np.linalg.lstsq(design[: fitted - lead][seen], wanted[seen], rcond=None)[0]
        columns.append(design[np.asarray(origins)] @ weights)
    return np.column_stack(columns)


def yearly_waves(values: np.ndarray, period: float, fitted: int, horizon: int) -> np.ndarray:
    """A mean and three harmonics, fitted on the first values, over the record and beyond it."""
    orders = [order for order in (1, 2, 3) if 2 * order < period]
    angles = 2 * np.pi * np.outer(np.arange(len(values) + horizon), orders) / period
    waves = np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
    seen = np.flatnonzero(~np.isnan(values[:fitted]))
    return waves @ np.linalg.lstsq(waves[seen], values[seen], rcond=None)[0]


def anomaly_regression(values: np.ndarray, period: float, origins, horizon: int) -> np.ndarray:
    """Three lags of the values, less their cycle."""
    season = yearly_waves(values, period, origins[0], horizon)
    anomalies = lagged_regression(values - season[: len(values)], 3, origins[0], origins, horizon)
    return anomalies + season[np.asarray(origins)[:, None] + np.arange(horizon)]


def log_anomaly_regression(y: pd.Series, origins, horizon: int, period=365.25) -> np.ndarray:
    """The same in logs, as suits a river."""
    return np.exp(anomaly_regression(np.log(y.where(y > 0)).to_numpy(), period, origins, horizon))


def repeated(values: np.ndarray, period: int, origins, horizon: int) -> np.ndarray:
    """The last value seen at the same place in the cycle. A period of 1 gives persistence."""
    held = pd.Series(values).groupby(np.arange(len(values)) % period).ffill().ffill().to_numpy()
    return held[np.asarray(origins)[:, None] - period + np.arange(horizon) % period]


def seasonal_median(values: np.ndarray, period: float, origins, horizon: int) -> np.ndarray:
    """The median of each season before the first origin. A daily year has 24 seasons."""
    seasons = round(period) if period % 1 == 0 else 24
    season = (np.arange(len(values) + horizon) % period * seasons / period + 1e-9).astype(int)
    given = pd.Series(values[: origins[0]])
    medians = given.groupby(season[: origins[0]]).median().reindex(range(seasons))
    medians = medians.fillna(given.median()).to_numpy()
    return medians[season[np.asarray(origins)[:, None] + np.arange(horizon)]]


def trees_by_lead(flow: pd.Series, weather: pd.DataFrame, origins, horizon: int) -> np.ndarray:
    """LightGBM for each lead, on lagged flows and on the known weather, lagged and smoothed."""
    logs = np.log(flow.clip(lower=flow[flow > 0].min()))
    last = logs.ffill().shift()
    flows = [last, last.diff(), last.diff(3), *(last - last.ewm(span).mean() for span in (7, 60))]
    wet = [weather["rain"].shift(lag) for lag in range(4)]
    wet += [own.ewm(span).mean() for _, own in weather.items() for span in (1, 4, 15, 60)]
    columns = []
    for lead in range(horizon):
        since = weather["rain"].rolling(lead + 1).sum()
        rows = np.column_stack([*flows, *(each.shift(-lead) for each in [*wet, since])])
        change = (logs.shift(-lead) - last).to_numpy()
        seen = np.flatnonzero(~np.isnan(change[: origins[0] - lead]))
        settings = {"objective": "l1", "learning_rate": 0.06, "num_threads": 1, "verbosity": -1}
        trees = lightgbm.train(settings, lightgbm.Dataset(rows[seen], change[seen]), 400)
        columns.append(np.exp(last.to_numpy()[origins] + trees.predict(rows[origins])))
    return np.column_stack(columns)


def periodic_ar(logs: pd.Series, tested: int) -> pd.Series:
    """The last `tested` months, each from the month before, by a line for its calendar month."""
    pairs = pd.DataFrame({"before": logs.shift(), "now": logs})
    given = pairs.iloc[:-tested].dropna()
    lines = {
        month: np.polyfit(own["before"], own["now"], 1)
        for month, own in given.groupby(given.index.month)
    }
    held = pairs["before"].iloc[-tested:]
    return pd.Series([np.polyval(lines[time.month], x) for time, x in held.items()], held.index)


def median_of_four_weeks(given: pd.Series, held: pd.Series) -> np.ndarray:
    """The median of the last four values at the same local hour of the week."""
    by_hour = given.dropna().groupby(lambda time: (time.day_of_week, time.hour))
    medians = by_hour.apply(lambda own: own[-4:].median())
    return np.array([medians[time.day_of_week, time.hour] for time in held.index])


def plain_profile(given: pd.Series, held: pd.Series, holidays) -> np.ndarray:
    """Each day's shape as a fading mean of past days, on a level that relaxes to the last week's.

    The half-life is 14 days. A day weighs 1 for the same weekday and 0.4 for the same kind of day,
    and a date in `holidays` counts as a Sunday.
    """

    def weekday(date):
        return 6 if date in holidays else date.weekday()

    given = given.iloc[-24 * 112 :]
    days = given.groupby([given.index.date, given.index.hour]).mean().unstack().dropna(thresh=20)
    means = days.mean(axis=1)
    weekdays = np.array([weekday(date) for date in days.index])
    effects = (means - means.rolling(7, center=True).mean()).groupby(weekdays).mean()
    levels = means - effects[weekdays].to_numpy()
    fading = 0.5 ** (np.arange(len(days))[::-1] / 14)
    shapes = days.sub(means, axis=0)
    forecasts = []
    for time in held.index:
        own = weekday(time.date())
        weights = fading * np.where(weekdays == own, 1, 0.4 * ((weekdays >= 5) == (own >= 5)))
        shape = shapes[time.hour]
        lasting = 0.5 ** (time.date() - days.index[-1]).days
        level = lasting * levels.iloc[-1] + (1 - lasting) * levels.iloc[-7:].mean()
        forecasts.append(level + effects[own] + (weights * shape).sum() / (weights @ shape.notna()))
    return np.array(forecasts)


def ridge_by_lead(y: np.ndarray, predictors, fitted: int, origins, horizon: int) -> np.ndarray:
    """For each lead, a ridge regression on `predictors(origins, lead)`, from the first values.

    An origin is the position of the first value to forecast. A missing predictor takes its mean.
    """
    columns = []
    for lead in range(1, horizon + 1):
        past = np.arange(130, fitted - lead + 1)
        design = predictors(past, lead)
        wanted = y[past + lead - 1]
        seen = np.isfinite(design).all(axis=1) & np.isfinite(wanted)
        mean, sd = design[seen].mean(axis=0), design[seen].std(axis=0)
        scaled = (design[seen] - mean) / sd
        level = wanted[seen].mean()
        normal = scaled.T @ scaled + np.eye(len(mean))
        weights = np.linalg.solve(normal, scaled.T @ (wanted[seen] - level))
        columns.append(level + np.nan_to_num((predictors(origins, lead) - mean) / sd) @ weights)
    return np.column_stack(columns)


def flood_regression(flow: pd.Series, rain: pd.Series, fitted: int, origins, horizon: int):
    """On the last flows, on sums of the known rain, and on those times the soil's wetness."""
    y = flow.ffill().to_numpy()
    fallen = np.append(0, rain.fillna(0).cumsum())
    wetness = np.sqrt(flow.rolling(24, min_periods=1).min().to_numpy())
    edges = np.array([0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 36, 48, 72, 120])

    def predictors(origins, lead):
        sums = -np.diff(fallen[origins[:, None] + lead - edges], axis=1)
        last = y[origins[:, None] - np.array([1, 2, 3, 4, 7, 13])]
        return np.column_stack([last, sums, sums * wetness[origins - 1, None]])

    return np.maximum(ridge_by_lead(y, predictors, fitted, origins, horizon), 0)


def routing_regression(flow: pd.Series, upstream: pd.DataFrame, fitted: int, origins, horizon: int):
    """On the last six days of the gauge and of those upstream."""
    gauges = upstream.assign(own=flow).ffill().to_numpy()

    def predictors(origins, lead):
        return np.column_stack([gauges[origins - lag] for lag in range(1, 7)])

    return ridge_by_lead(flow.to_numpy(), predictors, fitted, origins, horizon)


def surge_regression(surge: pd.Series, weather: pd.DataFrame, fitted: int, origins, horizon: int):
    """On two days of surge, and on pressure and wind stress: at the origin, and up to the target.

    `weather` has the pressure, the wind's speed and its direction, in that order.
    """
    pressure, speed, direction = weather.to_numpy().T
    radians = np.radians(direction)
    forces = np.column_stack([pressure, speed**2 * np.sin(radians), speed**2 * np.cos(radians)])
    y = surge.to_numpy()

    def predictors(origins, lead):
        before = [forces[origins + lead - 1 - lag] for lag in (0, 1, 2, 3, 6, 9, 12, 18, 24)]
        last = y[origins[:, None] - np.arange(1, 49)]
        return np.column_stack([last, forces[origins - 1], *before])

    return ridge_by_lead(y, predictors, fitted, origins, horizon)
