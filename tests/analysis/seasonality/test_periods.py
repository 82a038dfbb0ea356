import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gaugecast
from gaugecast.analysis.seasonality.decomposition import whole_period
from gaugecast.analysis.seasonality.scheme import choose_scheme
from tests import records


def test_several_fractional_periods_across_gaps_strongest_first():
    rng, t = np.random.default_rng(0), np.arange(2000)
    values = (
        3 * np.sin(2 * np.pi * t / 28.53)
        + np.cos(2 * np.pi * t / 6.4)
        + records.ar1(rng, 2000, 0.6)
    )
    values[rng.choice(2000, 200)] = np.nan
    table = gaugecast.find_periods(records.daily(values))
    np.testing.assert_allclose(table["period"], [28.53, 6.4], atol=0.02)
    np.testing.assert_allclose(table["periodogram"], table["period"], rtol=0.01)
    assert abs(table["duration"][0] - pd.Timedelta(days=28.53)) < pd.Timedelta(hours=1)
    assert (table["p_value"] < 1e-6).all()


@pytest.mark.parametrize("phi", [0, 0.7, 0.95])
def test_noise_seldom_shows_a_period(phi):
    rng = np.random.default_rng(1)
    assert (
        sum(
            len(gaugecast.find_periods(pd.Series(records.ar1(rng, 360, phi)))) > 0
            for _ in range(150)
        )
        <= 12
    )


def test_the_periods_of_portland_and_providence(data):
    high = records.column(
        data / "records/portland_maine_highlow.csv", "portland_maine_highlow.high"
    )
    found = gaugecast.find_periods(high)["period"].to_numpy()[:3]
    np.testing.assert_allclose(sorted(found), [2.079, 28.525, 53.26], rtol=1e-3)
    hourly = records.column(data / "records/providence_hourly.csv.gz")["2018":]
    assert gaugecast.find_periods(hourly)["period"][0] == pytest.approx(12.42, abs=0.005)


@pytest.mark.parametrize("true", [28, 29])
def test_the_whole_period_is_the_one_that_fits(true):
    rng = np.random.default_rng(true)
    values = np.resize(rng.standard_normal(true), 900) + rng.standard_normal(900)
    chosen, tests = whole_period(values, 28.52)
    f = {int(row.detail[7:9]): row.statistic for row in tests if row.test == "ANOVA"}
    assert chosen == true == max(f, key=f.get)
    assert f[true] == pytest.approx(
        stats.f_oneway(*(values[k::true] for k in range(true)))[0], rel=0.1
    )
    assert {"Bartlett", "Levene"} <= {row.test for row in tests}


def test_the_scheme_is_voted_on():
    vote = choose_scheme(records.airline().to_numpy(), 12)
    assert [row.test for row in vote.tests if row.rejected] == [
        "profile",
        "band",
        "Buys-Ballot",
        "scheme",
    ]
    rising = records.seasonal(0).to_numpy() + 0.2 * np.arange(240)
    assert not choose_scheme(rising, 12).multiplicative
    assert not choose_scheme(records.airline().to_numpy() - 104, 12).multiplicative
