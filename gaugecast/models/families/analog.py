"""The `analog` family: what followed the days most like the last one (Lall and Sharma 1996).

It needs no distribution, so it suits records with many zeros: rain, or a river that runs dry.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from gaugecast.core.arrays import (
    Floats,
    dropna,
    golden_sequence,
    lagged,
    least_squares,
    wrap_by_cycles,
)
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import FitContext, Forecaster, SearchResult
from gaugecast.models.distribution import Distribution
from gaugecast.models.families.climatology import climate_period

# There are this many analogs for each root of the record's length.
ANALOGS = 2.0
# Being this share of a cycle apart counts as much as this many one-step errors.
SEASON_WIDTH = 0.06
STATE_WIDTH = 2.0


@dataclass(frozen=True)
class Analog(Forecaster, tag="Analog"):
    """Days are compared by z = log(y + offset), by its last change, and by their season.

    z follows its last value by `slope` and `intercept`, with errors of `sigma`. An analog's future
    is scaled to start from the last value, by a factor that fades with that slope.
    """

    period: float
    offset: float
    slope: float
    intercept: float
    sigma: float

    @property
    def name(self) -> str:
        return "analog"

    def params(self) -> dict[str, float]:
        return {"offset": self.offset, "memory": self.slope, "sigma2": self.sigma**2}

    def equation(self) -> str:
        return f"y = what followed like days, by their season and log(y + {self.offset:.4g})"

    def _logs(self, record: Record) -> Floats:
        return np.asarray(np.log(np.maximum(record.values + self.offset, self.offset / 2)))

    def _futures(self, record: Record, horizon: int) -> Floats:
        """A lead a row, and an analog a column. A future that leaves the record starts it again."""
        z = self._logs(record)
        last = int(np.flatnonzero(~np.isnan(z))[-1])
        change = np.nan_to_num(z - lagged(z, 1))
        turns = (np.arange(len(z)) - last) / self.period
        distance = self.slope**2 * (z - z[last]) ** 2 + self.slope**4 * (change - change[last]) ** 2
        distance /= (STATE_WIDTH * self.sigma) ** 2
        distance += ((turns - np.round(turns)) / SEASON_WIDTH) ** 2
        # Among equal days, such as dry ones with no season, no stretch of the record is preferred.
        distance += 1e-6 * golden_sequence(np.arange(len(z)))
        count = min(round(ANALOGS * sqrt(record.count)), record.count // 2)
        like = np.argsort(np.nan_to_num(distance[:last], nan=np.inf))[:count]
        leads = np.arange(1, horizon + 1)[:, None] + len(z) - 1 - last
        places = wrap_by_cycles(like + leads, len(z), self.period)
        factors = np.exp((z[last] - z[like]) * max(self.slope, 0.0) ** leads)
        futures = record.values[places]
        # What a later storm adds is left as it was.
        return np.asarray(futures + (factors - 1) * np.minimum(futures, record.values[like]))

    def predict(self, record: Record, horizon: int) -> Distribution:
        """A gap in a future takes the value of the analog before, or the median."""
        futures = self._futures(record, horizon)
        source = np.where(np.isnan(futures), 0, np.arange(futures.shape[1]))
        futures = np.take_along_axis(futures, np.maximum.accumulate(source, axis=1), axis=1)
        return Distribution.of_paths(np.nan_to_num(futures, nan=np.nanmedian(record.values)).T)

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        z = self._logs(record)
        return z - self.intercept - self.slope * lagged(z, 1), np.full(len(z), self.sigma)

    def refit(self, record: Record) -> "Analog":
        return _fit(record, self.period)


def _fit(record: Record, period: float) -> Analog:
    seen = dropna(record.values)
    if seen.min() < 0:
        raise ModelError("analog needs values that are never negative")
    offset = float(np.quantile(seen[seen > 0], 0.1)) if seen.any() else 1.0
    z = np.log(record.values + offset)
    before = lagged(z, 1)
    design = np.column_stack([np.ones(len(z)), np.nan_to_num(before)])
    intercept, slope = least_squares(design, z + 0 * before)
    slope = float(np.clip(slope, 0, 0.999))
    sigma = float(np.sqrt(np.nanmean((z - intercept - slope * before) ** 2)))
    return Analog(period, offset, slope, float(intercept), max(sigma, 1e-6))


def identify(record: Record, context: FitContext) -> SearchResult:
    """The season is the year wherever the record holds two, for rain seldom shows one clearly."""
    years = [cycle for cycle in record.calendar.cycles[-1:] if len(record) >= 2 * cycle]
    return SearchResult(
        _fit(record, years[0] if years else climate_period(record, context.seasons))
    )
