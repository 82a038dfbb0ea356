import numpy as np
import pandas as pd
import pytest
from scipy import linalg, signal, special, stats

import gaugecast
from gaugecast.models.families.arfima.filters import unwhiten, whiten
from tests import records
from tests.models.test_garch import FAMILIES, simulated


def covariances(d, n):
    lags = np.arange(1, n)
    first = special.gamma(1 - 2 * d) / special.gamma(1 - d) ** 2
    return first * np.r_[1, np.cumprod((lags - 1 + d) / (lags - d))]


def fractional(shocks, d):
    weights = special.binom(np.arange(len(shocks)) + d - 1, np.arange(len(shocks)))
    return pd.Series(signal.fftconvolve(weights, shocks)[len(shocks) // 2 : len(shocks)])


def test_the_nile_minima(data):
    model = gaugecast.fit(records.column(data / "records/nile_minima_annual.csv"), "arfima(0,d,0)")
    assert model.params["d"] == pytest.approx(0.393, abs=1e-3)  # R's fracdiff
    tests = model.diagnostics.set_index("test")["statistic"]
    assert tests[["GPH (μ = 0.5)", "GPH (μ = 0.4)"]].tolist() == pytest.approx(
        [0.5038, 0.4429], abs=1e-4
    )


@pytest.mark.parametrize("d", [-0.3, 0.1, 0.45])
def test_likelihood_and_forecasts_are_those_of_the_exact_normal_law(d):
    y = 5 + fractional(np.random.default_rng(0).standard_normal(300), d)
    model = gaugecast.fit(y, f"arfima(0,{d},0)")
    mean, cov = model.params["mean"], model.params["sigma2"] * linalg.toeplitz(covariances(d, 154))
    past = cov[:150, :150]
    assert model.loglik == pytest.approx(stats.multivariate_normal.logpdf(y - mean, cov=past))
    expected = mean + cov[150:, :150] @ np.linalg.solve(past, y - mean)
    assert model.forecast(4)["forecast"].to_numpy() == pytest.approx(expected)
    assert unwhiten(whiten(y.to_numpy()[:, None], d)[0], d)[:, 0] == pytest.approx(y.to_numpy())


@pytest.mark.parametrize(
    ("d", "ar", "ma"), [(0.3, 0.0, 0.4), (0.25, -0.5, 0.0), (0.75, -0.3, 0.0), (0.95, 0.0, 0.0)]
)
def test_a_simulation_gives_its_parameters_back(d, ar, ma):
    shocks = signal.lfilter([1, ma], [1, -ar], np.random.default_rng(1).standard_normal(8000))
    model = gaugecast.fit(100 + fractional(shocks, d), "arfima", criterion="bic")
    assert model.name == f"arfima({int(ar != 0)},d,{int(ma != 0)})"
    assert model.params["d"] == pytest.approx(d, abs=0.05)
    assert model.params.get("ar1", 0) + model.params.get("ma1", 0) == pytest.approx(
        ar + ma, abs=0.06
    )
    assert 0.01 < model.std_errors["d"] < 0.03


def test_garch_errors():
    y = fractional(simulated(FAMILIES["garch"], 6000, 2).to_numpy(), 0.3)
    model = gaugecast.fit(y, "arfima-garch", criterion="bic")
    assert model.name == model.candidates["model"][0] == "arfima(0,d,0)-garch(1,1)"
    assert model.params["d"] == pytest.approx(0.3, abs=0.05)
    assert model.params["alpha1"] + model.params["beta1"] == pytest.approx(0.9, abs=0.07)
    assert "(1 − B)^0." in model.equation
