"""The `transfer` family: one equation for all seasons, whose lags the whitened series point to."""

from dataclasses import dataclass, replace

import numpy as np

from gaugecast.analysis.seasonality.seasons import Seasons
from gaugecast.analysis.stats.hypothesis import HypothesisTest
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import FitContext, SearchResult
from gaugecast.models.estimation.prewhitening import cross_correlations
from gaugecast.models.families.climatology import climate_period
from gaugecast.models.families.periodic.anomalies import FORMS
from gaugecast.models.families.periodic.arx import PeriodicARX, Term
from gaugecast.models.families.periodic.least_squares import Sample, anomalies_of, stepwise


@dataclass(frozen=True)
class Transfer(PeriodicARX, tag="Transfer"):
    """`cycles` are the sinusoids that each series loses before it is whitened."""

    cycles: tuple[float, ...] = ()

    def refit(self, record: Record) -> PeriodicARX:
        anomalies = anomalies_of(record, self.names, self.anomalies[0].form, self.period)
        model = replace(self, anomalies=anomalies)
        sample = Sample.of(model, record)
        weights, variance = sample.solve(list(range(len(self.spans))))
        return replace(model, table=((*weights.tolist(), float(np.log(variance))),)).stable()

    def tests(self, record: Record) -> list[HypothesisTest]:
        links = cross_correlations(record, Seasons(1, self.cycles)) if len(self.names) > 1 else []
        return [row for link in links for row in link.tests()]


def identify(record: Record, context: FitContext) -> SearchResult:
    """Unless told, the transfer is instantaneous; but lagged where the series feeds back on a
    driver that must be forecast, for that forecast would then ignore the series."""
    spec = context.spec
    seasons = context.seasons
    timing = next((word for word in spec.words if word not in FORMS), "")
    if timing == "univariate":
        record = replace(record, drivers={})
    elif not record.drivers:
        raise ModelError("transfer needs drivers; name them in `drivers`")
    links = cross_correlations(record, seasons) if record.drivers else []
    note = ""
    if not timing:
        feedback = [link.name for link in links if link.tests()[-1].rejected]
        timing = "lagged" if feedback and not record.drivers_run_ahead else "instantaneous"
        note = f"The series leads {', '.join(feedback)} too (feedback)." if feedback else ""
    form = spec.choice(FORMS)
    period = climate_period(record, seasons)
    if form == "differenced" and period < 2:
        raise ModelError("the differenced form needs a season, and none was found; set period")
    near = (0, 1) if timing == "instantaneous" else (1,)
    given: list[Term] = [("", 1, 1), *((link.name, lag, 1) for link in links for lag in near)]
    own_lags = {2, 3, *([round(period), round(period) + 1] if form == "differenced" else [])}
    tried = [("", lag, 1) for lag in sorted(own_lags)]
    tried += [(link.name, lag, 1) for link in links for lag in sorted({2, 3, *link.lags} - {0, 1})]
    names = ("", *record.drivers)
    spans = (*given, *tried)
    anomalies = anomalies_of(record, names, form, period)
    model = Transfer(
        f"transfer({timing},{form})", names, anomalies, spans, (), cycles=seasons.cycles
    )
    kept = stepwise(Sample.of(model, record), range(len(given)), range(len(given), len(spans)))
    fitted = replace(model, spans=tuple(sorted(spans[k] for k in kept))).refit(record)
    return SearchResult(fitted, (), note)
