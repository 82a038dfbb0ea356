"""Jumps: changes far beyond all that a record has otherwise done.

A record with floods is judged in logs, and its rises and falls apart, since a river can rise
tenfold in a day but cannot fall so. Any other record is judged in its own unit, but for its falls
to near zero.
"""

from dataclasses import dataclass
from functools import cached_property
from math import exp, inf, log, sqrt

import numpy as np

from gaugecast.analysis.floods import has_floods
from gaugecast.core.arrays import Floats, Ints, Mask, median_of, quantile_of
from gaugecast.core.quantity import Quantity

# A jump is this many times the greatest change that the record has otherwise made.
MARGIN = 1.5
# A new value within the record's range is allowed more, but in logs no more than this factor.
WITHIN_MARGIN = 2.5
WITHIN_FACTOR = 30.0
# A jump is also this many times the mean change, for the greatest of a few changes says little.
MEAN_CHANGES = 7.0
# In logs, it is also a change by this factor.
MIN_FACTOR = 3.0
# A dropout falls under this share of the value before it.
DROPOUT = 0.1
# It is a jump in a record that otherwise always keeps this share from one step to the next.
SAFE_SHARE = 0.35
# So many changes are needed to know what a record does.
MIN_CHANGES = 11
# With fewer changes than this, a jump must be larger in proportion.
AMPLE_CHANGES = 40
# Up to this many steps apart, two values are neighbours. Beyond, the record's range is allowed.
REACH = 3
# Only so many of the largest changes are tried, which bounds the time on a long record.
MAX_JUMPS = 200


