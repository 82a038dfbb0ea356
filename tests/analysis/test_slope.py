import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import gaugecast
from tests import records


def slopes(y):
    return gaugecast.trend(gaugecast.homogenize(y, action="off")).loc["after"]


def test_the_slope_is_that_of_generalized_least_squares():
    values = 0.05 * np.arange(100) + records.ar1(np.random.default_rng(0), 100, 0.4)
    fit = sm.GLSAR(values, sm.add_constant(np.arange(100.0)), 1).iterative_fit(10)
    found = slopes(pd.Series(values, pd.date_range("1900", periods=100, freq="YS")))
    assert found["slope"] == pytest.approx(fit.params[1], rel=0.02)
    assert 1 < (found["high"] - found["low"]) / np.ptp(fit.conf_int()[1]) < 1.3


def test_the_interval_covers_on_red_noise():
    rng = np.random.default_rng(1)
    found = [slopes(records.monthly(records.ar1(rng, 240, 0.85))) for _ in range(100)]
    assert np.mean([own["low"] < 0 < own["high"] for own in found]) >= 0.9


def test_a_step_is_taken_out_of_the_trend():
    y = records.seasonal(0, 480) + 0.03 * np.arange(480) / 12
    y.iloc[240:] += 4
    before, after = gaugecast.trend(y).itertuples()
    assert before.slope > 0.12
    assert after.low < 0.03 < after.high < 0.1


def test_a_short_record_gets_no_slope():
    found = gaugecast.trend(records.seasonal(0, 60))
    assert found["slope"].isna().all()
    assert found["verdict"].str.contains("too short").all()
