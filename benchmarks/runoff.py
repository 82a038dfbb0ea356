"""From rain to flow: ten French catchments, and a Dutch well"""

import numpy as np
import pandas as pd

import gaugecast
from benchmarks.bench import Figure, isolated, timed
from benchmarks.competition import coverage_figures
from benchmarks.fleet import nights, prefect_server
from benchmarks.m3 import auto_arima_seconds
from benchmarks.plain import log_anomaly_regression, trees_by_lead

RATIO = "{:.3f}"
WEATHER = ["rain", "temperature", "evaporation"]
HORIZON = 7
NIGHTS = [f"2018-12-{day}" for day in range(20, 26)]


def tested(flow, weather, driver_future):
    """The MAE over persistence's, and the forecasts, from every 11th day of 2015 to 2018."""
    test = gaugecast.backtest(
        flow,
        HORIZON,
        drivers=weather,
        driver_future=driver_future,
        start="2015-01-01",
        step=11,
        rival="naive",
    )
    mae = test.summary["mae"]
    return mae["auto"], mae["naive"], test.errors[test.errors["model"] == "auto"]


def plain_errors(flow, weather):
    origins = np.arange(flow.index.get_loc("2015-01-01"), len(flow), 11)
    actual = np.append(flow, np.full(HORIZON, np.nan))[origins[:, None] + np.arange(HORIZON)]
    forecasts = (
        trees_by_lead(flow, weather, origins, HORIZON),
        log_anomaly_regression(flow, origins, HORIZON),
    )
    return [np.nanmean(np.abs(actual - each)) for each in forecasts]


def catchments(bench):
    table = pd.read_csv(bench.record("camels_fr_10_daily.csv.gz"), parse_dates=["time"])
    stations = [own.set_index("time") for _, own in table.groupby("station")]
    ratios = []
    tables = {"the weather known": [], "no scenario": []}
    for own in stations:
        known, naive, forecasts = tested(own["flow"], own[WEATHER], "known")
        tables["the weather known"].append(forecasts)
        unknown, _, forecasts = tested(own["flow"], own[WEATHER], "unknown")
        tables["no scenario"].append(forecasts)
        alone = tested(own["flow"], None, "unknown")[0]
        errors = [known, unknown, alone, *plain_errors(own["flow"], own[WEATHER])]
        ratios.append(np.array(errors) / naive)
    known, unknown, alone, trees, regression = np.exp(np.mean(np.log(ratios), axis=0))
    what = f"the weather known: MAE over persistence's (LightGBM for each lead {trees:.3f})"
    yield Figure.at_most(what, known, 0.36, RATIO)
    what = f"no scenario: MAE ({unknown:.3f}) over that with no drivers ({alone:.3f})"
    yield Figure.at_most(what, unknown / alone, 1, RATIO)
    what = f"no drivers: MAE over that of a regression on log anomalies ({regression:.3f})"
    yield Figure.at_most(what, alone / regression, 1.03, RATIO)
    for what, own in tables.items():
        yield from coverage_figures(what, [each["actual"].to_numpy() for each in own], own)
    for what, ahead in (("a scenario", HORIZON), ("no scenario", 0)):
        seconds = np.mean([identification(own, ahead) for own in stations[:3]])
        what = f"identifying 20 daily years with {what} ({seconds:.1f} s), in AutoARIMA searches"
        yield Figure.at_most(what, seconds / auto_arima_seconds(bench), 10)


def identification(station, ahead):
    flow = station["flow"].iloc[: len(station) - ahead]
    return timed(lambda: gaugecast.forecast(flow, HORIZON, drivers=station[WEATHER]))[0]


def update_night(bench, stations, model):
    """The median seconds of five nights of catchments.csv, after their first."""
    lines = ["[[sources]]", 'path = "catchments.csv"']
    lines += ["[defaults]", 'model = "naive"', f"horizon = {HORIZON}"]
    for station in stations:
        drivers = [f"{quantity}_{station}" for quantity in WEATHER]
        lines += [f"[series.flow_{station}]", f'model = "{model}"', f"drivers = {drivers}"]
    config = bench.scratch / f"{model}.toml"
    config.write_text("\n".join(lines))
    seconds, _ = isolated(nights, config, bench.scratch / model, NIGHTS, {})
    return np.median(seconds[1:])


def updates(bench):
    table = pd.read_csv(bench.record("camels_fr_10_daily.csv.gz"))
    wide = table.pivot(index="time", columns="station")
    wide.columns = [f"{quantity}_{station}" for quantity, station in wide.columns]
    wide.to_csv(bench.scratch / "catchments.csv")
    stations = table["station"].unique()
    with prefect_server(bench):
        auto = update_night(bench, stations, "auto")
        linear = update_night(bench, stations, "armax")
    what = f"an update night ({auto:.1f} s), over one of armax ({linear:.1f} s)"
    return Figure.at_most(what, auto / linear, 2)


def well(bench):
    path = bench.record("groundwater_netherlands_daily.csv.gz")
    table = pd.read_csv(path, parse_dates=["time"], index_col="time")
    given = table["head"][:"2015"].dropna()
    held = table["head"]["2016":].dropna()
    horizon = (held.index[-1] - given.index[-1]).days
    seconds, forecast = timed(lambda: gaugecast.forecast(given, horizon, drivers=table[WEATHER]))
    forecast = forecast.loc[held.index]
    efficiency = 1 - np.mean((held - forecast["forecast"]) ** 2) / np.var(held)
    what = "the well: Nash-Sutcliffe efficiency (the teams' median 0.75, and their best 0.89)"
    yield Figure.at_least(what, efficiency, 0.85, RATIO)
    inside = [held.between(forecast[f"lo_{own}"], forecast[f"hi_{own}"]).mean() for own in (80, 95)]
    yield Figure("the well: 80% and 95% intervals cover", "{:.0%}; {:.0%}".format(*inside))
    what = f"the well, five years ahead ({seconds:.1f} s), in AutoARIMA searches"
    yield Figure.at_most(what, seconds / auto_arima_seconds(bench), 15)


def run(bench):
    yield from catchments(bench)
    yield updates(bench)
    yield from well(bench)
