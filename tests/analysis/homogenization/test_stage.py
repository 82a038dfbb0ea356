import numpy as np
import pandas as pd
import pytest

import gaugecast
from gaugecast.analysis.homogenization import classic
from gaugecast.analysis.homogenization.stage import homogenize_record
from gaugecast.config.series import Settings
from gaugecast.core.series import as_record
from tests import records


def stepped(seed, steps, n=360, phi=0.5):
    y = records.seasonal(seed, n, phi)
    for at, size in steps.items():
        y.iloc[at:] += size
    return y


def corrected(y, **options):
    table = gaugecast.homogenize(y, **options).ruptures
    return table[table["corrected"]]


def test_the_classic_statistics_of_the_nile():
    values = records.nile().to_numpy()
    pettitt, snht, buishand = (
        test(values) for test in (classic.pettitt, classic.snht, classic.buishand)
    )
    assert {pettitt.before, snht.before, buishand.before} == {28}
    assert (values[:28].mean(), values[28:].mean()) == pytest.approx((1097.75, 849.97), abs=0.01)
    assert pettitt.outcome.statistic == 1617
    assert pettitt.outcome.p_value == pytest.approx(3.59e-7, rel=2e-3)
    assert snht.outcome.statistic == pytest.approx(43.219, abs=1e-3)
    assert buishand.outcome.statistic == pytest.approx(2.9666, abs=1e-4)


@pytest.mark.parametrize(
    "test", [classic.pettitt, classic.snht, classic.buishand, classic.von_neumann]
)
def test_a_classic_test_has_its_size_on_independent_values(test):
    found = [test(values) for values in np.random.default_rng(0).standard_normal((800, 100))]
    assert 0.02 < np.mean([getattr(each, "outcome", each).rejected for each in found]) < 0.075


def test_the_nile_is_moved_onto_its_level_since_1899():
    y = records.nile()
    found = gaugecast.homogenize(y)
    (step,) = found.ruptures.itertuples()
    assert step.time == pd.Timestamp("1899")
    assert step.earliest <= step.time <= step.latest
    assert step.shift_low < 849.97 - 1097.75 < step.shift_high
    np.testing.assert_allclose(found.series["1899":], y["1899":])
    np.testing.assert_allclose(found.series[:"1898"], y[:"1898"] + step.shift)
    assert {"Pettitt", "SNHT", "Buishand", "von Neumann"} <= set(found.tests["test"])


@pytest.mark.parametrize("phi", [0, 0.8])
def test_few_false_corrections_under_autocorrelation_and_a_trend(phi):
    trend = 0.01 * np.arange(360)
    assert (
        sum(len(corrected(records.seasonal(seed, 360, phi) + trend)) > 0 for seed in range(40)) <= 5
    )


def test_several_steps_across_gaps():
    y = stepped(1, {90: 3, 200: -4, 290: 3})
    y.iloc[195:205] = y.iloc[30:50] = np.nan
    found = corrected(y)
    assert np.abs(y.index.searchsorted(found["time"]) - [90, 205, 290]).max() <= 3
    np.testing.assert_allclose(found["shift"], [3, -4, 3], atol=0.8)


def test_the_result_does_not_depend_on_unit_or_datum():
    y = stepped(2, {150: 2.5})
    plain, other = corrected(y), corrected(1e6 * y - 3e7)
    assert list(plain["time"]) == list(other["time"])
    np.testing.assert_allclose(other["shift"] / 1e6, plain["shift"], rtol=1e-6)


def test_a_multiplicative_series_is_corrected_by_a_ratio():
    y = np.exp(0.2 * stepped(3, {200: 3}))
    assert corrected(y)["ratio"].item() == pytest.approx(np.exp(0.6), rel=0.1)


def network(seed=4):
    rng = np.random.default_rng(seed)
    climate = records.seasonal(seed, 360)
    return pd.DataFrame({name: climate + 0.3 * rng.standard_normal(360) for name in "abcd"})


def test_neighbours_blame_the_right_station():
    stations = network()
    stations.iloc[170:, 0] += 0.8
    found = corrected(stations["a"], references=stations[["b", "c", "d"]])
    assert found["shift"].item() == pytest.approx(0.8, abs=0.12)
    innocent = gaugecast.homogenize(stations["b"], stations[["a", "c", "d"]])
    assert innocent.ruptures.empty
    assert "the step is in a" in set(innocent.other_changes["reason"])


def test_a_step_that_neighbours_share_is_left_alone():
    stations = network()
    stations.iloc[170:] += 3
    assert len(corrected(stations["a"])) == 1
    assert corrected(stations["a"], references=stations[["b", "c"]]).empty


def test_known_vetoed_and_report_only():
    y = stepped(5, {120: 3})
    assert corrected(y, known=[("1990-01", 3.1)])["shift"].tolist() == [3.1]
    assert corrected(stepped(5, {120: 0.6}), known=["1990-01"])["shift"].item() == pytest.approx(
        0.6, abs=0.5
    )
    for options, status in (({"veto": ["1990-01"]}, "vetoed"), ({"action": "report"}, "reported")):
        found = gaugecast.homogenize(y, **options)
        assert found.ruptures["status"].tolist() == [status]
        np.testing.assert_array_equal(found.series, y)


