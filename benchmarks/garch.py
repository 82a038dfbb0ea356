"""Joint ARIMA-GARCH, beside statsmodels and arch"""

import warnings

import numpy as np
import pandas as pd
from arch import arch_model
from statsmodels.tsa.arima.model import ARIMA

import gaugecast
from benchmarks.bench import Figure, isolated, timed
from gaugecast.core.series import as_record
from gaugecast.models.base import floats
from gaugecast.models.estimation.regressors import Regressors
from gaugecast.models.families.arima.model import Arima
from gaugecast.models.families.arima.orders import Orders
from gaugecast.models.families.garch.model import ArimaGarch
from gaugecast.models.families.garch.variance import Variance

JOINT = "arima(14,1,10)-egarch(4,6)"


def high_waters(path, count):
    table = gaugecast.read(path, extremes=True)
    highs = table[table["series"].str.endswith(".high")].set_index("time")["value"]
    return gaugecast.clean(highs.iloc[-count:]).series


def two_steps(y):
    """statsmodels' ARIMA, then arch on its residuals; as a model of ours, to judge it jointly."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        first = ARIMA(y.to_numpy(), order=(14, 1, 10)).fit()
        errors = first.resid[1:]
        scale = errors.std()
        second = arch_model(errors / scale, "Zero", vol="EGARCH", p=6, o=6, q=4).fit(disp="off")
    mean = Arima(Orders.parse("(14,1,10)"), Regressors(), floats(first.params[:-1]), (), scale**2)
    omega, alpha, xi, beta = map(floats, np.split(second.params.to_numpy(), [1, 7, 13]))
    return ArimaGarch(mean, Variance("egarch", omega[0], alpha, xi, beta, 0.0, scale), 14)


def whole_search(path):
    y = high_waters(path, 15_000)
    gaugecast.fit(y.iloc[-300:], "x11-arima-garch")
    seconds, model = timed(lambda: gaugecast.fit(y, "x11-arima-garch"))
    return seconds, model.name


def coverage_by_third(changes, name):
    """Fitted on the first half, and applied to the second."""
    half = len(changes) // 2
    model = gaugecast.fit(changes.iloc[:half], name)
    inside = []
    for day in range(half, len(changes)):
        table = model.update(changes.iloc[max(day - 1000, 0) : day]).forecast(1, [95])
        inside.append(table["lo_95"].iloc[0] <= changes.iloc[day] <= table["hi_95"].iloc[0])
    thirds = pd.qcut(changes.rolling(21).std().shift().iloc[half:], 3, labels=False)
    return pd.Series(inside, thirds.index).groupby(thirds).mean()


def run(bench):
    returns = pd.read_csv(bench.record("dem2gbp_returns.csv")).iloc[:, -1]
    ours = timed(lambda: gaugecast.fit(returns, "arima(0,0,0)-garch(1,1)"), 20)[0]
    theirs = timed(lambda: arch_model(returns, rescale=False).fit(disp="off"), 20)[0]
    yield Figure.at_most(
        f"GARCH(1,1) on DEM/GBP ({1000 * ours:.1f} ms), over arch", ours / theirs, 1
    )

    path = bench.record("providence_hourly.csv.gz")
    y = pd.Series(high_waters(path, 4700).dropna().to_numpy()[-4600:])
    theirs, pair = timed(lambda: two_steps(y))
    ours, joint = timed(lambda: gaugecast.fit(y, JOINT), 2)
    yield Figure.at_most(
        f"{JOINT} on 4,600 high waters ({ours:.1f} s), over the two steps", ours / theirs, 0.1
    )
    gain = joint.loglik - pair.loglik(as_record(y))
    yield Figure.at_least(
        "its log-likelihood, less that of the pair's parameters", gain, 0, "{:.1f}"
    )
    (seconds, name), megabytes = isolated(whole_search, path)
    yield Figure.at_most(
        f"the search on 15,000 ({seconds:.0f} s, {name}), over the two steps", seconds / theirs, 5
    )
    yield Figure.at_most("its memory, MB", megabytes, 1000, "{:.0f}")

    prices = next(iter(bench.series("oil_wti_daily.csv").values()))
    changes = prices.dropna().diff().dropna().reset_index(drop=True)
    joint, plain = (coverage_by_third(changes, name) for name in ("arima-garch", "sarima"))
    for third, name in ((0, "calmest"), (2, "wildest")):
        what = f"95% intervals on WTI's changes, {name} third (ARIMA {plain[third]:.0%})"
        yield Figure.within(what, joint[third], 0.93, 0.97, "{:.1%}")
