"""The forecasts that any model must beat: the last value, and the value a season ago."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gaugecast.analysis.seasonality.seasons import MAX_WHOLE_PERIOD, Seasons
from gaugecast.core.arrays import Floats, Ints, dropna
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import FitContext, Forecaster, SearchResult
from gaugecast.models.distribution import Distribution, linear

# With fewer degrees of freedom, Student's law has no variance, and its intervals no use.
MIN_FREEDOM = 3
# The lunar day, in days, and how many of them a spectrum needs to tell it from the solar day.
LUNAR_DAY = 1.03505
FEW_DAYS = 6


@dataclass(frozen=True)
class Naive(Forecaster, tag="Naive"):
    """y(t) = y(t − period) + ε. Errors are Student's, so a short record gets wide intervals."""

    period: int
    sigma: float
    freedom: int

    @property
    def name(self) -> str:
        return "naive" if self.period == 1 else "seasonal-naive"

    def params(self) -> dict[str, float]:
        return {"sigma2": self.sigma**2}

    def equation(self) -> str:
        return f"y(t) = y(t − {self.period}) + ε,  σ = {self.sigma:.5g}"

    def _earlier(self, values: Floats, horizon: int) -> tuple[Floats, Ints]:
        """For each position, the last value present in its season, and how many seasons ago."""
        total = len(values) + horizon
        rows = -(-total // self.period) + 1
        source = np.full(rows * self.period, -1)
        source[self.period :][: len(values)] = np.where(
            np.isnan(values), -1, np.arange(len(values))
        )
        source = np.maximum.accumulate(source.reshape(rows, self.period)).ravel()[:total]
        return np.where(source < 0, np.nan, values[source]), (
            np.arange(total) - source
        ) // self.period

    def predict(self, record: Record, horizon: int) -> Distribution:
        earlier, seasons = self._earlier(record.values, horizon)
        mean = earlier[-horizon:]
        ago = seasons[-horizon:]
        if np.isnan(mean).any():
            raise ModelError(f"{self.name} cannot forecast a season that was never observed")
        leads = np.arange(horizon)
        # The first season's shocks stand for all that came since its values were last seen.
        sizes = np.where(leads < self.period, np.sqrt(ago), 1.0)
        dependence = linear(1.0 * (leads % self.period == 0), sizes)
        return Distribution.normal(mean, self.sigma * np.sqrt(ago), dependence, self.freedom)

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        earlier, ago = self._earlier(record.values, 0)
        return record.values - earlier, self.sigma * np.sqrt(ago)

    def refit(self, record: Record) -> "Naive":
        errors, sd = replace(self, sigma=1.0).innovations(record)
        steps = dropna(errors / np.maximum(sd, 1))
        # One value tells nothing of its changes: allow that the next may be half as large again.
        sigma = np.sqrt(np.mean(steps**2)) if len(steps) else np.nanmax(np.abs(record.values)) / 2
        return Naive(self.period, float(sigma), max(len(steps), MIN_FREEDOM))


def identify(record: Record, context: FitContext) -> SearchResult:
    """The `naive` family."""
    return SearchResult(Naive(1, 1.0, MIN_FREEDOM).refit(record))


def mean_change(values: Floats, lag: int) -> float:
    """The mean absolute error of repeating the value `lag` steps before."""
    changes = dropna(np.abs(values[lag:] - values[:-lag]))
    return float(changes.mean()) if len(changes) else np.inf


def best_repeat(record: Record, seasons: Seasons) -> int:
    """The whole period; else the lag, of one to three cycles, at which the record best repeats."""
    if seasons.period > 1:
        return seasons.period
    cycle = next(iter(seasons.cycles or record.calendar.cycles), 1)
    several = [times for times in (2, 3) if 2 * times * cycle <= len(record)]
    lags = [round(times * cycle) for times in (1, *several)]
    if cycle > MAX_WHOLE_PERIOD:
        return lags[0]
    return min(lags, key=partial(mean_change, record.values))


def lunar_repeat(record: Record, context: FitContext) -> int | None:
    """The steps of a lunar day, for a few days of tide, whose spectrum cannot show that cycle."""
    if record.calendar.unit != "second":
        return None
    lunar, solar = (round(days / record.calendar.days) for days in (LUNAR_DAY, 1))
    if context.settings.period or not 1.5 * lunar <= record.count < FEW_DAYS * lunar or solar < 12:
        return None
    others = min(mean_change(record.values, solar), mean_change(record.values, solar // 4) / 2)
    return lunar if mean_change(record.values, lunar) < others else None


def identify_seasonal(record: Record, context: FitContext) -> SearchResult:
    """The `seasonal-naive` family."""
    period = lunar_repeat(record, context) or best_repeat(record, context.seasons)
    if period < 2:
        raise ModelError("seasonal-naive needs a season, and none was found; set period")
    if len(record) <= period:
        raise ModelError(f"seasonal-naive needs more than one season of {period} values")
    return SearchResult(Naive(period, 1.0, MIN_FREEDOM).refit(record))
