"""A model of directions: one model of their east component, and one of their north component."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special

from gaugecast.core.arrays import Floats, dropna, golden_sequence
from gaugecast.core.quantity import FULL_TURN, Quantity, angle_difference
from gaugecast.core.record import Record
from gaugecast.models.base import Forecaster, SearchResult
from gaugecast.models.distribution import Distribution, normal_scores, other_shocks

# The distribution of an angle is taken from this many points of that of its components.
POINTS = 1000


@cache
def _normal_pairs() -> Floats:
    """Evenly spread points of two independent normal variables: a Fibonacci lattice."""
    numbers = np.arange(POINTS) + 0.5
    return np.asarray(special.ndtri([numbers / POINTS, golden_sequence(numbers)]))


def _components(record: Record) -> tuple[Record, Record]:
    radians = np.radians(record.values)
    plain = replace(record, quantity=Quantity("other", -1.0, 1.0))
    return plain.with_values(np.sin(radians)), plain.with_values(np.cos(radians))


def _bearing(east: Floats, north: Floats) -> Floats:
    return np.asarray(np.degrees(np.arctan2(east, north)) % FULL_TURN)


@dataclass(frozen=True)
class Circular(Forecaster, tag="Circular"):
    """Its median lies from 0 to 360, and its other quantiles within half a turn of that."""

    east: Forecaster
    north: Forecaster

    @property
    def name(self) -> str:
        return f"circular {self.east.name}"

    @property
    def persistence(self) -> float:
        return max(self.east.persistence, self.north.persistence)

    def params(self) -> dict[str, float]:
        east = {f"east.{name}": value for name, value in self.east.params().items()}
        return east | {f"north.{name}": value for name, value in self.north.params().items()}

    def equation(self) -> str:
        return (
            f"sin(direction):\n{self.east.equation()}\n\ncos(direction):\n{self.north.equation()}"
        )

    def predict(self, record: Record, horizon: int) -> Distribution:
        east, north = (
            model.predict(part, horizon).pooled
            for model, part in zip((self.east, self.north), _components(record), strict=True)
        )
        centre = _bearing(east.mean, north.mean)
        first, second = _normal_pairs()[..., None]
        points = _bearing(
            east.mean + first * east.summary()[1],
            north.mean + second * north.summary()[1],
        )
        offsets = np.sort(np.abs(angle_difference(points - centre)), axis=0)

        def dependence(shocks: Floats) -> Floats:
            paths = _bearing(east.response_to(shocks), north.response_to(other_shocks(shocks)))
            return normal_scores(angle_difference(paths - centre))

        # The intervals lie evenly about the centre.
        shares = np.linspace(0.5, 1, POINTS).clip(0.5 + 1e-9, 1 - 1e-9)
        knots = special.ndtri(np.append(1 - shares[::-1], shares))
        table = centre + np.vstack([-offsets[::-1], offsets])
        return Distribution.tabulated(centre, knots, table, dependence)

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        east, north = _components(record)
        expected = _bearing(
            east.values - self.east.innovations(east)[0],
            north.values - self.north.innovations(north)[0],
        )
        errors = angle_difference(record.values - expected)
        spread = np.sqrt(np.nansum(errors**2) / max(len(dropna(errors)), 1))
        return errors, np.full(len(errors), spread)

    def refit(self, record: Record) -> "Circular":
        east, north = _components(record)
        return Circular(self.east.refit(east), self.north.refit(north))


def identify_circular(record: Record, identify: Callable[[Record], SearchResult]) -> SearchResult:
    """Identify a model of each component."""
    east, north = map(identify, _components(record))
    note = f"Directions are modelled by their east and north components. {east.note}".strip()
    return SearchResult(Circular(east.estimate, north.estimate), note=note)
