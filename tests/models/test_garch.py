import numpy as np
import pandas as pd
import pytest
from arch.univariate import EGARCH, GARCH, Normal, StudentsT
from scipy import signal

import gaugecast
from gaugecast.core.series import as_record
from gaugecast.models.estimation.regressors import Regressors
from gaugecast.models.families.arima.model import Arima
from gaugecast.models.families.arima.orders import Orders
from gaugecast.models.families.garch.likelihood import equation_point
from gaugecast.models.families.garch.model import ArimaGarch, first_guess
from gaugecast.models.families.garch.variance import Variance
from tests import records

FAMILIES = {
    "garch": Variance("garch", 0.1, (0.1, 0.05), (), (0.75,)),
    "gjr": Variance("gjr", 0.1, (0.04, 0.02), (0.12, 0.03), (0.75,)),
    "egarch": Variance("egarch", 0.01, (0.2, 0.05), (-0.1, 0.02), (0.9,)),
}


def peer(variance):
    """arch's p counts shocks and its q variances: the other way round from ours."""
    kind = EGARCH if variance.logs else GARCH
    return kind(p=len(variance.alpha), o=len(variance.xi), q=len(variance.beta))


def simulated(variance, n, seed, ar=(), ma=()):
    rng = np.random.default_rng(seed)
    distribution = (
        StudentsT(seed=rng).simulate([variance.freedom])
        if variance.freedom
        else rng.standard_normal
    )
    own = variance.vector[: -1 if variance.freedom else None]
    shocks = peer(variance).simulate(own, n, distribution)[0]
    return pd.Series(signal.lfilter([1, *ma], np.r_[1, -np.array(ar)], shocks))


def test_the_benchmark_of_fiorentini_calzolari_and_panattoni(data):
    y = pd.read_csv(data / "records/dem2gbp_returns.csv").iloc[:, -1]
    model = gaugecast.fit(y, "arima(0,0,0)-garch(1,1)")
    assert model.params.tolist() == pytest.approx(
        [-0.006190, 0.010761, 0.153134, 0.805974], abs=2e-6
    )
    assert model.loglik == pytest.approx(-1106.608, abs=1e-3)
    # Their standard errors by the sandwich.
    assert model.std_errors.tolist() == pytest.approx(
        [0.009189, 0.006493, 0.05353, 0.07246], rel=1e-3
    )


