import json

import lightgbm
import numpy as np
import pandas as pd
import pytest
from scipy import signal

import gaugecast
from gaugecast.models.families.runoff import kernel, trees
from gaugecast.models.stored import from_dict
from tests import records

WEATHER = ["rain", "temperature"]
pytestmark = pytest.mark.filterwarnings("ignore::gaugecast.GaugecastWarning")


@pytest.fixture(scope="module")
def river():
    return records.catchment()


@pytest.fixture(scope="module")
def model(river):
    return gaugecast.fit(river["flow"][:-365], "runoff", river[WEATHER])


def efficiency(table, y):
    actual = y[table.index]
    return 1 - np.mean((actual - table["forecast"]) ** 2) / np.var(actual)


def test_the_kernel_loses_no_water():
    rng = np.random.default_rng(0)
    weather = np.column_stack([rng.gamma(0.5, 8, 500), np.zeros(500), rng.normal(2, 6, 500)])
    values = np.array([200, 1, 0.1, 1, 50, 0, 0.4, 30, 0, 3, 2.0])
    table, stores = kernel.run(weather[None], values, np.zeros(kernel.STORES), 1.0)
    held = stores[:3].mean() + stores[3:].sum()
    assert table[0, :, kernel.FLOW].sum() + held == pytest.approx(weather[:, 0].sum())


def test_stored_trees_give_what_lightgbm_gives():
    rng = np.random.default_rng(1)
    rows = rng.standard_normal((2000, 4))
    values = np.sign(rows[:, 0] * rows[:, 1])
    booster = lightgbm.train(trees.SETTINGS, lightgbm.Dataset(rows, values), trees.ROUNDS)
    others = rng.standard_normal((500, 4))
    ours = trees.grow(rows, values, np.ones(2000)).predict(others)
    assert ours == pytest.approx(booster.predict(others), abs=1e-3)


def test_a_year_is_simulated_from_its_weather(river, model):
    assert efficiency(model.forecast(365), river["flow"]) > 0.9
    assert "soil_capacity" in model.params
    assert "what the soil can hold" in model.equation


def test_the_same_storm_floods_a_wet_catchment_and_not_a_dry_one(river, model):
    def rise(day):
        weather = river[WEATHER].copy()
        coming = weather.index[weather.index > day][:4]
        forecasts = []
        for storm in (0, 25):
            weather.loc[coming, "rain"] = [storm, 0, 0, 0]
            forecasts.append(model.update(river["flow"][:day], weather).forecast(4)["forecast"])
        return (forecasts[1] - forecasts[0]).max()

    low_water = river["flow"]["2015"].idxmin()
    assert rise("2015-02-01") > 2 * rise(low_water) > 0


def test_snow_waits_for_the_thaw():
    river = records.catchment(snow=True)
    table = gaugecast.forecast(river["flow"][:-365], 365, "runoff", river[WEATHER])
    assert efficiency(table, river["flow"]) > 0.85


def test_a_flood_is_not_capped_at_the_record(river, model):
    weather = river[WEATHER].copy()
    weather.iloc[-365:-362, 0] = 2 * river["rain"].max()
    table = model.update(river["flow"][:-365], weather).forecast(5)
    assert table["forecast"].max() > 2 * river["flow"].max()


def test_it_repeats_exactly_and_is_stored_with_its_trees(river, model):
    again = gaugecast.fit(river["flow"][:-365], "runoff", river[WEATHER])._estimate
    assert again == model._estimate
    assert from_dict(json.loads(json.dumps(again.to_dict()))) == again


def test_units_do_not_matter(river, model):
    weather = pd.DataFrame({"prcp": river["rain"] / 25.4, "tavg": 32 + 1.8 * river["temperature"]})
    other = gaugecast.fit(35.3 * river["flow"][:-365], "runoff", weather)
    ratios = other.forecast(30)["forecast"] / model.forecast(30)["forecast"]
    assert ratios.to_numpy() == pytest.approx(35.3, rel=0.05)
    assert other.params["soil_capacity"] == pytest.approx(
        model.params["soil_capacity"] / 25.4, 0.05
    )


def test_rain_alone_will_do_in_either_hemisphere(river):
    southern = river.shift(182, freq="D")
    model = gaugecast.fit(southern["flow"][:-365], "runoff", southern["rain"])
    assert efficiency(model.forecast(365), southern["flow"]) > 0.85


def test_unknown_weather_is_taken_from_past_years(river, model):
    inside = []
    for origin in range(len(river) - 365, len(river) - 7, 4):
        table = model.update(river["flow"][:origin], river[WEATHER][:origin]).forecast(7)
        actual = river["flow"].reindex(table.index)
        inside.append(actual.between(table["lo_80"], table["hi_80"]).mean())
    assert 0.72 < np.mean(inside) < 0.9
    known = model.update(river["flow"][:origin], river[WEATHER]).forecast(7)
    assert table.eval("hi_80 - lo_80").iloc[-1] > 2 * known.eval("hi_80 - lo_80").iloc[-1]


def test_a_plants_storms_add_to_its_dry_weather_profile():
    dry = records.demand(20)
    rng = np.random.default_rng(2)
    rain = (records.ar1(rng, len(dry), 0.85) > 1.3) * rng.gamma(1, 1.5, len(dry))
    inflow = dry + signal.lfilter([0, 2], [1, -0.7], rain)
    rain = pd.Series(rain, dry.index, name="rain")
    model = gaugecast.fit(inflow[:-168], "runoff", rain)
    assert "dry-weather profile" in model.equation
    assert efficiency(model.forecast(168), inflow) > 0.9


@pytest.mark.slow
def test_auto_takes_it_where_it_wins(river):
    table = gaugecast.forecast(river["flow"][:-7], 7, drivers=river[WEATHER])
    assert "runoff" in table.attrs["model"]


def test_with_no_rain_it_says_what_it_needs(river):
    with pytest.raises(gaugecast.GaugecastError, match="needs a driver of rain"):
        gaugecast.fit(river["flow"], "runoff", river["temperature"])
