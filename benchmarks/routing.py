"""The Rhine at Lobith from four gauges upstream"""

import numpy as np
import pandas as pd

import gaugecast
from benchmarks.bench import Figure
from benchmarks.plain import routing_regression

HORIZON = 4
STRIDE = 9
MEMBERS = 20
WEATHER = ["rain", "evaporation", "temperature"]


def members_of(station: pd.DataFrame, fitted: int, origins) -> pd.Series:
    """A gauge's own forecasts, with its weather known: by the day of issue, time and member."""

    def known(origin):
        return station["flow"][:origin], station[WEATHER][: origin + HORIZON]

    flow, weather = known(fitted)
    model = gaugecast.fit(flow, drivers=weather, horizon=HORIZON)
    issues = {
        station.index[origin - 1]: model.update(*known(origin)).simulate(HORIZON, MEMBERS).stack()
        for origin in origins
    }
    return pd.concat(issues, names=["issue_time", "valid_time", "member"])


def errors_by_lead(flow, drivers, start, **options) -> pd.DataFrame:
    """`auto`'s MAE, and the share of values within its 95% band."""
    test = gaugecast.backtest(flow, HORIZON, drivers=drivers, start=start, step=STRIDE, **options)
    return test.scores[test.scores["model"] == "auto"].set_index("lead")[["mae", "coverage_95"]]


def run(bench):
    table = pd.read_csv(bench.record("rhine_5_gauges_daily.csv.gz"), parse_dates=["time"])
    stations = {name: own.set_index("time") for name, own in table.groupby("station")}
    lobith = stations.pop("lobith")
    flow = lobith["flow"].rename("lobith_flow")
    upstream = pd.DataFrame({f"{name}_flow": own["flow"] for name, own in stations.items()})
    fitted = len(flow[:"1990"])
    origins = np.arange(fitted, len(flow) - HORIZON, STRIDE)
    flow = flow[: origins[-1] + HORIZON]
    actual = flow.to_numpy()[origins[:, None] + np.arange(HORIZON)]
    plain = routing_regression(flow, upstream[: len(flow)], fitted, origins, HORIZON)
    plain = np.abs(plain - actual).mean(axis=0)
    start = flow.index[fitted]
    routed = errors_by_lead(flow, upstream, start, driver_future="unknown")
    archive = pd.DataFrame(
        {f"{name}_flow": members_of(own, fitted, origins) for name, own in stations.items()}
    )
    archive = archive.reset_index().join(lobith[WEATHER], on="valid_time")
    passed = errors_by_lead(flow, upstream.join(lobith[WEATHER]), start, archive=archive)
    for lead in (2, HORIZON):
        readings, members = routed["mae"][lead], passed["mae"][lead]
        what = f"day {lead}, from the readings: MAE ({readings:.0f} m³/s)"
        what += f" over a regression's ({plain[lead - 1]:.0f})"
        yield Figure.at_most(what, readings / plain[lead - 1], 1, "{:.2f}")
        what = f"day {lead}, with the weather and the members: MAE ({members:.0f}) over that"
        yield Figure.at_most(what, members / readings, 1, "{:.2f}")
    covered = (each["coverage_95"].mean() for each in (routed, passed))
    yield Figure("the 95% band covers, in each case", "{:.0%}; {:.0%}".format(*covered))