@pytest.mark.parametrize("seed", range(3))
def test_a_late_step_is_provisional_then_corrected_and_never_flips(seed):
    y, standing, states = stepped(seed, {240: 5}, 280), [], []
    for n in range(242, 280):
        rows = homogenize_record(as_record(y[:n]), Settings(), standing=standing).rows
        standing = [row.time for row in rows if row.corrected]
        states.append(
            "c" if standing else "p" if any(row.status == "provisional" for row in rows) else "-"
        )
    assert "".join(states).lstrip("-p") == "c" * states.count("c")
    assert "p" in states
    assert states.count("c") > 20


@pytest.mark.parametrize("kind", ["variance", "trend", "season"])
def test_changes_that_no_shift_mends_are_reported(kind):
    t, noise = np.arange(480), records.ar1(np.random.default_rng(6), 480, 0.3)
    season, late = np.sin(2 * np.pi * t / 12), t >= 240
    added = {
        "variance": 2 * late * noise,
        "trend": 0.04 * late * (t - 240),
        "season": 2 * late * season,
    }
    found = gaugecast.homogenize(records.monthly(3 * season + noise + added[kind]))
    change = found.other_changes.set_index("kind").loc[kind]
    assert abs(change["time"].year - 2000) <= 2
    assert not found.ruptures["corrected"].any()


def test_fitting_can_be_limited_to_the_last_stable_stretch():
    noise = np.random.default_rng(7).standard_normal(480) * np.repeat([4, 1], 240)
    y = records.monthly(noise)
    whole, stable = (
        gaugecast.forecast(y, 3, "sarima", homogenize={"last_stable": last})
        for last in (False, True)
    )
    assert (stable["hi_95"] - stable["lo_95"]).max() < 5 < (whole["hi_95"] - whole["lo_95"]).min()


@pytest.mark.parametrize("gauge", ["onahama", "ofunato", "ayukawa"])
def test_the_earthquake_of_march_2011(data, gauge):
    table = gaugecast.read(data / "records/psmsl_tohoku_monthly.csv")
    y = table[table["series"].str.lower().str.contains(gauge)].set_index("time")["value"]
    step = corrected(y).set_index("time").loc["2011-03":].iloc[0]
    assert step.name == y["2011-03":].first_valid_index()
    assert step["shift"] > 350


def test_a_datum_added_to_portland_is_recovered(data):
    y = (
        records.column(data / "records/portland_maine_highlow.csv", "portland_maine_highlow.high")
        * 0.3048
    )
    y.iloc[-600:] += 0.86
    assert corrected(y)["shift"].item() == pytest.approx(0.86, rel=0.05)


def test_brest_and_oil_prices_are_left_alone(data):
    table = gaugecast.read(data / "records/psmsl_brest_newlyn_monthly.csv")
    assert corrected(
        table[table["series"].str.lower().str.contains("brest")].set_index("time")["value"]
    ).empty
    for file in ("oil_wti_daily.csv", "oil_wti_annual.csv"):
        assert corrected(records.column(data / "records" / file)).empty


@pytest.mark.parametrize("drift", ["persistent", "walk"])
def test_drift_under_noise_is_seldom_corrected(drift):
    def drifting(seed):
        rng = np.random.default_rng(seed)
        slow = (
            records.ar1(rng, 360, 0.98)
            if drift == "persistent"
            else 0.1 * rng.normal(size=360).cumsum()
        )
        return records.monthly(slow + rng.normal(size=360))

    assert sum(len(corrected(drifting(seed))) > 0 for seed in range(40)) <= 6


def test_three_steps_that_hide_one_another_are_mostly_found():
    steps = {90: 2, 180: -2, 270: 2}
    assert sum(len(corrected(stepped(seed, steps))) == 3 for seed in range(20)) >= 12


def test_a_dam_that_raises_only_the_low_waters_is_reported():
    rng = np.random.default_rng(0)
    days = np.arange(30 * 365)
    floods = (
        np.maximum(np.sin(2 * np.pi * days / 365.25), 0) ** 2
        * rng.uniform(300, 450, 30)[days // 365]
    )
    dammed = np.where(days > 18 * 365, 190 + 0.6 * floods, floods)
    y = records.daily(50 + dammed + 10 * records.ar1(rng, len(days), 0.95))
    found = gaugecast.homogenize(y)
    assert len(found.ruptures)
    np.testing.assert_array_equal(found.series, y)


def test_a_logger_lifted_out_of_its_well_is_reported():
    rng = np.random.default_rng(0)
    air = 18 + 4 * np.sin(np.arange(1000) * np.pi / 12) + 4 * records.ar1(rng, 1000, 0.99)
    values = np.r_[8 + 0.01 * rng.normal(size=2000), air]
    y = pd.Series(values, pd.date_range("2018", periods=3000, freq="h"))
    assert corrected(y).empty
    table = gaugecast.forecast(y.rename("temperature"), 48)
    assert (table["hi_95"] - table["lo_95"]).max() < 30


def test_the_steps_of_the_rhtests_example(data):
    y = records.column(data / "records/rhtests_example2_base_ref_monthly.csv", "base")
    assert corrected(y)["time"].dt.year.tolist() == [1985, 1993]
