"""Hourly floods with the rain known, beside a ridge regression for each lead"""

import numpy as np
import pandas as pd
from scipy.signal import find_peaks, lfilter

import gaugecast
from benchmarks.bench import Figure, timed
from benchmarks.m3 import auto_arima_seconds
from benchmarks.plain import flood_regression

HORIZON = 24
# The largest floods are forecast this many hours before their peaks.
FLOODS = 10
NOTICES = (6, 12)
# The other origins lie this many hours apart, so they pass through all the hours of the day.
STRIDE = 23
# A warning is of a flow that the fitted years passed in this share of their hours.
WARNING_SHARE = 0.02


def hill_stream(seed: int, years: int = 3) -> pd.DataFrame:
    """A made-up stream of 10 km², of other stores than gaugecast's. Its rain gauge errs by 35%."""
    rng = np.random.default_rng(seed)
    index = pd.date_range("2004", periods=8766 * years, freq="h")

    def red(memory):
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(len(index)))

    winter = np.cos(2 * np.pi * np.arange(len(index)) / 8766)
    rain = 2.6 * np.maximum(0.75 * red(0.96) + 0.66 * red(0.6) + 0.15 * winter - 0.85, 0) ** 1.6
    sun = np.maximum(np.sin(2 * np.pi * (index.hour.to_numpy() - 6) / 24), 0)
    evaporation = sun * (0.2 - 0.17 * winter)
    capacity = 120.0
    soil, channel, ground = 60.0, 5.0, 60.0
    flow = []
    for fallen, demand in zip(
        rain * np.exp(0.2 * red(0.95) + 0.3 * red(0.3)), evaporation, strict=True
    ):
        shed = fallen * (1 - (1 - soil / capacity) ** 0.45)
        soil = np.clip(soil + fallen - shed - demand * soil / capacity, 0, 0.9999 * capacity)
        drained = 0.05 * (soil / capacity) ** 4
        quick = min(((channel + shed) / 18) ** 2.6, 0.6 * (channel + shed))
        slow = (ground + drained) / 900
        soil, channel, ground = soil - drained, channel + shed - quick, ground + drained - slow
        flow.append(2.8 * (quick + slow))
    flow = lfilter([0.15, 0.55, 0.3], [1], flow) * np.exp(0.04 * red(0.98) + 0.01 * red(0))
    table = {"flow": flow, "rain": 0.2 * np.round(rain / 0.2), "evaporation": evaporation}
    return pd.DataFrame(table, index).round(3)[2:]


def our_forecasts(table: pd.DataFrame, fitted: int, origins, level: float) -> dict[str, np.ndarray]:
    """`auto`'s columns, an origin a row, with the chance of passing a level by each lead."""
    flow = table["flow"]
    weather = table.drop(columns="flow")
    model = gaugecast.fit(flow[:fitted], drivers=weather[: fitted + HORIZON], horizon=HORIZON)
    made = []
    for origin in origins:
        then = model.update(flow[:origin], weather[: origin + HORIZON])
        chances = then.exceedance(HORIZON, above=level)["chance_by"]
        made.append(then.forecast(HORIZON).assign(chance=chances))
    return {name: np.array([each[name] for each in made]) for name in made[0]}


def warning_figures(name, chances, plain, actual, level):
    """A warning is given at an even chance. The regression's is of its own highest value."""
    came = actual.max(axis=1) > level

    def success(warned):
        return np.sum(warned & came) / np.sum(warned | came)

    what = f"{name}: critical success index of {came.sum()} days above the level"
    what += f" (the regression {success(plain.max(axis=1) > level):.2f})"
    yield Figure.at_least(what, success(chances >= 0.5), 0.75, "{:.2f}")
    skill = 1 - np.mean((chances - came) ** 2) / came.var()
    yield Figure.at_least(f"{name}: Brier skill over climatology", skill, 0.75, "{:.2f}")


def catchment_figures(name: str, table: pd.DataFrame, fitted: int):
    flow = table["flow"].to_numpy()
    peaks = fitted + HORIZON + find_peaks(flow[fitted + HORIZON : -2 * HORIZON], distance=72)[0]
    peaks = peaks[np.argsort(-flow[peaks])[:FLOODS]]
    before = np.concatenate([peaks - notice + 1 for notice in NOTICES])
    origins = np.append(before, np.arange(fitted, len(flow) - HORIZON, STRIDE))
    floods = np.arange(len(origins)) < len(before)
    others = ~floods & (np.abs(origins[:, None] - peaks).min(axis=1) > 2 * HORIZON)
    actual = flow[origins[:, None] + np.arange(HORIZON)]
    level = np.quantile(flow[:fitted], 1 - WARNING_SHARE)
    ours = our_forecasts(table, fitted, origins, level)
    plain = flood_regression(table["flow"], table["rain"], fitted, origins, HORIZON)

    def peak_ratios(forecasts):
        return forecasts[floods].max(axis=1) / actual[floods].max(axis=1)

    own, theirs = (np.abs(peak_ratios(each) - 1).mean() for each in (ours["forecast"], plain))
    what = f"{name}: error of the peaks ({own:.0%}) over the regression's ({theirs:.0%})"
    yield Figure.at_most(what, own / theirs, 0.9, "{:.2f}")
    ratios = peak_ratios(ours["forecast"])
    extremes = f"{ratios.min():.2f}; {ratios.max():.2f}"
    yield Figure(f"{name}: the lowest and the highest peak, over the true one", extremes)
    own, theirs = (np.abs(each - actual)[others].mean() for each in (ours["forecast"], plain))
    what = f"{name}: MAE at other hours ({own:.3g}) over the regression's ({theirs:.3g})"
    yield Figure.at_most(what, own / theirs, 0.8, "{:.2f}")
    inside = (ours["lo_95"] <= actual) & (actual <= ours["hi_95"])
    what = f"{name}: the 95% band covers in floods ({inside[~floods].mean():.0%} at all hours)"
    yield Figure.at_least(what, inside[floods].mean(), 0.85, "{:.0%}")
    what = f"{name}: the band's highest top, over the true peak"
    yield Figure.at_most(what, peak_ratios(ours["hi_95"]).max(), 4, "{:.1f}")
    chances = ours["chance"][~floods, -1]
    yield from warning_figures(name, chances, plain[~floods], actual[~floods], level)


def run(bench):
    path = bench.record("flashy_catchment_hourly.csv.gz")
    table = pd.read_csv(path, parse_dates=["time"], index_col="time")
    yield from catchment_figures("flashy river", table, len(table[:"2005"]))
    yield from catchment_figures("hill stream", hill_stream(7), 8766)
    given = table["flow"][:-HORIZON]
    weather = table.drop(columns="flow")
    seconds = timed(lambda: gaugecast.fit(given, drivers=weather, horizon=HORIZON))[0]
    what = f"identifying five hourly years ({seconds:.1f} s), in AutoARIMA searches"
    yield Figure.at_most(what, seconds / auto_arima_seconds(bench), 15)
