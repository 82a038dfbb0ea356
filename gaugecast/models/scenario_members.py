"""A model run over each member of a scenario, the members being equally likely."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from gaugecast.core.arrays import Floats
from gaugecast.core.record import Record
from gaugecast.models.base import Forecaster
from gaugecast.models.distribution import Prediction
from gaugecast.models.estimation.regressors import driver
from gaugecast.models.wrappers.base import Wrapper

# Each member's distribution is read at these normal scores.
SCORES = np.linspace(-4.5, 4.5, 61)

Futures = tuple[Mapping[str, Floats], ...]


def _mixture(predictions: list[Prediction]) -> Prediction:
    """At each lead, the mean of the distribution functions, on a grid of all the quantiles."""
    quantiles = np.array([each.quantiles(special.ndtr(SCORES)) for each in predictions])
    edges = special.ndtr(np.r_[-np.inf, (SCORES[1:] + SCORES[:-1]) / 2, np.inf])
    masses = np.tile(np.diff(edges), len(predictions)) / len(predictions)
    values = quantiles.reshape(len(masses), -1).T
    order = values.argsort(axis=1, kind="stable")
    values = np.take_along_axis(values, order, axis=1)
    below = np.cumsum(masses[order], axis=1) - masses[order] / 2

    def mixed(wanted: Floats) -> Floats:
        rows = zip(below, values, strict=True)
        return np.column_stack([np.interp(wanted, chances, own) for chances, own in rows])

    return Prediction(np.mean([each.mean for each in predictions], axis=0), mixed)


@dataclass(frozen=True)
class OverMembers(Wrapper):
    """`futures` hold each member's drivers from the record's end on. It is never stored."""

    futures: Futures

    def _records(self, record: Record) -> Iterator[Record]:
        for future in self.futures:
            drivers = {
                name: np.append(driver(record, name), future[name]) for name in record.drivers
            }
            yield replace(record, drivers=drivers)

    def predict(self, record: Record, horizon: int) -> Prediction:
        return _mixture([self.inner.predict(own, horizon) for own in self._records(record)])

    def simulate(
        self, record: Record, horizon: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        each = -(-paths // len(self.futures))
        drawn = np.hstack(
            [self.inner.simulate(own, horizon, each, rng) for own in self._records(record)]
        )
        return drawn[:, rng.permutation(drawn.shape[1])[:paths]]


def over_members(model: Forecaster, futures: Futures) -> Forecaster:
    """The model, over the members of a scenario if it has several."""
    return OverMembers(model, futures) if len(futures) > 1 else model