@pytest.mark.parametrize("freedom", [0.0, 6.0])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_likelihood_of_a_pure_ar_is_that_of_arch(family, freedom):
    variance = Variance(**{**vars(FAMILIES[family]), "freedom": freedom})
    y = 3 + simulated(variance, 600, 1, (0.5, -0.2))
    mean = Arima(Orders((1, 2)), Regressors(mean=True), (0.45, -0.15), (3.1,), 1.0)
    errors = signal.lfilter([1, -0.45, 0.15], [1], y - 3.1)[2:]
    start, process, squares = np.mean(errors**2), peer(variance), np.empty(len(errors))
    own = variance.vector[: -1 if freedom else None]
    bounds = np.tile([1e-12, 1e12], (len(errors), 1))
    process.compute_variance(
        own, errors, squares, np.log(start) if variance.logs else start, bounds
    )
    distribution = StudentsT() if freedom else Normal()
    expected = distribution.loglikelihood(np.array([freedom] * bool(freedom)), errors, squares)
    assert ArimaGarch(mean, variance, 2).loglik(as_record(y)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("orders", ["(3,0,2)", "([1,4],1,[2])", "(1,0,1)(1,0,2)4"])
@pytest.mark.parametrize("student", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_gradients_are_those_of_finite_differences(family, student, orders):
    rng, orders = np.random.default_rng(2), Orders.parse(orders)
    y = simulated(FAMILIES["garch"], 300, 3, (0.4,))
    y.iloc[[50, 120, 121, 122]] = np.nan
    terms = Regressors(mean=not orders.d, cycles=(9.5,))
    mean = Arima(orders, terms, (0.0,) * len(orders.names), (0.0,) * terms.count, 1.0)
    start = ArimaGarch(mean, first_guess(family, 2, 3, student, 1.0), 3)
    likelihood = start.likelihood(as_record(y))[0]
    point = np.r_[np.zeros(terms.count + mean.terms), equation_point(start.variance)]
    point += 0.1 * rng.standard_normal(len(point))
    numeric = [
        (likelihood.at_point(point + move)[0] - likelihood.at_point(point - move)[0]) / 2e-6
        for move in 1e-6 * np.eye(len(point))
    ]
    assert likelihood.at_point(point)[1] == pytest.approx(numeric, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize(
    "variance",
    [
        Variance("garch", 0.1, (0.15,), (), (0.75,)),
        Variance("gjr", 0.1, (0.05,), (0.15,), (0.78,), 6.0),
        Variance("egarch", 0.02, (0.25,), (-0.1,), (0.9,)),
    ],
    ids=lambda variance: variance.name,
)
def test_a_simulation_gives_its_parameters_back(variance):
    y = 10 + simulated(variance, 20_000, 4, (0.6,), (0.3,))
    model = gaugecast.fit(y, f"arima(1,0,1)-{variance.name}")
    truth = pd.Series({"ar1": 0.6, "ma1": 0.3, "mean": 10, **variance.params()})
    assert ((model.params - truth).abs() / model.std_errors).max(skipna=False) < 3.5
    assert model.std_errors.drop("nu", errors="ignore").max() < 0.04
    tests = model.diagnostics.set_index("test")["rejected"]
    assert not tests[["ARCH", "variance 1"]].any()


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_the_scale_does_not_matter(family, scale):
    y, name = simulated(FAMILIES[family], 800, 5, (0.5,)), f"arima(1,0,1)-{family}(1,1)"
    plain, scaled = gaugecast.fit(y, name), gaugecast.fit(y * scale, name)
    pd.testing.assert_frame_equal(scaled.forecast(5) / scale, plain.forecast(5), atol=1e-3)
    assert scaled.std_errors["beta1"] == pytest.approx(plain.std_errors["beta1"], rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_the_constraints_hold_on_noise_with_a_burst(seed):
    y = pd.Series(np.random.default_rng(seed).standard_t(2, 300) * np.linspace(1, 30, 300))
    found = gaugecast.fit(y, "arima(1,0,1)-gjr(2,2)").params
    alpha, xi, beta = (found.filter(like=name).to_numpy() for name in ("alpha", "xi", "beta"))
    assert found["omega"] > 0
    assert min(*alpha, *beta, *(alpha + xi)) >= 0
    assert alpha.sum() + xi.sum() / 2 + beta.sum() < 1


def test_the_loop_finds_the_family_and_keeps_every_candidate():
    variance = Variance("egarch", 0.0, (0.3,), (-0.2,), (0.9,), 5.0)
    model = gaugecast.fit(simulated(variance, 1900, 6, (0.6,)), "arima-garch", criterion="bic")
    assert model.name == "arima(1,0,0)-egarch(1,1)-t"
    tried = " ".join(model.candidates["model"])
    assert all(part in tried for part in ("-garch(", "-gjr(", "egarch(2,1)", "egarch(1,1) "))
    assert gaugecast.fit(model._record.series(), model.name).loglik == pytest.approx(
        model.loglik, abs=0.01
    )


def test_a_steady_variance_gets_no_equation_and_not_its_name():
    model = gaugecast.fit(pd.Series(records.ar1(np.random.default_rng(1), 600, 0.5)), "arima-garch")
    assert "garch" not in model.name
    assert "ARCH test" in model.note


@pytest.mark.parametrize(
    "options",
    [
        {"budget": 8},
        {"search": "grid", "max_variance": 1, "max_p": 1, "max_q": 1},
        {"criterion": "whitest"},
    ],
)
def test_the_options_of_the_search(options):
    model = gaugecast.fit(simulated(FAMILIES["garch"], 900, 7, (0.5,)), "arima-garch", **options)
    assert "alpha1" in model.params
    if "search" in options:
        assert len(model.candidates) == 4 + 2 * 3 * 2
    assert len(model.candidates) <= options.get("budget", 200)


def test_pruning_gives_a_subset_model():
    y = simulated(FAMILIES["garch"], 4000, 8, (0, 0, 0, 0.5))
    assert (
        gaugecast.fit(y, "arima(4,0,0)-garch(1,1)", prune=True).name == "arima([4],0,0)-garch(1,1)"
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_intervals_follow_the_variance_and_agree_with_simulated_paths(family):
    y = simulated(FAMILIES[family], 1500, 9, (0.7,))
    model = gaugecast.fit(y, f"arima(1,0,0)-{family}(1,1)-t")
    calm, wild = (
        model.update(pd.concat([y, pd.Series(end)], ignore_index=True))
        for end in ([0.0] * 20, [-6, 5, -6])
    )
    widths = [(each.forecast(1).eval("hi_95 - lo_95")).item() for each in (calm, wild)]
    assert widths[1] > 2 * widths[0]
    table, paths = wild.forecast(150), wild.simulate(150, 20_000)
    for column, share in (("lo_95", 0.025), ("hi_80", 0.9)):
        gap = (paths.quantile(share, axis=1) - table[column]) / table.eval("hi_95 - lo_95")
        assert gap.abs().max() < 0.06
    pd.testing.assert_frame_equal(table.head(7), wild.forecast(7))


def test_x11_puts_the_season_and_the_unit_back():
    y = records.airline()
    model = gaugecast.fit(y[:-12], "x11-arima-garch")
    table = model.forecast(12)
    assert model.name.startswith("log x11-arima(")
    assert (table["forecast"] / y[-12:] - 1).abs().max() < 0.12
    assert table["forecast"].idxmax().month in (7, 8)


def test_x11_intervals_allow_for_the_doubt_on_the_season():
    inside = []
    for seed in range(30):
        y = records.seasonal(seed, 252, 0.0)
        table = gaugecast.fit(y[:240], "x11-arima-garch").forecast(12)
        inside.append(y[240:].between(*table[["lo_80", "hi_80"]].to_numpy().T).mean())
    assert 0.73 < np.mean(inside) < 0.87


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("arima(1,0,0)-garch(8,1)", "lagged variances"),
        ("naive-garch", "no variance"),
        ("arima(1,0)-gjr(1,1)", "not orders"),
    ],
)
def test_a_wrong_name_is_explained(name, told):
    with pytest.raises(gaugecast.GaugecastError, match=told):
        gaugecast.fit(records.airline(), name)