def _greatest_sound(sizes: Floats) -> float:
    """The greatest size, but for a few that stand clear of all the others and so are faults."""
    if not len(sizes):
        return inf
    count = min(4 + len(sizes) // 100, len(sizes) // 4)
    top = np.sort(sizes)[::-1][: count + 1]
    clear = np.flatnonzero((top[:-1] > MARGIN * top[1:]) & (top[1:] > 0))
    return float(top[clear[-1] + 1] if len(clear) else top[0])


@dataclass(frozen=True, eq=False)
class Differences:
    """The `values` present in a record, at the positions `at`, and the changes between them.

    Step k leads from value k to value k + 1.
    """

    at: Ints
    values: Floats
    in_logs: bool

    @staticmethod
    def of(values: Floats, quantity: Quantity) -> "Differences":
        """Of a record with gaps."""
        at = np.flatnonzero(~np.isnan(values))
        seen = values[at]
        positive = bool(np.count_nonzero(seen < 0) <= 0.002 * len(seen))
        return Differences(at, seen, quantity.has_ratios and positive and has_floods(seen))

    @cached_property
    def scaled(self) -> Floats:
        """The values on the scale that they are judged on. Zero is half the least that shows."""
        if not self.in_logs:
            return self.values
        amounts = np.abs(np.r_[self.values, np.diff(self.values)])
        resolution = amounts[amounts > 1e-9 * median_of(amounts)].min()
        return np.asarray(np.log(np.maximum(self.values, resolution / 2)))

    @cached_property
    def changes(self) -> Floats:
        """The change over each step, on that scale."""
        return self.scaled[1:] - self.scaled[:-1]

    @cached_property
    def spans(self) -> Ints:
        """How many steps of the calendar each one spans."""
        return self.at[1:] - self.at[:-1]

    @cached_property
    def smallest_jump(self) -> float:
        """No smaller change is a jump, whatever the record's greatest."""
        if self.in_logs:
            return log(MIN_FACTOR)
        sizes = np.sort(np.abs(self.changes))
        usual = sizes[: int(0.98 * len(sizes)) - 1]
        resolution = sizes[min(int(np.searchsorted(sizes, 0, "right")), len(sizes) - 1)]
        return MEAN_CHANGES * float(max(usual.mean(), resolution / 2))

    @cached_property
    def drops(self) -> Mask:
        """The steps that fall to near zero."""
        return np.asarray(np.abs(self.values[1:]) < DROPOUT * self.values[:-1])

    @cached_property
    def runs_dry(self) -> bool:
        """Whether the record has several times dwindled to zero, and not only fallen to it."""
        last_wet = self.values[:-1][(self.values[1:] == 0) & (self.values[:-1] > 0)]
        if len(last_wet) < 3:
            return False
        low = quantile_of(np.sort(self.values[self.values > 0]), 0.1)
        return bool(np.count_nonzero(last_wet <= low) >= max(3, len(last_wet) / 2))

    def _excess_of_drop(self, k: int, stop: int) -> float:
        """Over 1 if, from such a level, the record has otherwise always kept well clear of zero."""
        starts = self.values[:stop]
        like = (starts >= self.values[k] / 2) & (self.spans[:stop] <= REACH)
        if self.spans[k] > REACH or np.count_nonzero(like) < 3 * MIN_CHANGES:
            return 0.0
        others = like & ~self.drops[:stop]
        if np.count_nonzero(like & ~others) > max(3, 0.01 * np.count_nonzero(like)):
            return 0.0
        kept = np.maximum(self.values[1 : stop + 1][others] / starts[others], DROPOUT**2)
        return exp(-_greatest_sound(np.maximum(-np.log(kept), 0))) / SAFE_SHARE

    def _like_steps(self, k: int, stop: int) -> Floats:
        """The sizes of the steps before `stop` that show what step k could be."""
        changes = self.changes[:stop]
        like = self.spans[:stop] <= REACH
        like[k : k + 1] = False
        if not self.in_logs:
            return np.abs(changes[like])
        # Near zero, small changes are large ratios. They say nothing of a river that stands higher.
        starts = self.values[:stop]
        lowest = min(self.values[k] / 2, quantile_of(np.sort(starts), 0.7))
        # But a flood that stays within the record is held only to the sharpest rise of all.
        if self.changes[k] < 0 or self.values[k + 1] > starts.max():
            like &= starts >= lowest
        return np.asarray(np.maximum(np.sign(self.changes[k]) * changes[like], 0))

    def excess(self, k: int, past_only: bool = False) -> float:
        """The size of step k over that of the smallest jump, so that a jump has over 1.

        It is judged by the whole record, or with `past_only` by what came before it.
        """
        stop = k if past_only else len(self.changes)
        size = abs(self.changes[k])
        as_drop = self._excess_of_drop(k, stop) if self.drops[k] and not self.in_logs else 0.0
        if stop < MIN_CHANGES or size <= self.smallest_jump:
            return as_drop
        like = self._like_steps(k, stop)
        # The sharpest rises of a river, and the falls with which it dries up, are its own.
        natural = self.in_logs and (past_only if self.changes[k] > 0 else self.runs_dry)
        greatest = like.max(initial=0.0) if natural else _greatest_sound(like)
        limit = max(MARGIN * max(greatest, self._in_proportion(k)), self.smallest_jump)
        if past_only and self._is_within_record(k):
            wider = WITHIN_MARGIN * greatest
            limit = max(limit, min(wider, log(WITHIN_FACTOR)) if self.in_logs else wider)
        limit *= sqrt(min(self.spans[k], REACH)) * max(AMPLE_CHANGES / stop, 1)
        if self.spans[k] > REACH:
            limit = max(limit, float(np.ptp(self.scaled[: k + 1])))
        return max(float(size / limit), as_drop)

    def _is_within_record(self, k: int) -> bool:
        """Whether step k leads to a value like some before it. No river falls by a jump, though."""
        past = self.values[: k + 1]
        if self.in_logs and self.changes[k] < 0:
            return False
        return bool(past.min() <= self.values[k + 1] <= past.max())

    def _in_proportion(self, k: int) -> float:
        """The greatest recent change, scaled to the level of a record that grows, as prices do."""
        recent = self.values[max(k - 60, 0) : k + 1]
        if self.in_logs or len(recent) < MIN_CHANGES or recent.min() <= max(0.2 * recent[-1], 0):
            return 0.0
        return _greatest_sound(np.abs(np.diff(recent)) / recent[:-1]) * float(recent[-1])

    @cached_property
    def jumps(self) -> list[int]:
        """The steps that are jumps by the whole record, the largest first."""
        if len(self.changes) <= MIN_CHANGES:
            return []
        sizes = np.abs(self.changes)
        large = sizes > self.smallest_jump
        if not large.any() and not self.drops.any():
            return []
        if self.in_logs:  # no step is a jump that would not be one from the highest values
            high = self.values[:-1] >= quantile_of(np.sort(self.values), 0.7)
            for sign in (-1, 1):
                least = MARGIN * _greatest_sound(np.maximum(sign * self.changes[high], 0))
                large &= (sign * self.changes < 0) | (sizes > least)
        else:
            large &= sizes > MARGIN * _greatest_sound(sizes[self.spans <= REACH])
            large |= self.drops
        tried = np.flatnonzero(large)
        tried = tried[np.argsort(-sizes[tried])][:MAX_JUMPS]
        return [k for k in tried.tolist() if self.excess(k) > 1]
