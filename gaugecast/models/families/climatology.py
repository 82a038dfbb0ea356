"""The `climatology` family: each season's mean and spread."""

from dataclasses import dataclass

import numpy as np

from gaugecast.analysis.seasonality.seasonal_means import SeasonalMoments
from gaugecast.analysis.seasonality.seasons import Seasons
from gaugecast.core.arrays import Floats
from gaugecast.core.record import Record
from gaugecast.models.base import FitContext, Forecaster, SearchResult
from gaugecast.models.distribution import Distribution, independent
from gaugecast.models.families.naive import MIN_FREEDOM
from gaugecast.models.serialization import Serializable


@dataclass(frozen=True)
class SeasonalMeans(SeasonalMoments, Serializable, tag="Normals"):
    """A climate, as a part of a model."""

    @staticmethod
    def fit(record: Record, period: float, terms: int | None = None) -> "SeasonalMeans":
        """See `SeasonalMoments.of`."""
        return SeasonalMeans(**vars(SeasonalMoments.of(record, period, terms)))


def climate_period(record: Record, seasons: Seasons) -> float:
    """The main season; else the year, if the record holds two; else 1."""
    years = [cycle for cycle in record.calendar.cycles[-1:] if len(record) >= 2 * cycle]
    return seasons.main if seasons.main > 1 or not years else years[0]


@dataclass(frozen=True)
class Climatology(Forecaster, tag="Climatology"):
    """y = its season's mean + ε. `cycles` is how many values each mean stands on."""

    normals: SeasonalMeans
    cycles: float

    @property
    def name(self) -> str:
        return "climatology"

    def params(self) -> dict[str, float]:
        mean, sd = self.normals.at(np.arange(max(round(self.normals.period), 1)))
        return {"mean": float(mean.mean()), "sigma2": float(np.mean(sd**2))}

    def equation(self) -> str:
        period = self.normals.period
        season = f" of its season, of {period:.6g}" if period > 1 else ""
        return f"y = the mean{season} + ε"

    def predict(self, record: Record, horizon: int) -> Distribution:
        mean, sd = self.normals.at(record.ticks(horizon)[-horizon:])
        freedom = max(self.cycles - 1, MIN_FREEDOM)
        return Distribution.normal(mean, sd * np.sqrt(1 + 1 / self.cycles), independent, freedom)

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        mean, sd = self.normals.at(record.ticks())
        return record.values - mean, sd

    def refit(self, record: Record) -> "Climatology":
        return _fit(record, self.normals.period)


def _fit(record: Record, period: float) -> Climatology:
    return Climatology(SeasonalMeans.fit(record, period), max(record.count / period, 1.0))


def steady(record: Record) -> Climatology:
    """The mean of the whole record."""
    return _fit(record, 1)


def identify(record: Record, context: FitContext) -> SearchResult:
    """Without a season, it is the mean of the record."""
    return SearchResult(_fit(record, climate_period(record, context.seasons)))
