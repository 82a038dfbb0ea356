"""The `direct` family: a robust regression of the seasonal anomaly for each lead.

An ARIMA is fitted one step ahead and then iterated, so a flaw in it grows with the lead. A direct
forecast fits each lead for itself (Marcellino, Stock and Watson 2006).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gaugecast.analysis.seasonality.fourier import fourier_terms, harmonics
from gaugecast.core.arrays import Floats, Ints, exponential_mean, is_flat, last_present
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import FitContext, Forecaster, SearchResult, floats
from gaugecast.models.distribution import Prediction, at_leads, unit_errors
from gaugecast.models.estimation.lead_regression import huber, log_sizes
from gaugecast.models.families.climatology import SeasonalMeans, climate_period

MIN_VALUES = 48
# The anomaly is averaged over those of these numbers of steps that the record holds 20 times.
SPANS = (2, 6, 20, 60, 200)
# The size of the last changes is averaged over this many steps.
UNREST_SPAN = 10
# The main weights and the size of the errors follow this many harmonics of the season.
HARMONICS = 2
# A weight is held toward zero as if by this many cases, and its seasonal part by ten times as many.
RIDGE = 30.0
SEASONAL_RIDGE = 300.0
# Each regression has at most this many of the latest cases.
MAX_CASES = 8000
# The mean absolute error of normal errors is this share of their standard deviation.
_MEAN_SIZE = (2 / np.pi) ** 0.5


@dataclass(frozen=True)
class Direct(Forecaster, tag="Direct"):
    """At each of `leads`: the `weights` of the predictors, and the `sizes` that give the log of the
    mean absolute error. Anomalies are taken from `normals`, and counted in `unit`."""

    normals: SeasonalMeans
    unit: float
    spans: tuple[int, ...]
    leads: tuple[int, ...] = ()
    weights: tuple[tuple[float, ...], ...] = ()
    sizes: tuple[tuple[float, ...], ...] = ()

    @property
    def name(self) -> str:
        return "direct"

    def _terms(self) -> dict[str, float]:
        """The weights one step ahead, in the mean over the seasons."""
        means = [f"excess over its mean of {span} steps" for span in self.spans]
        names = ["last anomaly", "its last change", *means, "last rise", "rise before"]
        return dict(zip(names, self.weights[0][1:], strict=False))

    def params(self) -> dict[str, float]:
        sigma = self.unit * np.exp(self.sizes[0][0]) / _MEAN_SIZE
        return self._terms() | {"sigma2": float(sigma**2)}

    def equation(self) -> str:
        terms = [f"{weight:.3g} × {name}" for name, weight in self._terms().items()]
        right = "\n  + ".join(["the season's mean", *terms])
        return f"a step ahead, y = {right}".replace("+ -", "− ")

    def anomalies(self, record: Record) -> Floats:
        """The values less their season's mean."""
        return (record.values - self.normals.at(record.ticks())[0]) / self.unit

    def states(self, record: Record) -> Floats:
        """What is known after each step: the terms of `_terms`, and last the log of the unrest."""
        last = last_present(record.values)
        anomaly = np.nan_to_num(self.anomalies(record)[last])
        change = np.diff(anomaly, prepend=anomaly[0])
        rise = np.nan_to_num(np.maximum(np.diff(record.values[last], prepend=np.nan), 0))
        excesses = [anomaly - exponential_mean(anomaly, span) for span in self.spans]
        rises = [rise / self.unit, np.append(0, rise[:-1]) / self.unit]
        unrest = np.log(exponential_mean(np.abs(change), UNREST_SPAN) + 0.01)
        return np.column_stack([anomaly, change, *excesses, *rises, unrest])

    def designs(self, states: Floats, ticks: Ints) -> tuple[Floats, Floats]:
        """The predictors of the anomalies at these ticks, and those of their errors' size."""
        waves = fourier_terms(ticks, harmonics(self.normals.period, HARMONICS))
        ones = np.ones(len(ticks))
        seasonal = [states[:, [column]] * waves for column in (0, 1, 2 + len(self.spans) // 2)]
        return (
            np.column_stack([ones, states[:, :-1], waves, *seasonal]),
            np.column_stack([ones, states[:, -1], waves]),
        )

    @cached_property
    def _tables(self) -> tuple[Floats, Floats]:
        return np.array(self.weights), np.array(self.sizes)

    def _moments(self, states: Floats, ticks: Ints, leads: Ints) -> tuple[Floats, Floats]:
        anomaly, log_size = (
            np.sum(design * at_leads(table, self.leads, leads), axis=1)
            for design, table in zip(self.designs(states, ticks), self._tables, strict=True)
        )
        mean = self.normals.at(ticks)[0] + self.unit * anomaly
        return mean, self.unit * np.exp(log_size) / _MEAN_SIZE

    def _ahead(self, record: Record, horizon: int) -> tuple[Floats, Floats]:
        """The leads count from the last value that is present."""
        last = int(last_present(record.values)[-1])
        known = record.cut(0, last + 1).tail(6 * max(*self.spans, UNREST_SPAN))
        states = np.tile(self.states(known)[-1], (horizon, 1))
        ticks = record.end + np.arange(horizon)
        return self._moments(states, ticks, ticks - record.start - last)

    def predict(self, record: Record, horizon: int) -> Prediction:
        return Prediction.around(*self._ahead(record, horizon))

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        last = last_present(record.values)[:-1]
        leads = np.arange(1, len(record)) - last
        mean, sd = self._moments(self.states(record)[last], record.ticks()[1:], leads)
        return record.values - np.append(np.nan, mean), np.append(np.nan, sd)

    def simulate(
        self, record: Record, horizon: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        mean, sd = self._ahead(record, horizon)
        growth = np.maximum.accumulate(sd)
        return np.asarray(mean[:, None] + sd[:, None] * unit_errors(growth, paths, rng))

    def refit(self, record: Record) -> "Direct":
        return _fit(record, self.normals.period)


def _leads(record: Record, period: float) -> list[int]:
    """The first four, and then leads that double, as far as a cycle or a tenth of the record."""
    farthest = min(max(period, record.calendar.horizon), record.count / 10)
    return [1, 2, 3, 4, *(lead for k in range(1, 12) if (lead := 4 * 2**k) < 1.5 * farthest)]


def _fit(record: Record, period: float) -> Direct:
    if record.count < MIN_VALUES:
        raise ModelError(f"direct needs {MIN_VALUES} values, and there are {record.count}")
    spans = tuple(span for span in SPANS if 20 * span <= record.count)
    model = Direct(SeasonalMeans.fit(record, period), 1.0, spans)
    anomalies = model.anomalies(record)
    if is_flat(anomalies, float(np.nanmax(np.abs(record.values)))):
        raise ModelError(f'"{record.name}" never departs from its season; use climatology')
    model = replace(model, unit=float(np.nanstd(anomalies)))
    anomalies /= model.unit
    states = model.states(record)
    weights = []
    sizes = []
    leads = _leads(record, period)
    for lead in leads:
        origins = np.flatnonzero(~np.isnan(anomalies[:-lead] + anomalies[lead:]))[-MAX_CASES:]
        if len(origins) < MIN_VALUES / 2:
            raise ModelError(f"direct has too few pairs of values that lie {lead} steps apart")
        design, unrest = model.designs(states[origins], record.start + origins + lead)
        ridges = np.where(np.arange(design.shape[1]) < states.shape[1], RIDGE, SEASONAL_RIDGE)
        # Far leads overlap, so they hold fewer independent cases.
        ridges *= max(lead / 8, 1)
        ridges[:2] = 1e-3
        weights.append(huber(design, anomalies[origins + lead], ridges))
        sizes.append(log_sizes(unrest, anomalies[origins + lead] - design @ weights[-1]))
    return replace(
        model,
        leads=tuple(leads),
        weights=tuple(map(floats, weights)),
        sizes=tuple(map(floats, sizes)),
    )


def identify(record: Record, context: FitContext) -> SearchResult:
    """Without a season, the anomalies are taken from the mean."""
    return SearchResult(_fit(record, climate_period(record, context.seasons)))
