"""Spikes, outliers and stuck values."""

import numpy as np
import pytest
from scipy import signal

from gaugecast.analysis.cleaning.spikes import boxplot_outliers, isolated_spikes, stuck_values
from gaugecast.analysis.floods import has_floods
from tests.records import ar1, seasonal


def places(mask):
    return list(np.flatnonzero(mask))


def temperatures(seed=0):
    return seasonal(seed).to_numpy(copy=True)


def river(seed=0):
    rng = np.random.default_rng(seed)
    rain = rng.exponential(50, 2000) * (rng.random(2000) < 0.05)
    return 2 + signal.lfilter([1], [1, -0.4], rain)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (-1, 0), (1e-4, 5), (1e6, -1e9)])
def test_spikes_give_way_to_their_neighbours_in_any_unit(scale, shift):
    values = temperatures()
    values[[50, 130]] += 8 * np.diff(values).std() * np.array([1, -1])
    values = scale * values + shift
    where, line = isolated_spikes(values, [12])
    assert places(where) == [50, 130]
    assert line[50] == pytest.approx((values[49] + values[51]) / 2)
    assert not isolated_spikes(values, [12], fence=12)[0].any()


def test_sound_records_have_no_spike():
    assert not any(isolated_spikes(temperatures(seed), [12])[0].any() for seed in range(100))


@pytest.mark.parametrize(
    "span", [np.s_[100:103], np.s_[100:], np.s_[-1:]], ids=["surge", "step", "last"]
)
def test_a_jump_that_lasts_or_may_last_is_no_spike(span):
    values = temperatures()
    values[span] += 20
    assert not isolated_spikes(values, [12])[0].any()


def test_a_spike_beside_a_long_gap_has_no_replacement():
    values = temperatures()
    values[100], values[101:120] = 60, np.nan
    where, line = isolated_spikes(values, [12])
    assert places(where) == [100]
    assert np.isnan(line[100])


def test_floods_of_one_day_stay_unless_absurd():
    flows = river()
    assert has_floods(flows)
    assert not has_floods(temperatures())
    assert not isolated_spikes(flows, [])[0].any()
    flows[700] = 100 * flows.max()
    assert places(isolated_spikes(flows, [])[0]) == [700]


def test_the_box_plot_rule_averages_an_outlier_with_its_neighbours():
    where, means = boxplot_outliers(np.array([40.0, 2, 4, 3, 2, 30, 4, 3, 2, 3, np.nan]))
    assert places(where) == [0, 5]
    assert list(means[where]) == [(80 + 2 + 4) / 4, (60 + 2 + 4) / 4]


def test_the_repeats_of_a_stuck_sensor_are_found():
    values = np.round(temperatures(), 1)
    values[100:130] = values[100]
    assert places(stuck_values(values)) == list(range(101, 130))


@pytest.mark.parametrize("rest", [0, 4.5, 30], ids=["dry", "floor", "ceiling"])
def test_a_rest_at_an_end_of_the_range_is_not_stuck(rest):
    values = temperatures()
    values[100:160] = rest
    assert not stuck_values(values).any()


def test_the_quiet_spells_of_a_coarse_gauge_are_not_stuck():
    values = np.round(50 + 3 * ar1(np.random.default_rng(0), 5000, 0.998))
    assert stuck_values(values, 12).any()
    assert not stuck_values(values).any()


def test_the_user_may_say_how_many_repeats_are_too_many():
    assert places(stuck_values(np.array([1.0, 2, 2, 3, 3, 3, 0, 0, 0]), 3)) == [4, 5]
