"""Statistics that are ours for speed or for gaps, against the library that also has them."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.nonparametric.smoothers_lowess import lowess
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import durbin_watson

from gaugecast.analysis.homogenization.classic import von_neumann
from gaugecast.analysis.seasonality.decomposition import local_line
from gaugecast.analysis.seasonality.scheme import _slope
from gaugecast.analysis.stats.portmanteau import box_pierce, ljung_box, white_lags
from gaugecast.analysis.stats.trend import Concordance, sen_slope
from tests import records

STEPS = np.arange(300.0)
NOISE = records.ar1(np.random.default_rng(0), 300, 0.1)
VALUES = 0.002 * STEPS + NOISE


@pytest.mark.parametrize(("test", "prefix"), [(ljung_box, "lb"), (box_pierce, "bp")])
def test_a_portmanteau_test(test, prefix):
    theirs = acorr_ljungbox(NOISE, [12], boxpierce=True, model_df=2).iloc[0]
    ours = test(NOISE, 12, 2)
    assert ours.statistic == pytest.approx(theirs[f"{prefix}_stat"])
    assert ours.p_value == pytest.approx(theirs[f"{prefix}_pvalue"])


def test_the_last_lag_that_is_white():
    noise = np.random.default_rng(0).standard_normal(307)
    values = noise[7:] + 0.6 * noise[:-7]
    rejected = acorr_ljungbox(values, 20)["lb_pvalue"] < 0.05
    assert white_lags(values, 20, 0) == rejected.idxmax() - 1 == 6


def test_the_local_line_is_lowess_away_from_the_ends():
    theirs = lowess(VALUES, STEPS, frac=51 / 300, it=0, return_sorted=False)
    np.testing.assert_allclose(local_line(VALUES, 48)[25:-25], theirs[25:-25], atol=1e-10)


def test_sens_slope_and_its_interval():
    theirs = stats.theilslopes(VALUES)
    slope, *interval = sen_slope(VALUES, Concordance.of(VALUES).variance)
    assert slope == pytest.approx(theirs.slope)
    # SciPy takes the nearest of the slopes, where we interpolate.
    assert interval == pytest.approx([theirs.low_slope, theirs.high_slope], abs=2e-6)


def test_von_neumanns_ratio():
    assert von_neumann(VALUES).statistic == pytest.approx(durbin_watson(VALUES - VALUES.mean()))


def test_the_slope_that_the_schemes_vote_by():
    theirs = stats.linregress(STEPS, VALUES, alternative="greater")
    expected = theirs.slope, theirs.slope / theirs.stderr, theirs.pvalue
    assert _slope(STEPS, VALUES, 298) == pytest.approx(expected)
