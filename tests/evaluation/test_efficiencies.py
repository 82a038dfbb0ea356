import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gaugecast.evaluation.metrics import measures
from gaugecast.store.skill import skill

RNG = np.random.default_rng(0)
ACTUAL = RNG.gamma(2, 3, 200)
FORECAST = 0.8 * ACTUAL + RNG.normal(2, 1, 200)


def published():
    """Nash and Sutcliffe (1970), and equation 9 of Gupta and others (2009)."""
    ratios = [
        stats.pearsonr(ACTUAL, FORECAST).statistic,
        FORECAST.std() / ACTUAL.std(),
        FORECAST.mean() / ACTUAL.mean(),
    ]
    nse = 1 - np.sum((ACTUAL - FORECAST) ** 2) / np.sum((ACTUAL - ACTUAL.mean()) ** 2)
    return pytest.approx([nse, 1 - np.linalg.norm(np.array(ratios) - 1)])


def test_a_backtest_gives_nse_and_kge_over_the_values_that_are_present():
    actual = np.append(ACTUAL, np.nan)
    forecast = {"forecast": np.append(FORECAST, 1e6)}
    found = measures(actual, forecast, 0 * actual, np.zeros(201, int), 1.0)
    assert [found["nse"][0], found["kge"][0]] == published()


def test_the_table_of_skill_gives_the_same():
    rows = {"actual": ACTUAL, "error": ACTUAL - FORECAST, "rival_error": ACTUAL}
    table = skill(pd.DataFrame({"series": "a", "issued_by": "issued", "lead": 1, **rows}))
    assert table.loc[0, ["nse", "kge"]].tolist() == published()
