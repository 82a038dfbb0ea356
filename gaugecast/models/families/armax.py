"""The `armax` family: a regression on the drivers and their lags, with SARIMA errors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import cast

from gaugecast.core.arrays import Floats
from gaugecast.core.record import Record
from gaugecast.models.base import FitContext, SearchResult
from gaugecast.models.drivers import LinearInDrivers, own_model, own_models, with_drivers
from gaugecast.models.estimation.prewhitening import CrossCorrelation
from gaugecast.models.estimation.regressors import Regressors
from gaugecast.models.families.arima import search
from gaugecast.models.families.arima.model import Arima
from gaugecast.models.wrappers.base import Wrapper

# A lag of a driver is kept if it would pass BIC on a few hundred values.
MIN_T = 2.4
# These lags are always tried: a series' own ARIMA can mimic them, and so hide them.
NEAR_LAGS = 3


@dataclass(frozen=True)
class Armax(Wrapper, LinearInDrivers, tag="Armax"):
    """An ARIMA whose regressors include drivers."""

    inner: Arima

    def driven_by(self, record: Record, moves: Mapping[str, Floats]) -> Floats:
        return self.inner.regressors.driven_by(self.inner.beta, moves)


def identify(record: Record, context: FitContext) -> SearchResult:
    """Each driver enters at once. Unless the orders are fixed, so do its significant lags, up to
    the last that the whitened cross-correlation shows."""
    seasons = context.seasons
    options = context.settings.identify
    models = own_models(record, seasons)
    terms = Regressors(record.start, drivers=tuple((name, 0) for name in models))
    if context.spec.orders:
        found = search.fixed(record, context, terms, "armax")
    else:
        own = own_model(record, seasons)
        lags = {
            name: max([NEAR_LAGS, *CrossCorrelation.of(record, own, name, model).lags])
            for name, model in models.items()
        }
        most = record.count // (10 * len(models))
        tried = tuple((name, lag) for name in lags for lag in range(min(lags[name], most) + 1))
        terms = replace(terms, cycles=seasons.long, drivers=tried)
        found = search.search(record, options, seasons.period, terms, family="armax")
        params = found.estimate.params()
        errors = found.estimate.standard_errors(record)
        kept = tuple(
            term
            for term, name in zip(tried, terms.names[-len(tried) :], strict=True)
            if not term[1] or abs(params[name]) > MIN_T * errors[name]
        )
        if kept != tried:
            terms = replace(terms, drivers=kept)
            found = search.search(record, options, seasons.period, terms, family="armax")
    return with_drivers(replace(found, estimate=Armax(cast(Arima, found.estimate))), record, models)
