import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gaugecast
from gaugecast.simulation.published import (
    fit_impulses,
    impulse_path,
    recede,
    recession_curve,
    size_processes,
)
from gaugecast.simulation.statistics import RETURN_PERIODS, return_levels
from tests import records

MODELS = ["default", "published"]


@pytest.fixture(scope="module")
def river():
    return records.river()


def test_december_at_bakel():
    found = size_processes(0.358 / 11.47, 0.0, 0.358, 8.868, 0.005)
    assert found["gamma-ar"][:2] == pytest.approx((13.65, 0.840), rel=2e-3)
    assert found["lognormal-ar"][:2] == pytest.approx((2.048, 0.784), rel=2e-3)


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("lognormal-ar", [0.5, 0.4, 0, 1.0, 0.5, 0.6]),
        ("lognormal-ma", [0.3, 0.6, 1, 1.0, 0.4, 0.5]),
        ("gamma-ar", [0.4, 0.3, 2, 13.65, 0.84, 0.55]),
    ],
)
def test_a_long_simulation_gives_the_process_and_its_moments_back(name, row):
    y = impulse_path(
        np.array([row]), np.zeros(1_000_000, np.int64), False, np.random.default_rng(0)
    )
    found = fit_impulses(y)
    assert (found.occurrence, found.sizes) == ("DAR(1)", name)
    own = [found.gamma, found.delta, found.location, found.spread, found.memory]
    assert own == pytest.approx(row[:2] + row[3:], rel=0.05)
    mean = row[3] * row[4] if name == "gamma-ar" else np.exp(row[3] + row[4] / 2)
    assert y.mean() == pytest.approx(row[1] * mean, rel=0.01)


def test_the_bernoulli_and_constant_cases_and_the_reasons():
    turns = fit_impulses(np.tile([0.0, 2.0], 50))
    assert (turns.occurrence, turns.delta) == ("Bernoulli", 0.5)
    assert "do not vary" in turns.reason
    assert fit_impulses(np.zeros(50)).occurrence == "always 0"
    assert fit_impulses(np.arange(1.0, 50)).occurrence == "always 1"


def test_the_recession_formulas_are_each_others_inverse():
    assert recession_curve(100 * 0.9 ** np.arange(9)) == pytest.approx(0.1)
    flows = np.array([100.0, 70, 55, 46, 41, 39])
    curves, limits = recession_curve(flows)[None, None], np.array([[[0.05, 1, 0.9]]])
    assert recede(
        np.zeros(5), np.zeros(5, np.int64), 100.0, np.zeros(0), curves, limits, 0.0
    ) == pytest.approx(flows[1:])
    wild = recede(
        np.zeros(40),
        np.zeros(40, np.int64),
        100.0,
        np.zeros(0),
        np.array([[[0.9, 0.01, 5.0]]]),
        limits,
        0.0,
    )
    assert (wild > 0).all()
    assert (np.diff(wild) <= 0).all()


@pytest.mark.parametrize("model", MODELS)
def test_trace_k_is_the_same_whatever_their_number(river, model):
    few, many = (gaugecast.simulate_flows(river, 4, count, 7, model) for count in (3, 8))
    pd.testing.assert_frame_equal(few, many[[1, 2, 3]])
    assert not few.equals(gaugecast.simulate_flows(river, 4, 3, 8, model))
    assert len(few) == 1461
    assert few.index[0] > river.index[-1]
    assert many.min().min() > 0
    assert np.isfinite(many.to_numpy()).all()


def test_the_default_keeps_the_statistics_and_replays_nothing(river):
    generator = gaugecast.fit_flows(river)
    traces = generator.simulate(25, 60)
    table = generator.validate(traces).set_index(["statistic", "part"])
    relative = (table["bias"] / table["observed"]).abs()
    assert relative["mean"].max() < 0.1
    assert relative[[("annual peak", "mean"), ("characteristic flow", "low")]].max() < 0.15
    assert table.loc[("lag-1 correlation", "annual"), "observed"] > 0.4
    assert abs(table.loc[("lag-1 correlation", "annual"), "bias"]) < 0.15
    assert table.loc[("mean", "Mar"), "observed"] == pytest.approx(
        river[river.index.month == 3].mean()
    )
    assert table.loc[("variance", "daily"), "simulated"] == pytest.approx(traces.var().mean())
    ten = table.loc[("return level of the peak", "10 years")]
    assert ten["observed_low"] < ten["observed"] < ten["observed_high"]
    assert not traces[1].isin(river).any()


@pytest.mark.parametrize("model", MODELS)
def test_a_river_that_dries_up_does_so_and_flows_again(river, model):
    y = (river - river.quantile(0.3)).clip(lower=0).round(1)
    y.iloc[1000:1020] = np.nan
    dry = gaugecast.simulate_flows(y, 30, 10, 0, model) == 0
    assert dry.mean().mean() == pytest.approx(0.3, abs=0.05 if model == "default" else 0.25)
    assert (dry.astype(int).diff() < 0).sum().min() > 20


def test_the_year_the_periods_and_the_classes_can_be_set(river):
    generator = gaugecast.fit_flows(
        river,
        "published",
        year_start=10,
        periods=["01-15", "06-01"],
        classes=[5, 20],
        sizes="gamma-ar",
    )
    assert generator.periods["period"].tolist() == ["10-01", "01-15", "06-01"]
    assert generator.simulate(1, 1).index[0].month == 10
    assert all(
        row.sizes == "gamma-ar" or "gamma-ar:" in row.reason
        for row in generator.periods.itertuples()
    )


@pytest.mark.parametrize("model", MODELS)
def test_the_outlook_starts_from_the_last_state(river, model):
    low, high = (
        gaugecast.fit_flows(pd.concat([river[:-20], river[-20:] * 0 + flow]), model).outlook(3, 200)
        for flow in river.quantile([0.02, 0.98])
    )
    assert low["time"][0] == river.index[-1] + pd.Timedelta(days=1)
    assert low["chance_under"][0] > 0.5 > high["chance_under"][0]
    assert high["median"][0] > low["median"][0]
    assert low["chance_over_by_then"].is_monotonic_increasing


def test_dry_spells_are_pooled_and_the_slight_ones_dropped():
    flows = np.full(100, 10.0)
    flows[10:20], flows[26:30], flows[37:40], flows[80] = 3, 4, 1, 4.5
    found = gaugecast.dry_spells(records.daily(flows), 5)
    assert found[["duration", "deficit"]].to_numpy().tolist() == [[20, 24], [3, 12]]


def test_return_levels_are_those_of_the_law():
    distribution = stats.genextreme(-0.15, 100, 30)
    found = return_levels(distribution.rvs(200_000, np.random.default_rng(0)))
    assert found == pytest.approx(distribution.ppf(1 - 1 / np.array(RETURN_PERIODS)), rel=0.01)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda y: y[:1000], "too short"),
        (lambda y: y.resample("MS").mean(), "not daily"),
        (lambda y: y - 5, "negative"),
        (lambda y: y * 0, "constant"),
    ],
)
def test_a_record_that_cannot_serve_is_refused(river, change, told):
    with pytest.raises(gaugecast.GaugecastError, match=told):
        gaugecast.simulate_flows(change(river), 3, 2, 0)
