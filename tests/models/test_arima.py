import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.statespace.sarimax import SARIMAX

import gaugecast
from gaugecast.core.calendar import Calendar
from gaugecast.core.record import Record
from gaugecast.models.estimation.regressors import Regressors
from gaugecast.models.families.arima import kernel
from gaugecast.models.families.arima.model import Arima, Sample
from gaugecast.models.families.arima.orders import Orders, up_to
from tests import records


def random_model(rng):
    p, q, big_p, big_q = rng.integers(0, [4, 4, 3, 3]).tolist()
    d, big_d, period = int(rng.integers(3)), int(rng.integers(2)), int(rng.choice([4, 7, 12]))
    orders = Orders(up_to(p), d, up_to(q), up_to(big_p), big_d, up_to(big_q), period)
    values = kernel.coefficients(rng.uniform(-0.9, 0.9, p + q + big_p + big_q), *orders.layout)[0]
    return (
        Arima(orders, Regressors(), tuple(values), (), 1.3),
        (p, d, q),
        (big_p, big_d, big_q, period),
    )


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_likelihood_and_forecasts_are_those_of_statsmodels(seed, gaps):
    rng = np.random.default_rng(seed)
    model, order, seasonal = random_model(rng)
    values, lost = rng.standard_normal(150).cumsum(), model.orders.lost
    if gaps:
        values[rng.choice(np.arange(lost + 1, 149), 15)] = np.nan
    record = Record(values, Calendar("step"))
    theirs = SARIMAX(values, order=order, seasonal_order=seasonal, use_exact_diffuse=True)
    theirs = theirs.filter([*model.coefficients, model.sigma2])
    assert model.loglik(record) == pytest.approx(theirs.llf_obs[lost:].sum(), rel=1e-6)
    ahead, ours = theirs.get_forecast(20), model.predict(record, 20)
    np.testing.assert_allclose(ours.median, ahead.predicted_mean, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(ours.summary()[1][0], ahead.se_mean, rtol=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_recursion_gives_the_likelihood_of_the_filter(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng)[0]
    record = Record(rng.standard_normal(300).cumsum(), Calendar("step"))
    sample = Sample.of(record, model.orders, Regressors())
    _, _, squares, variance, count = sample.concentrate(model.orders, np.array(model.coefficients))
    best = Arima(model.orders, Regressors(), model.coefficients, (), variance * sample.scale**2)
    assert sample.loglik(squares, count) == pytest.approx(best.loglik(record), rel=1e-7)


def test_the_airline_model():
    fitted = gaugecast.fit(np.log(records.airline()), "sarima(0,1,1)(0,1,1)12")
    assert fitted.params["ma1"] == pytest.approx(-0.40183, abs=1e-4)
    assert fitted.params["sma12"] == pytest.approx(-0.55694, abs=1e-4)
    assert fitted.params["sigma2"] == pytest.approx(0.0013480, abs=1e-6)
    assert fitted.loglik == pytest.approx(244.70, abs=0.01)
    # As R's arima() prints them.
    np.testing.assert_allclose(fitted.std_errors[["ma1", "sma12"]], [0.0896, 0.0731], atol=2e-4)


def test_subset_lags_and_a_drift_reach_the_optimum_of_statsmodels():
    rng = np.random.default_rng(3)
    shocks = rng.standard_normal(420)
    y = pd.Series((0.3 + shocks[20:] + 0.5 * shocks[16:-4] - 0.3 * shocks[11:-9]).cumsum())
    ours = gaugecast.fit(y, "arima([6],1,[4,9])+drift")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        changes = np.diff(y)
        theirs = SARIMAX(changes, np.ones(399), order=([6], 0, [4, 9])).fit(
            disp=False, cov_type="approx"
        )
    order = ["drift", "ar6", "ma4", "ma9", "sigma2"]
    assert ours.loglik >= theirs.llf - 1e-4
    np.testing.assert_allclose(ours.params[order], theirs.params, atol=2e-3)
    np.testing.assert_allclose(ours.std_errors[order], theirs.bse, rtol=0.03)


def test_the_search_keeps_every_candidate_with_its_reason():
    fitted = gaugecast.fit(records.elnino(), "sarima", search="grid", max_p=2, max_q=2)
    table = fitted.candidates
    assert table["model"].iloc[0] == fitted.name
    assert table["aicc"].iloc[0] == table.loc[table["status"] != "rejected", "aicc"].min()
    assert "roots near the unit circle" in set(table.loc[table["status"] == "rejected", "reason"])
    assert len(table) == 2 * 3**4


def test_the_budget_is_counted_in_fits():
    fitted = gaugecast.fit(records.elnino(), "sarima", budget=7)
    assert len(fitted.candidates) == 7
    assert "the whole budget" in fitted.note


@pytest.mark.parametrize("criterion", ["bic", "whitest"])
def test_the_other_criteria_find_an_ar2(criterion):
    from scipy.signal import lfilter

    y = pd.Series(lfilter([1], [1, -0.9, 0.5], np.random.default_rng(0).standard_normal(800)))
    assert gaugecast.fit(y, "sarima", criterion=criterion, period=1).name == "sarima(2,0,0)"


def test_correlogram_bounds_and_pruning_give_a_subset_model():
    from scipy.signal import lfilter

    shocks = np.random.default_rng(1).standard_normal(1500)
    y = pd.Series(lfilter([1], [1, -0.3, 0, 0, 0, 0, 0, -0.4], shocks))
    options = {
        "bounds": "correlogram",
        "max_q": 0,
        "search": "grid",
        "criterion": "bic",
        "period": 1,
    }
    fitted = gaugecast.fit(y, "sarima", prune=True, **options)
    assert fitted.name == "sarima([1,7],0,0)"
    assert (abs(fitted.params / fitted.std_errors)[["ar1", "ar7"]] > 1.96).all()


def test_the_compiled_filter_agrees_with_its_plain_twin():
    values = np.random.default_rng(0).standard_normal((1, 40))
    values[0, 20] = np.nan
    arguments = values, np.array([0.5]), np.array([0.3, 0.1]), np.array([1.0])
    for fast, plain in zip(
        kernel.kalman(*arguments), kernel.kalman.py_func(*arguments), strict=True
    ):
        np.testing.assert_allclose(fast, plain, atol=1e-12)
