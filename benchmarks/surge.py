"""The surge at Providence to 48 hours, with pressure and wind known"""

import numpy as np
import pandas as pd
import utide

import gaugecast
from benchmarks.bench import Figure
from benchmarks.plain import surge_regression

HORIZON = 48
STRIDE = 67
LATITUDE = 41.8


def our_forecasts(level, weather, fitted, origins):
    def known(origin):
        return None if weather is None else weather[: origin + HORIZON]

    model = gaugecast.fit(level[:fitted], drivers=known(fitted), horizon=HORIZON, latitude=LATITUDE)
    made = [model.update(level[:origin], known(origin)).forecast(HORIZON) for origin in origins]
    return {name: np.array([each[name] for each in made]) for name in made[0]}


def run(bench):
    def read(name):
        return pd.read_csv(bench.record(name), parse_dates=["time"], index_col="time")

    level = read("providence_hourly.csv.gz")["value"].shift(freq="5h")["2014":"2019"].asfreq("h")
    weather = read("boston_buoy_weather_hourly.csv.gz").reindex(level.index)
    fitted = len(level[:"2016"])
    whole = weather.assign(level=level).notna().all(axis=1)
    starts = range(fitted, len(level) - HORIZON, STRIDE)
    origins = np.array([each for each in starts if whole[each - 3 : each + HORIZON].all()])
    targets = origins[:, None] + np.arange(HORIZON)
    given = level[:fitted].dropna()
    solved = utide.solve(
        given.index, given.to_numpy(), lat=LATITUDE, conf_int="none", verbose=False
    )
    tide = utide.reconstruct(level.index, solved, verbose=False, min_SNR=0).h
    surge = (level - tide).to_numpy()[targets]
    plain = surge_regression(level - tide, weather, fitted, origins, HORIZON) - surge
    actual = level.to_numpy()[targets]
    ours = our_forecasts(level.rename("level"), weather, fitted, origins)
    blind = our_forecasts(level.rename("level"), None, fitted, origins)["forecast"] - actual
    hours = {"all hours": surge > -np.inf, "the highest 2%": surge > np.quantile(surge, 0.98)}
    for name, own in hours.items():
        errors = (ours["forecast"] - actual, plain, blind)
        known, theirs, without = (100 * np.sqrt(np.mean(each[own] ** 2)) for each in errors)
        what = f"{name}: RMSE ({known:.1f} cm; {without:.1f} with no weather)"
        what += f" over a regression's ({theirs:.1f} cm)"
        yield Figure.at_most(what, known / theirs, 1, "{:.2f}")
        inside = (ours["lo_95"] <= actual) & (actual <= ours["hi_95"])
        yield Figure(f"{name}: the 95% band covers", f"{inside[own].mean():.0%}")
