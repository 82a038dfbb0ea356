"""Whether a driver, a neighbour or a holiday explains a jump, which is then no fault."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from gaugecast.core.arrays import Floats, Ints, Mask, lagged

# A driver may act up to this many steps later.
MAX_LAG = 2
# A series counts if its changes go with the series' by this many standard errors.
MIN_Z = 4.0
# It explains a change of which it predicts this share.
MIN_SHARE = 0.3
# A holiday explains a change of up to this share of the level.
HOLIDAY_SHARE = 0.85


def _robust_slope(x: Floats, y: Floats) -> float:
    """The weighted median of y/x, which no fault in y can move. 0 if their signs are unrelated."""
    moving = (x != 0) & (y != 0) & ~np.isnan(x)
    x = x[moving]
    y = y[moving]
    if len(x) < 8:
        return 0.0
    ranks = np.abs(x).argsort().argsort() + 1.0
    agreement = ranks @ np.sign(x * y) / np.sqrt(ranks @ ranks)
    if abs(agreement) < MIN_Z:
        return 0.0
    order = np.argsort(y / x)
    weights = np.cumsum(np.abs(x)[order])
    return float((y / x)[order][np.searchsorted(weights, weights[-1] / 2)])


class RelatedSeries:
    """A record's drivers, references and holidays, on its grid.

    Most records have no jump, so the series are loaded on demand.
    """

    def __init__(
        self, load: Callable[[], Sequence[Floats]] = tuple, holidays: Mask | None = None
    ) -> None:
        self._load = load
        self._holidays = holidays

    @cached_property
    def _series(self) -> Sequence[Floats]:
        return self._load()

    def explained_changes(self, at: Ints, values: Floats) -> Mask:
        """For each step between these values, which lie at `at`: whether it is explained."""
        changes = np.diff(values)
        explained = np.zeros(len(changes), bool)
        if self._holidays is not None:
            near = self._holidays[at[1:]] | self._holidays[at[:-1]]
            sizes = np.maximum(np.abs(values[1:]), np.abs(values[:-1]))
            explained |= near & (np.abs(changes) < HOLIDAY_SHARE * sizes)
        for other in self._series:
            for lag in range(MAX_LAG + 1):
                moves = np.diff(lagged(other, lag)[at])
                predicted = _robust_slope(moves, changes) * np.nan_to_num(moves)
                explained |= predicted * changes > MIN_SHARE * changes**2
        return explained
