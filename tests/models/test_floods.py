"""Hourly floods, and how `auto` cares for them."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import gaugecast
from gaugecast.config.series import Settings, Threshold
from gaugecast.models.auto.tails import Tail
from gaugecast.models.families.runoff.scale import FlowScale
from tests import records

pytestmark = pytest.mark.filterwarnings("ignore::gaugecast.GaugecastWarning")
# A millimetre of rain in an hour is this many m³/s over the catchment.
AREA = 10.0


@pytest.fixture(scope="module")
def stream():
    """A year of hours. The longer a storm lasts, the more of it runs off."""
    rng = np.random.default_rng(5)
    rain = 3 * np.maximum(records.ar1(rng, 8760, 0.93) - 1.2, 0) * rng.gamma(3, 0.6, 8760)
    shed = rain * (0.05 + 0.7 * np.tanh(signal.lfilter([1 / 40], [1, -0.97], rain)) ** 2)
    flow = signal.lfilter([0, 0.05, 0.1], [1, -0.85], shed)
    flow += signal.lfilter([3e-4], [1, -0.997], rain)
    flow = AREA * (flow + 0.005) * np.exp(0.03 * records.ar1(rng, 8760, 0.9))
    return pd.DataFrame({"flow": flow, "rain": rain}, pd.date_range("2020", periods=8760, freq="h"))


@pytest.fixture(scope="module")
def model(stream):
    return gaugecast.fit(stream["flow"][:-24], "runoff", stream["rain"])


def storm_after(stream, origin, depth):
    rain = stream["rain"][: origin + 48].copy()
    rain.iloc[origin:] = np.repeat([depth / 8, 0], [8, 40])
    return rain


@pytest.mark.parametrize("error", [0.2, 1, 5])
def test_an_error_on_a_trickle_does_not_multiply_a_flood(stream, model, error):
    origin = int(stream["flow"][2000:-48].argmin()) + 2000
    flow = stream["flow"][:origin].copy()
    flow.iloc[-72:] *= error
    table = model.update(flow, storm_after(stream, origin, 80)).forecast(48)
    assert 0.15 < table["forecast"].sum() / (AREA * 80) < 1


def test_a_storm_beyond_the_record_gives_a_flood_beyond_it_but_not_more_than_fell(stream, model):
    depth = 3 * stream["rain"].rolling(8).sum().max()
    table = model.update(stream["flow"][:5000], storm_after(stream, 5000, depth)).forecast(48)
    assert table["forecast"].max() > 1.5 * stream["flow"].max()
    assert table["forecast"].sum() < AREA * depth


def test_the_band_is_far_wider_before_heavy_rain(stream, model):
    dry, wet = (
        model.update(stream["flow"][:5000], storm_after(stream, 5000, depth)).forecast(12)
        for depth in (0, 60)
    )
    assert wet.eval("hi_95 - lo_95").iloc[-1] > 10 * dry.eval("hi_95 - lo_95").iloc[-1]


def test_far_leads_stay_in_the_range_of_the_river(stream, model):
    table = model.update(stream["flow"][:5000], stream["rain"]).forecast(2000)
    assert table["forecast"].max() < 2 * stream["flow"].max()


def test_a_storm_that_the_catchment_missed_does_not_rule_the_calibration():
    river = records.catchment(3)
    weather = river[["rain", "temperature"]].copy()
    weather.iloc[400, 0] = 400
    table = gaugecast.fit(river["flow"][:-365], "runoff", weather).forecast(365)
    assert table["forecast"].max() / river["flow"][-365:].max() == pytest.approx(1, abs=0.3)


def test_the_scale_is_the_log_of_a_trickle_and_a_flood_itself():
    scale = FlowScale(turn=100.0, offset=0.0)
    flows = np.array([0.01, 0.02, 2000.0, 2100.0])
    z = scale.transform(flows)
    assert np.diff(z)[[0, 2]] == pytest.approx([np.log(2), 1], rel=1e-3)
    assert scale.inverse_transform(z) == pytest.approx(flows)


def test_origins_added_before_floods_do_not_make_floods_seem_common(stream):
    record = gaugecast.fit(stream["flow"], "naive")._record
    usual = np.arange(3000, 8700, 29)
    origins, counts = Tail.of(record, Settings()).origins(record, usual, 24)
    coming = stream["flow"][::-1].rolling(24, min_periods=1).max()[::-1].to_numpy()
    in_flood = coming > np.quantile(coming[3000:], 0.97)
    assert in_flood[origins].mean() > 0.08
    assert np.average(in_flood[origins], weights=counts) == pytest.approx(0.03, abs=0.01)


def test_the_tail_score_is_best_for_the_true_law_and_not_for_crying_wolf():
    actual = np.random.default_rng(0).standard_normal(100_000)
    tail = Tail((Threshold(above=stats.norm.ppf(0.9)),), None)
    losses = {
        shift: tail.losses(lambda score, shift=shift: np.array(score + shift), actual)[0].mean()
        for shift in (-0.5, 0, 0.5, 2)
    }
    assert min(losses, key=losses.get) == 0


@pytest.mark.slow
def test_auto_follows_the_rain_into_a_flood(stream):
    peak = int(stream["flow"][6000:-24].argmax()) + 6000
    past = stream["flow"][: peak - 12]
    table = gaugecast.forecast(past, 24, drivers=stream["rain"][: peak + 12])
    assert table["forecast"].max() / stream["flow"].iloc[peak] == pytest.approx(1, abs=0.35)
    assert table["hi_95"].max() < 4 * stream["flow"].iloc[peak]
