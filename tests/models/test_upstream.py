"""Rivers in series: travel times, and the families that use a gauge upstream."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import gaugecast
from tests import records

pytestmark = pytest.mark.filterwarnings("ignore::gaugecast.GaugecastWarning")


def arrival(flow, steps):
    """A wave that spreads over three steps about its travel time."""
    return signal.lfilter([*[0] * (steps - 1), 0.25, 0.5, 0.25], [1], flow)


@pytest.fixture(scope="module")
def basin():
    """The town has the headwater's flow of three days before, and a brook's under its own rain."""
    head = records.catchment(5, seed=1)["flow"]
    brook = records.catchment(5, seed=2)
    town = arrival(head, 3) + 0.5 * brook["flow"]
    return pd.DataFrame({"town": town, "head_flow": head, "rain": brook["rain"]})[10:]


def error_on_day_two(model, y, drivers, known=0):
    missed = [
        model.update(y[:t], drivers[: t + known]).forecast(2)["forecast"].iloc[1] - y.iloc[t + 1]
        for t in range(len(y) - 300, len(y) - 2, 7)
    ]
    return np.mean(np.abs(missed))


@pytest.mark.parametrize(("step", "lag", "told"), [("D", 3, "days"), ("h", 14, "hours")])
def test_the_travel_time_is_found_and_told(step, lag, told):
    head = records.river(years=4).to_numpy()
    index = pd.date_range("2020", periods=len(head), freq=step)
    town = pd.Series(1.2 * arrival(head, lag), index)[20:]
    model = gaugecast.fit(town, "routing", pd.Series(head, index, name="head"))
    found = model.params["travel time from head"]
    assert found == pytest.approx(lag, abs=0.25)
    assert f'{found:.1f} {told} from "head"' in model.note


def test_a_gauge_downstream_or_on_another_river_is_not_upstream(basin):
    for other in (basin["town"], records.catchment(5, seed=9)["flow"]):
        with pytest.raises(gaugecast.GaugecastError, match="needs a gauge upstream"):
            gaugecast.fit(basin["head_flow"], "routing", other)


def test_routing_foresees_the_wave_from_the_readings_alone(basin):
    town = pd.Series(arrival(basin["head_flow"], 3), basin.index)[5:]
    town *= np.exp(0.02 * records.ar1(np.random.default_rng(0), len(town), 0.8))
    upstream = basin[["head_flow"]][5:]
    model = gaugecast.fit(town[:-300], "routing", upstream[:-300])
    assert error_on_day_two(model, town, upstream) < 0.1 * town.diff(2).abs().mean()


def test_runoff_adds_what_comes_from_upstream(basin):
    town = basin["town"]
    errors = []
    for names in (["rain"], ["rain", "head_flow"]):
        model = gaugecast.fit(town[:-300], "runoff", basin[names][:-300])
        drivers = basin[names]
        errors.append(error_on_day_two(model, town, drivers, known=2))
    assert errors[1] < 0.4 * errors[0]
    assert model.params["travel time from head_flow"] == pytest.approx(3, abs=0.3)


def test_a_gauge_that_falls_silent_does_not_stop_the_forecast(basin):
    model = gaugecast.fit(basin["town"], "routing", basin["head_flow"])
    table = model.update(basin["town"], basin["head_flow"][:-6]).forecast(4)
    assert table["forecast"].between(0, basin["town"].max()).all()
