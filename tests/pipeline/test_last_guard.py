"""A forecast that no physics allows gives way to a plain rule."""

import numpy as np
import pandas as pd
import pytest

import gaugecast
from tests import records

RIVER = records.catchment(3)


def test_an_impossible_forecast_is_replaced_and_named():
    gate = records.daily(np.random.default_rng(0).uniform(1, 2, 202), name="gate")
    level = 3 * gate[:200] + records.ar1(np.random.default_rng(1), 200, 0.3) / 10
    gate.iloc[200:] = 9999.0e3
    with pytest.warns(gaugecast.GaugecastWarning, match="do not allow; the forecast is that of"):
        table = gaugecast.forecast(level, 2, "regression", gate[:200], scenario=gate[200:])
    assert "regression" not in table.attrs["model"]
    assert table["forecast"].between(level.min(), level.max()).all()


@pytest.mark.filterwarnings("ignore::gaugecast.GaugecastWarning")
def test_a_flood_far_beyond_the_record_stands_if_the_rain_allows_it():
    coming = pd.date_range(RIVER.index[-1], periods=4)[1:]
    storm = pd.Series(8 * RIVER["rain"].max(), coming, name="rain")
    table = gaugecast.forecast(RIVER["flow"], 3, "runoff", RIVER["rain"], scenario=storm)
    assert table.attrs["model"] == "runoff"
    assert table["forecast"].max() > 11 * RIVER["flow"].max()
