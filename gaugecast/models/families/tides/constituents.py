"""The astronomical tide: UTide's constituents, with its nodal corrections.

`utide.solve` works these out at every instant, and holds the whole design at once: 660 MB for five
hourly years. Here they are taken every few days, and the normal equations are summed by blocks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from utide import constit_index_dict, ut_constants
from utide.harmonics import ut_E

from gaugecast.core.arrays import Floats, Times
from gaugecast.core.calendar import DAY, TIDE_DAYS, YEAR_DAYS, micros
from gaugecast.models.base import floats
from gaugecast.models.serialization import Serializable

BLOCK = 10_000
# Nodal corrections move by under 0.02% in half this many days.
ANCHOR_DAYS = 8
# UTide counts days from the year 1.
EPOCH = 719_163


def days(times: Times) -> Floats:
    """Days since 1970."""
    return micros(times) / DAY


def frequencies(names: Sequence[str]) -> Floats:
    """In cycles a day."""
    return np.asarray(24 * ut_constants.const.freq[[constit_index_dict[name] for name in names]])


def resolved(span: float, step: float) -> tuple[str, ...]:
    """The constituents that a record of `span` days tells apart (Rayleigh's rule), and that its
    step can show."""
    const = ut_constants.const
    return tuple(const.name[(24 * const.df * span >= 1) & (24 * const.freq * step < 0.5)].tolist())


def aliased(span: float) -> tuple[str, ...]:
    """For one value a tide, where every frequency is folded to under half a cycle a tide: the main
    constituents first, then any other that falls apart from all those before it."""
    const = ut_constants.const
    main = ["M2", "N2", "S2", "K1", "O1", "K2", "P1", "NU2", "SA", "SSA", "Q1", "L2", "2N2", "MU2"]
    kept = []
    folded = [0.0]
    for name in dict.fromkeys([*main, *const.name[const.df > 0], *const.name]):
        cycles = float(frequencies([name])[0]) * TIDE_DAYS
        own = abs(cycles - round(cycles))
        if min(abs(own - other) for other in folded) * span / TIDE_DAYS >= 0.9:
            kept.append(str(name))
            folded.append(own)
    return tuple(kept)


def _waves(at: Floats, names: Sequence[str], latitude: float) -> Floats:
    """The cosine of each constituent's corrected argument, and then the sine of each."""
    anchors, nearest = np.unique(np.round(at / ANCHOR_DAYS) * ANCHOR_DAYS, return_inverse=True)
    numbers = [constit_index_dict[name] for name in names]
    speeds = frequencies(names)
    # UTide's satellites divide by the sine of the latitude.
    there = ut_E(anchors + EPOCH, 0.0, speeds, numbers, latitude or 5.0, [False] * 4, None)
    both = there[nearest] * np.exp(2j * np.pi * np.outer(at - anchors[nearest], speeds))
    return np.hstack([both.real, both.imag])


@dataclass(frozen=True)
class Constituents(Serializable, tag="Constituents"):
    """`coefficients` are the mean at the day `middle`, the rise in a year, the cosines, the
    sines."""

    names: tuple[str, ...]
    latitude: float
    middle: float
    coefficients: tuple[float, ...] = ()

    def _design(self, at: Floats) -> Floats:
        line = np.column_stack([np.ones(len(at)), (at - self.middle) / YEAR_DAYS])
        return np.hstack([line, _waves(at, self.names, self.latitude)])

    @staticmethod
    def fit(at: Floats, values: Floats, names: tuple[str, ...], latitude: float) -> "Constituents":
        """By least squares. Under two years, a rise cannot be told from the seasons, and is left
        out."""
        seen = ~np.isnan(values)
        at = at[seen]
        values = values[seen]
        size = 2 + 2 * len(names)
        blank = Constituents(names, latitude, float(at.mean()))
        centre = float(values.mean())
        gram = np.zeros((size, size))
        moments = np.zeros(size)
        for first in range(0, len(at), BLOCK):
            design = blank._design(at[first : first + BLOCK])
            design[:, 1] *= np.ptp(at) >= 2 * YEAR_DAYS
            gram += design.T @ design
            moments += design.T @ (values[first : first + BLOCK] - centre)
        # A ridge worth one value holds the constituents that gaps leave open.
        found = np.linalg.solve(gram + 0.5 * np.eye(size), moments)
        found[0] += centre
        return Constituents(names, latitude, blank.middle, floats(np.asarray(found)))

    def at(self, at: Floats) -> Floats:
        """The tide at these days."""
        blocks = (self._design(at[first : first + BLOCK]) for first in range(0, len(at), BLOCK))
        return np.concatenate([design @ np.array(self.coefficients) for design in blocks])

    @cached_property
    def harmonics(self) -> dict[str, tuple[float, float]]:
        """Each amplitude and its Greenwich phase lag in degrees, the largest first."""
        cosines, sines = np.reshape(self.coefficients[2:], (2, -1))
        sizes = np.hypot(cosines, sines)
        lags = np.degrees(np.arctan2(sines, cosines)) % 360
        return {self.names[k]: (float(sizes[k]), float(lags[k])) for k in np.argsort(-sizes)}
