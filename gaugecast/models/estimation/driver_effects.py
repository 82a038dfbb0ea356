"""Drivers that act at once and through their recent means, as weather does on the sea."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from gaugecast.core.arrays import Floats, exponential_mean
from gaugecast.core.record import Record
from gaugecast.models.base import floats


@dataclass(frozen=True)
class DriverEffects:
    """Each of the `drivers` is taken about its `centres`. Its `effects` weigh it, and its
    exponential means over those of `memories`, in days, that are longer than a step."""

    drivers: tuple[str, ...]
    centres: tuple[float, ...]
    memories: tuple[float, ...]
    effects: tuple[tuple[float, ...], ...]

    @staticmethod
    def fit(
        record: Record, memories: tuple[float, ...], solve: Callable[[Floats], Floats]
    ) -> "DriverEffects":
        """Those of all a record's drivers. `solve` gives the weights of the terms, a step a row."""
        names = tuple(record.drivers)
        centres = tuple(float(np.nanmean(record.driver(name))) for name in names)
        blank = DriverEffects(names, centres, memories, ())
        if not names:
            return blank
        moves = blank._departures(record, 0).values()
        terms = np.column_stack([term for own in moves for term in blank._terms(record, own)])
        return replace(blank, effects=tuple(map(floats, solve(terms).reshape(len(names), -1))))

    def _terms(self, record: Record, values: Floats) -> list[Floats]:
        spans = [days / record.calendar.days for days in self.memories]
        means = (exponential_mean(values, steps, axis=0) for steps in spans if steps > 1.001)
        return [values, *means]

    def _departures(self, record: Record, horizon: int) -> dict[str, Floats]:
        """A driver that is missing counts as its mean."""
        return {
            name: np.nan_to_num(record.driver(name, horizon) - centre)
            for name, centre in zip(self.drivers, self.centres, strict=True)
        }

    def driven_by(self, record: Record, moves: Mapping[str, Floats]) -> Floats:
        """What these departures of the drivers add, a step a row."""
        total = np.zeros_like(next(iter(moves.values())))
        for name, effects in zip(self.drivers, self.effects, strict=True):
            for effect, term in zip(effects, self._terms(record, moves[name]), strict=True):
                total += effect * term
        return total

    def driven(self, record: Record, horizon: int = 0) -> Floats:
        """What the drivers add at each step of a record, and of `horizon` more."""
        moves = self._departures(record, horizon)
        return self.driven_by(record, moves) if moves else np.zeros(len(record) + horizon)

    def total_effects(self) -> dict[str, float]:
        """What a unit of each driver adds, once it has lasted."""
        return {name: sum(own) for name, own in zip(self.drivers, self.effects, strict=True)}
