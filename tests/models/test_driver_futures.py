"""The drivers' future, which is made in one way for every family."""

import numpy as np
import pandas as pd
import pytest

import gaugecast
from gaugecast.models.drivers import like_dates, with_futures
from tests import records

RIVER = records.catchment(5)
WEATHER = RIVER[["rain", "temperature"]]


def futures(model, horizon=10):
    wrapper = model._estimate
    while not hasattr(wrapper, "names"):
        wrapper = wrapper.inner
    models = dict(zip(wrapper.names, wrapper.models, strict=True))
    return with_futures(model._record, horizon, models).futures


@pytest.fixture(scope="module")
def model():
    return gaugecast.fit(RIVER["flow"], "regression", WEATHER)


@pytest.mark.parametrize("family", ["runoff", "armax", "transfer"])
def test_every_family_gets_the_same_members(model, family):
    own = futures(gaugecast.fit(RIVER["flow"], family, WEATHER))
    for name, members in futures(model).items():
        np.testing.assert_array_equal(own[name], members)


def test_rain_is_what_fell_at_like_dates(model):
    places = like_dates(model._record, 10, 40)
    np.testing.assert_array_equal(futures(model)["rain"], RIVER["rain"].to_numpy()[places])
    days_apart = (RIVER.index[places[:, 0]].day_of_year + 182) % 365 - 182
    assert np.abs(days_apart).max() <= 30


def test_a_temperature_starts_from_its_last_value(model):
    warm = WEATHER.copy()
    warm.iloc[-3:, 1] += 10
    gain = (futures(model.update(RIVER["flow"], warm))["temperature"]).mean(axis=0)
    gain -= futures(model)["temperature"].mean(axis=0)
    assert gain[:3] == pytest.approx(10 * 0.7 ** np.arange(1, 4), abs=0.7)


def test_a_scenario_stands_as_far_as_it_goes_and_its_members_keep_their_number():
    days = pd.date_range(RIVER.index[-1], periods=4)[1:]
    scenario = pd.DataFrame({f"rain_{k}": 10.0 * k for k in (1, 2, 3)}, days)
    rain = futures(gaugecast.fit(RIVER["flow"], "regression", WEATHER, scenario=scenario))["rain"]
    assert len(rain) % 3 == 0
    assert (10 * (np.arange(len(rain)) % 3 + 1) == rain[:, :3].T).all()
    assert len(np.unique(rain[:, 3])) > 10


@pytest.mark.parametrize("step", ["10min", "h", "D", "W", "MS", "YS"])
@pytest.mark.parametrize("length", [5, 30, 250])
def test_any_record_has_like_dates(step, length):
    index = pd.date_range("1800", periods=length, freq=step)
    record = gaugecast.fit(pd.Series(np.arange(length), index), "naive")._record
    places = like_dates(record, 40, 40)
    assert len(places) > 1
    assert places.min() >= 0
    assert places.max() < length
