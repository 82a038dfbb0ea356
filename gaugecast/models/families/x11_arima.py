"""A model of the series less its X-11 season, and the `x11-arima-garch` family."""

from dataclasses import dataclass, replace

import numpy as np

from gaugecast.analysis.seasonality import x11
from gaugecast.analysis.seasonality.decomposition import whole_period
from gaugecast.analysis.seasonality.seasons import Seasons
from gaugecast.core.arrays import Floats, dropna
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import FitContext, Forecaster, SearchResult
from gaugecast.models.distribution import Distribution
from gaugecast.models.families.garch import search
from gaugecast.models.wrappers.base import Wrapper

# The season's own error is measured by projecting it from this many earlier cycles.
TRIALS = 8
# X-11's filters reach this many cycles back, so a forecast needs no more of a long record.
REACH = 40


def _season(record: Record, period: int) -> Floats:
    return x11.adjust(record.values, period, False, record.start % period).seasonal


@dataclass(frozen=True)
class X11Adjusted(Wrapper, tag="Adjusted", aliases={"season_variance": "doubt"}):
    """`season_variance` is the variance that not knowing the coming season adds to an error."""

    period: int
    season_variance: float = 0.0

    def transform(self, record: Record) -> Record:
        return record.with_values(record.values - _season(record, self.period))

    @property
    def name(self) -> str:
        return f"x11-{self.inner.name}"

    def equation(self) -> str:
        return f"y less its X-11 season of {self.period} steps:\n{self.inner.equation()}"

    def predict(self, record: Record, horizon: int) -> Distribution:
        recent = record.recent(max(REACH * self.period, 5000))
        season = _season(recent, self.period)
        adjusted = self.inner.predict(recent.with_values(recent.values - season), horizon)
        slots = np.arange(horizon) % self.period
        # What is missed of a season is missed again in each cycle.
        widened = adjusted.widen(self.season_variance, lambda shocks: shocks[:, slots])
        return widened.shift(x11.project(season, self.period, horizon))

    def refit(self, record: Record) -> Forecaster:
        return replace(self, inner=self.inner.refit(self.transform(record))).with_season_variance(
            record
        )

    def with_season_variance(self, record: Record) -> "X11Adjusted":
        """Measure it. The final season has soaked up noise; a projected one has not."""
        record = record.tail(max(REACH * self.period, 5000))
        period = self.period
        final = _season(record, period)
        errors = self.inner.innovations(record.with_values(record.values - final))[0]
        missed = np.full(len(record), np.nan)
        for stop in range(len(record) - period, 0, -period)[:TRIALS]:
            if (past := record.cut(0, stop)).count >= max(x11.MIN_CYCLES * period, 8):
                coming = x11.project(_season(past, period), period, period)
                missed[stop : stop + period] = final[stop : stop + period] - coming
        added = dropna((errors + missed) ** 2 - errors**2)
        # With no cycle to spare, take what white noise gives through the shortest filters.
        season_variance = added.mean() if len(added) else np.nanmean(errors**2)
        return replace(self, season_variance=max(float(season_variance), 0.0))


def identify(record: Record, context: FitContext) -> SearchResult:
    """X-11, and the ARIMA-GARCH search on what it leaves."""
    main = context.seasons.main
    if main < 2:
        found = search.identify(record, context)
        return replace(found, note=f"There is no season for X-11 to take out. {found.note}".strip())
    period = int(main) if main % 1 == 0 else whole_period(record.values, main)[0]
    if record.count < max(x11.MIN_CYCLES * period, 8):
        raise ModelError(f"X-11 needs {x11.MIN_CYCLES} cycles of {period} values; use harmonic")
    adjusted = record.with_values(record.values - _season(record, period))
    found = search.identify(adjusted, replace(context, seasons=Seasons()))
    return replace(found, estimate=X11Adjusted(found.estimate, period).with_season_variance(record))
