"""The `theta` family: simple smoothing with a drift of half the record's slope (Hyndman and Billah
2003), on the series less its classical season."""

from dataclasses import dataclass

import numpy as np

from gaugecast.core.arrays import Floats, autocorrelations, detrend, dropna, is_flat
from gaugecast.core.record import Record
from gaugecast.models.base import FitContext, SearchResult, floats
from gaugecast.models.families.ets.model import Ets, EtsSpec, classical_season, estimate, remembered


@dataclass(frozen=True)
class Theta(Ets, tag="Theta"):
    """As an ETS model whose slope and season are fixed."""

    @property
    def name(self) -> str:
        return "theta"

    def params(self) -> dict[str, float]:
        return {"alpha": self.weights[0], "drift": self.start[1], "sigma2": self.sigma**2}

    def refit(self, record: Record) -> "Theta":
        return _fit(record, self.form.period, self.form.season == "M")


def _seasonal(values: Floats, period: int) -> bool:
    """Whether the autocorrelation at the period is significant at 10%, by Bartlett's band."""
    n = len(dropna(values))
    if period < 2 or n < 2 * period or is_flat(values):
        return False
    for series in (values, np.diff(values)):
        r = autocorrelations(series, period)
        if r[-1] > 1.645 * np.sqrt((1 + 2 * np.sum(r[1:-1] ** 2)) / n):
            return True
    return False


def _fit(record: Record, period: int, product: bool) -> Theta:
    record = remembered(record)
    product = product and period > 1 and bool(np.nanmin(record.values) > 0)
    season = classical_season(record.values, period, product)
    spread = np.resize(season, len(record))
    adjusted = record.values / spread if product else record.values - spread
    line = adjusted - detrend(adjusted)
    seen = np.flatnonzero(~np.isnan(line))
    drift = (line[seen[-1]] - line[seen[0]]) / (seen[-1] - seen[0]) / 2
    level = adjusted - drift * np.arange(1, len(record) + 1)
    simple = estimate(record.with_values(level), EtsSpec("A", "N", "N"))[0]
    form = EtsSpec("A", "A", "M" if product else "A" if period > 1 else "N", period)
    start = (simple.start[0], float(drift), *floats(season))
    # The season was estimated from these very values, so their errors flatter it.
    spent = np.sqrt(record.count / max(record.count - period, record.count / 2))
    return Theta(form, simple.weights, record.start, start, float(simple.sigma * spent))


def identify(record: Record, context: FitContext) -> SearchResult:
    """The season multiplies where the values are positive, and are not logs already."""
    period = context.seasons.period if _seasonal(record.values, context.seasons.period) else 1
    return SearchResult(_fit(record, period, not context.logged))
