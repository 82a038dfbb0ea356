import numpy as np
import pandas as pd
import pytest
from scipy import signal

import gaugecast
from gaugecast.models.auto.weights import EnsembleWeights, MemberBacktests
from tests import records
from tests.models.test_arfima import fractional
from tests.models.test_garch import FAMILIES, simulated


def test_the_leaderboard_the_reason_and_the_same_answer_twice():
    model = gaugecast.fit(records.elnino())
    board = model.candidates.dropna(subset="score")
    assert board["weight"].sum() == pytest.approx(1)
    assert board["score"].min() == 1
    assert {"direct", "periodic(optimal)"} < set(board["model"])
    assert model.note.startswith("Combines")
    assert model.forecast(12).equals(gaugecast.fit(records.elnino()).forecast(12))


def test_a_trend_of_few_cycles_is_not_taken_to_return_to_its_mean():
    y = records.seasonal(0, 150) + 0.03 * np.arange(150)
    tried = " ".join(gaugecast.fit(y).candidates["model"])
    assert "(0,1,0)12+drift" in tried
    assert "periodic" not in tried


def test_garch_and_arfima_are_among_the_families():
    assert "garch(" in " ".join(
        gaugecast.fit(simulated(FAMILIES["garch"], 1500, 0)).candidates["model"]
    )

    y = fractional(np.random.default_rng(0).standard_normal(3000), 0.4)
    assert "arfima" in gaugecast.fit(y).name


def test_weights_are_near_equal_on_little_evidence_and_vary_with_the_lead():
    def weights(count):
        rng = np.random.default_rng(0)
        sizes = np.array([np.geomspace(1, 3, 27), np.full(27, 1.8)])[:, None]
        centres = sizes * rng.standard_normal((2, count, 27))
        origins, actual = 30 * np.arange(count), np.zeros((count, 27))
        trials = MemberBacktests(origins, actual, centres, centres * 0 + 1, 999)
        return np.array(EnsembleWeights.of(trials).weights)

    assert np.abs(weights(3) - 0.5).max() < 0.25
    assert weights(200)[0, 0] > 0.95 > 0.05 > weights(200)[-1, 0]


def test_intervals_are_calibrated_on_skewed_errors():
    y = pd.Series(np.random.default_rng(1).exponential(size=6000) - 3)
    table = gaugecast.forecast(y, 1, clean={"spikes": "off"}).iloc[0]
    expected = -np.log([0.975, 0.9, 0.5, 0.1]) - 3
    assert table[["lo_95", "lo_80", "forecast", "hi_80"]].tolist() == pytest.approx(
        expected, abs=0.25
    )


def test_a_river_that_runs_dry_is_never_forecast_negative():
    rng = np.random.default_rng(2)
    y = records.daily(np.maximum(np.exp(2 * records.ar1(rng, 2500, 0.97)) - 1, 0))
    y = y[: y[y == 0].index[-1]]
    model = gaugecast.fit(y)
    assert model.forecast(30).min().min() == 0
    assert model.simulate(30, 200).min().min() == 0
    assert model.forecast(30)["hi_95"].iloc[-1] > 0


def test_a_short_record_gets_wide_intervals_and_a_note():
    y = records.monthly([5.0, 6, 5.5, 6.5, 5, 6, 7, 6, 5.5, 6, 6.5])
    table = gaugecast.forecast(y, 3)
    assert "too short" in table.attrs["note"]
    assert (table["hi_95"] - table["lo_95"]).min() > 4 * y.std()


def test_a_driver_that_leads_is_used():
    rng = np.random.default_rng(4)
    x = records.monthly(rng.standard_normal(400), name="x")
    found = gaugecast.backtest(
        x.shift(fill_value=0) + 0.3 * rng.standard_normal(400), 1, "auto", x, rival="climatology"
    )
    assert found.summary.loc["auto", "theil"] < 0.45


def test_a_scenario_is_believed():
    rng = np.random.default_rng(5)
    x = records.monthly(np.r_[rng.standard_normal(300), np.full(12, 2.0)], name="x")
    table = gaugecast.forecast(x[:300] - 5 + 0.2 * rng.standard_normal(300), 12, drivers=x)
    assert table["forecast"].tolist() == pytest.approx([-3] * 12, abs=0.2)
    assert table.eval("hi_95 - lo_95").max() < 1.2


def test_a_flashy_river_is_not_forecast_past_all_reason():
    rng = np.random.default_rng(6)
    storms = (rng.random(3000) < 0.01) * np.exp(rng.normal(8, 2, 3000))
    flow = signal.lfilter([1], [1, -0.8], storms)
    y = records.daily(np.where(flow < 1, 0, flow))
    for known in (y[: y[1500:].idxmax()], y):
        model = gaugecast.fit(known)
        assert model.forecast(14).max().max() <= 3.1 * known.max()
        assert model.simulate(14, 200).max().max() <= 3.1 * known.max()


def test_a_daily_record_with_no_season_is_given_arima():
    y = records.daily(records.ar1(np.random.default_rng(7), 1000, 0.6))
    assert "arima" in gaugecast.fit(y).name


def test_a_constant_driver_is_left_out_with_a_note_and_the_others_stay():
    rng = np.random.default_rng(8)
    x = pd.DataFrame({"rain": records.monthly(rng.standard_normal(312)), "gate": 1.0})
    model = gaugecast.fit(3 * x["rain"][:300] + 0.2 * rng.standard_normal(300), drivers=x)
    assert '"gate" is constant' in model.note
    assert np.abs(model.forecast(12)["forecast"] - 3 * x["rain"][300:]).mean() < 0.3


@pytest.mark.parametrize("seed", range(4))
def test_two_years_of_a_plain_season_do_about_as_well_as_last_year(seed):
    months = np.arange(36)
    noise = np.random.default_rng(seed).standard_normal(36)
    y = records.monthly(50 + 15 * np.sin(2 * np.pi * months / 12) + noise)
    error = np.abs(gaugecast.forecast(y[:24], 12)["forecast"] - y[24:]).mean()
    assert error < 1.3 * np.abs(y.diff(12)[24:]).mean()


def test_three_days_of_tide_do_about_as_well_as_repeating_25_hours():
    hours = np.arange(96)
    tide = np.cos(2 * np.pi * hours / 12.42) + 0.2 * np.cos(2 * np.pi * hours / 23.93)
    noise = 0.03 * np.random.default_rng(9).standard_normal(96)
    y = pd.Series(tide + noise, pd.date_range("2020", periods=96, freq="h"))
    error = np.abs(gaugecast.forecast(y[:72], 24)["forecast"] - y[72:]).mean()
    assert error < 1.2 * np.abs(y.diff(25)[72:]).mean()


def test_a_costly_member_is_dropped_when_its_scout_falls_behind():
    board = gaugecast.fit(records.demand(weeks=30)).candidates
    assert board["model"][0] == "profile"
    assert board["reason"].str.startswith("dropped early").any()
