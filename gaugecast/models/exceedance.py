"""The chance of passing a level: at each step, and at any step so far.

The chance at a step is read from the same quantiles as the intervals. Simulated paths add only how
the steps go together: a path passes where its rank among the paths is within that chance.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from gaugecast.core.arrays import Floats
from gaugecast.core.record import Record
from gaugecast.errors import DataError
from gaugecast.models.base import Forecaster
from gaugecast.models.distribution import Prediction

# The distribution is read at these normal scores, so a chance under 3 in 100,000 counts as none.
SCORES = np.linspace(-4, 4, 81)
# With this many paths, a chance is within about a point of its limit. A long horizon gets fewer.
PATHS = 1000
MIN_PATHS = 100
MAX_VALUES = 5_000_000
# Where the chances of all the steps add up to less than this, that sum is close enough.
NEGLIGIBLE = 0.002


@dataclass(frozen=True, eq=False)
class Exceedance:
    """The chances of one forecast, for any level. `prediction` is that of `model` on `record`."""

    model: Forecaster
    record: Record
    prediction: Prediction

    @cached_property
    def _quantiles(self) -> Floats:
        return self.prediction.quantiles(special.ndtr(SCORES))

    @cached_property
    def _ranks(self) -> Floats:
        """From 0 to 1: a lead a row, a path a column."""
        horizon = len(self.prediction.mean)
        count = int(np.clip(MAX_VALUES // horizon, MIN_PATHS, PATHS))
        paths = self.model.ranked_paths(self.record, horizon, count, np.random.default_rng(0))
        ranks = np.empty(paths.shape)
        np.put_along_axis(ranks, paths.argsort(axis=1), (np.arange(count) + 0.5) / count, axis=1)
        return ranks

    def _beyond(self, level: float, sign: int) -> Floats:
        """The chance at each lead of a value strictly beyond a level."""
        quantiles = sign * self._quantiles[::sign]
        within = np.count_nonzero(quantiles <= sign * level, axis=0)
        upper = np.clip(within, 1, len(SCORES) - 1)
        leads = np.arange(quantiles.shape[1])
        low = quantiles[upper - 1, leads]
        high = quantiles[upper, leads]
        share = np.divide(sign * level - low, high - low, np.zeros(len(low)), where=high > low)
        scores = SCORES[upper - 1] + share * (SCORES[1] - SCORES[0])
        return np.select([within == 0, within == len(SCORES)], [1.0, 0.0], special.ndtr(-scores))

    def chances(self, level: float, side: str) -> dict[str, Floats]:
        """`chance` and `chance_by`, of a value "above" or "below" a level."""
        if self.record.quantity.is_angle:
            raise DataError(
                "a direction is neither above nor below another, so it has no threshold"
            )
        sign = 1 if side == "above" else -1
        chance = self._beyond(level, sign)
        least = np.maximum.accumulate(chance)
        most = np.minimum(np.cumsum(chance), 1.0)
        if most[-1] < NEGLIGIBLE:
            return {"chance": chance, "chance_by": most}
        distance = 1 - self._ranks if side == "above" else self._ranks
        passed = np.logical_or.accumulate(distance < chance[:, None], axis=0)
        return {"chance": chance, "chance_by": np.clip(passed.mean(axis=1), least, most)}
