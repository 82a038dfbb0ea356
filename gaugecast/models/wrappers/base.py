"""Models that put another model's forecasts back in the user's unit, and within its bounds."""

from dataclasses import dataclass, replace
from functools import partial
from math import inf, log

import numpy as np

from gaugecast.analysis.floods import has_floods
from gaugecast.analysis.stats.hypothesis import HypothesisTest
from gaugecast.core.arrays import Floats, Times, dropna
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import Forecaster
from gaugecast.models.distribution import Prediction

# No quantile is more than this many times the greatest flood on record, or the median.
MAX_FLOOD = 3.0


@dataclass(frozen=True)
class Wrapper(Forecaster):
    """A model that hands all to an inner one, on the record that `transform` gives."""

    inner: Forecaster

    def transform(self, record: Record) -> Record:
        """The record as the inner model sees it."""
        return record

    def inverse_transform(self, prediction: Prediction) -> Prediction:
        """The inner model's forecast, as this one gives it."""
        return prediction

    @property
    def name(self) -> str:
        return self.inner.name

    @property
    def terms(self) -> int:
        return self.inner.terms

    @property
    def persistence(self) -> float:
        return self.inner.persistence

    def params(self) -> dict[str, float]:
        return self.inner.params()

    def equation(self) -> str:
        return self.inner.equation()

    def predict(self, record: Record, horizon: int) -> Prediction:
        return self.inverse_transform(self.inner.predict(self.transform(record), horizon))

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        return self.inner.innovations(self.transform(record))

    def simulate(
        self, record: Record, horizon: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        return self.inner.simulate(self.transform(record), horizon, paths, rng)

    def refit(self, record: Record) -> Forecaster:
        return replace(self, inner=self.inner.refit(self.transform(record)))

    def loglik(self, record: Record) -> float:
        return self.inner.loglik(self.transform(record))

    def standard_errors(self, record: Record) -> dict[str, float]:
        return self.inner.standard_errors(self.transform(record))

    def evidence(self, record: Record) -> list[HypothesisTest]:
        return self.inner.evidence(self.transform(record))

    def future(self, record: Record, horizon: int) -> Times:
        return self.inner.future(self.transform(record), horizon)


@dataclass(frozen=True)
class Recent(Wrapper, tag="Recent"):
    """A model that sees only the last `length` steps, where more history would add only time."""

    length: int

    def transform(self, record: Record) -> Record:
        return record.recent(self.length)

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        errors, sd = super().innovations(record)
        earlier = np.full(len(record) - len(errors), np.nan)
        return np.append(earlier, errors), np.append(earlier, sd)


@dataclass(frozen=True)
class Unlogged(Wrapper, tag="Unlogged"):
    """A model of the values themselves, among models of their logs. `floor` keeps a log finite."""

    floor: float

    def transform(self, record: Record) -> Record:
        return record.with_values(np.exp(record.values))

    def _logs(self, values: Floats) -> Floats:
        return np.asarray(np.log(np.maximum(values, self.floor)))

    def equation(self) -> str:
        return f"on the values, not their logs:\n{self.inner.equation()}"

    def inverse_transform(self, prediction: Prediction) -> Prediction:
        median = np.maximum(prediction.median, self.floor)
        return Prediction.around(np.log(median), np.minimum(prediction.spread / median, 2.0))

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        errors, sd = super().innovations(record)
        expected = self._logs(np.exp(record.values) - errors)
        return record.values - expected, sd / np.exp(expected)

    def simulate(
        self, record: Record, horizon: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        return self._logs(super().simulate(record, horizon, paths, rng))


def back_transformed(model: Forecaster, prediction: Prediction) -> Prediction:
    """A forecast on the scale of a model's core, put back in the user's unit and bounds."""
    if isinstance(model, Wrapper):
        return model.inverse_transform(back_transformed(model.inner, prediction))
    return prediction


def log_record(record: Record, floor: float, offset: float = 0.0) -> Record:
    """log(y + offset), where a sum under `floor` counts as `floor`."""
    return record.with_values(np.log(np.maximum(record.values + offset, floor)))


def log_floor(record: Record, offset: float = 0.0) -> float:
    """Half the least value, so that a zero that comes later is merely a very low value."""
    least = float(np.nanmin(record.values)) + offset
    if least <= 0:
        raise ModelError('logs need values above zero; set transform = "none"')
    return least / 2


@dataclass(frozen=True)
class LogTransformed(Wrapper, tag="Logged"):
    """A model of log(y + offset). Parameters and residuals are those of the logs.

    In logs, the rise from a trickle to a flood is as likely from the top of a flood. So for a
    series with floods, whose greatest log is `peak`, what passes that and the median is held back.
    """

    floor: float
    offset: float = 0.0
    peak: float | None = None

    @staticmethod
    def of(inner: Forecaster, record: Record, offset: float = 0.0) -> "LogTransformed":
        """Around a model of this record's logs."""
        peak = log(np.nanmax(record.values) + offset) if has_floods(record.values) else None
        return LogTransformed(inner, log_floor(record, offset), offset, peak)

    def transform(self, record: Record) -> Record:
        return log_record(record, self.floor, self.offset)

    def _exponentiate(self, logs: Floats, ceiling: Floats | None = None) -> Floats:
        if ceiling is not None:
            excess = np.maximum(logs - ceiling, 0)
            logs = logs - excess + log(MAX_FLOOD) * np.tanh(excess / log(MAX_FLOOD))
        values = np.exp(np.minimum(logs, 300)) - self.offset
        # Logs can only creep toward zero, so for a series that runs dry a trickle is zero.
        return np.where(values < self.offset / 2, 0.0, values)

    @property
    def name(self) -> str:
        return f"log {self.inner.name}"

    def equation(self) -> str:
        subject = f"value + {self.offset:.4g}" if self.offset else "value"
        return f"y = log({subject})\n{self.inner.equation()}"

    def inverse_transform(self, prediction: Prediction) -> Prediction:
        ceiling = None if self.peak is None else np.maximum(prediction.median, self.peak)
        return prediction.map(partial(self._exponentiate, ceiling=ceiling))

    def simulate(
        self, record: Record, horizon: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        logs = super().simulate(record, horizon, paths, rng)
        if self.peak is None:
            return self._exponentiate(logs)
        median = self.inner.predict(self.transform(record), horizon).median
        return self._exponentiate(logs, np.maximum(median, self.peak)[:, None])

    def ranked_paths(
        self, record: Record, horizon: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        return self.inner.ranked_paths(self.transform(record), horizon, paths, rng)

    def loglik(self, record: Record) -> float:
        """With the Jacobian, so that it is the likelihood of the values themselves."""
        logs = self.transform(record)
        counted = ~np.isnan(self.inner.innovations(logs)[0])
        return self.inner.loglik(logs) - float(logs.values[counted].sum())


@dataclass(frozen=True)
class Bounded(Wrapper, tag="Bounded"):
    """A model whose forecasts are held between two bounds; None is no bound."""

    lower: float | None
    upper: float | None

    def _clip(self, values: Floats) -> Floats:
        lower = -inf if self.lower is None else self.lower
        return np.clip(values, lower, inf if self.upper is None else self.upper)

    def inverse_transform(self, prediction: Prediction) -> Prediction:
        free = prediction
        # What the bounds add to the mean, from evenly spaced quantiles; nothing if they are far.
        spaced = free.quantiles((np.arange(25) + 0.5) / 25)
        mean = self._clip(free.mean + (self._clip(spaced) - spaced).mean(axis=0))
        return Prediction(mean, lambda wanted: self._clip(free.quantiles(wanted)))

    def simulate(
        self, record: Record, horizon: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        return self._clip(self.inner.simulate(record, horizon, paths, rng))

    def ranked_paths(
        self, record: Record, horizon: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        return self.inner.ranked_paths(record, horizon, paths, rng)


def bounded(
    model: Forecaster, record: Record, lower: float | None, upper: float | None
) -> Forecaster:
    """Hold a model to the bounds given, else the natural ones. What was never negative stays so."""
    if lower is None:
        lower = 0.0 if dropna(record.values).min() >= 0 else record.quantity.lower
    if upper is None:
        upper = record.quantity.upper
    lower, upper = (None if bound is None or np.isinf(bound) else bound for bound in (lower, upper))
    return model if lower is None and upper is None else Bounded(model, lower, upper)
