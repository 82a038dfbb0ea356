"""Our own statistics, beside those of statsmodels that they stand in for"""

import warnings

import numpy as np
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.stattools import adfuller

import gaugecast
from benchmarks.bench import Figure, timed
from benchmarks.m3 import Sample
from gaugecast.analysis.stats.dickey_fuller import dickey_fuller
from gaugecast.analysis.stats.portmanteau import ljung_box


def run(bench):
    series = Sample.of("monthly").given[::10]
    values = np.random.default_rng(0).standard_normal(5000).cumsum()
    form = {"trend": "add", "damped_trend": True, "seasonal": "add"}
    pairs = {
        "ETS(A,Ad,A) on 15 monthly series": (
            lambda: [gaugecast.fit(y, "ets(A,Ad,A)") for y in series],
            lambda: [ETSModel(y, **form).fit(disp=False) for y in series],
        ),
        "Dickey-Fuller on 5,000 values": (
            lambda: dickey_fuller(values, "trend"),
            lambda: adfuller(values, regression="ct", autolag="BIC"),
        ),
        "Ljung-Box on 5,000 values": (
            lambda: ljung_box(values, 48),
            lambda: acorr_ljungbox(values, [48]),
        ),
    }
    for what, (ours, theirs) in pairs.items():
        with warnings.catch_warnings(action="ignore"):
            ratio = timed(theirs, 2)[0] / timed(ours, 2)[0]
        yield Figure.at_least(f"{what}: times faster", ratio, 3, "{:.0f}")
