"""The model of what the astronomical tide leaves: ARMA with GARCH errors."""

from dataclasses import replace

import numpy as np

from gaugecast.core.arrays import autocorrelations, is_flat
from gaugecast.core.calendar import TIDE_DAYS
from gaugecast.core.record import Record
from gaugecast.models.base import FitContext, SearchResult
from gaugecast.models.estimation.diagnostics import arch_test
from gaugecast.models.estimation.regressors import Regressors
from gaugecast.models.families.arima.model import estimate
from gaugecast.models.families.arima.orders import Orders, up_to
from gaugecast.models.families.arima.search import search
from gaugecast.models.families.garch.search import add_variance
from gaugecast.models.spec import ModelSpec

# Tides that the constituents miss ring on in the surge, so its AR part reaches four tides back,
# where that is this many lags at most and the record has enough values for each.
MAX_LAGS = 100
VALUES_A_LAG = 40


def surge_model(surge: Record, context: FitContext) -> SearchResult:
    """A long autoregression for levels; the searched orders for other steps, and for high
    waters."""
    from statsmodels.tsa.stattools import levinson_durbin

    options = context.settings.identify
    lags = round(4 * TIDE_DAYS / surge.calendar.days)
    long = 4 < lags <= min(MAX_LAGS, surge.count / VALUES_A_LAG) and not is_flat(surge.values)
    if not long:
        return add_variance(
            surge, search(surge, options, d=0, family="arima"), options, ModelSpec("tide")
        )
    partials = levinson_durbin(autocorrelations(surge.values, lags), lags, isacov=True)[2][1:]
    start = np.arctanh(np.clip(partials, -0.9999, 0.9999))
    found = SearchResult(
        estimate(surge, Orders(up_to(lags)), Regressors(), start, "arima", iterations=0)
    )
    if not arch_test(found.estimate.innovations(surge)[0]).rejected:
        return replace(found, note="The ARCH test finds a steady variance in the surge.")
    return add_variance(surge, found, options, ModelSpec.read("garch(1,1)-t"))
