"""What a station would have read, by its neighbours; and its gaps, filled with that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaugecast.analysis.homogenization.correction import correct_all, reversed_step
from gaugecast.analysis.homogenization.rupture import Rupture
from gaugecast.core.alignment import align, can_align
from gaugecast.core.arrays import Floats, group_means
from gaugecast.core.changes import Changes
from gaugecast.core.record import Record

# A month has its own offset from a neighbour once they have shared it for this many years.
MIN_YEARS = 5


@dataclass(frozen=True)
class Neighbour:
    """A neighbour's record without its steps, and its share of the weight.

    A station moves by `gain` when it moves by 1. That is 1 but for unlike gauges or units.
    """

    record: Record
    weight: float
    gain: float = 1.0


def estimate(record: Record, neighbours: Sequence[Neighbour], by_ratio: bool) -> Floats:
    """The weighted mean of the neighbours present, each moved by its usual offset or ratio."""
    total = np.zeros(len(record))
    weights = np.zeros(len(record))
    for neighbour in neighbours:
        if not can_align(neighbour.record, record):
            continue
        other = align(neighbour.record, record)[: len(record)]
        both = ~np.isnan(record.observed + other)
        seasonal = both.sum() * record.calendar.days >= 365 * MIN_YEARS
        months = record.times.astype("M8[M]").view(np.int64) % 12 * seasonal
        own, theirs = (
            group_means(np.where(both, values, np.nan), months, 12)[months]
            for values in (record.observed, other)
        )
        if by_ratio:
            guess = other * own / np.where(theirs > 0, theirs, np.inf)
        else:
            guess = own + neighbour.gain * (other - theirs)
        total += neighbour.weight * np.nan_to_num(guess)
        weights += neighbour.weight * ~np.isnan(guess)
    return np.asarray(total / np.where(weights > 0, weights, np.nan))


def fill_from_neighbours(
    record: Record, rows: Sequence[Rupture], neighbours: Sequence[Neighbour], by_ratio: bool
) -> tuple[Record, list[Changes]]:
    """A corrected record, with an estimate wherever it has no observation and a neighbour has one.

    The newest values stay missing, since the forecast starts from the last reading. Before a step
    that was left in place, the estimates are on the old datum too.
    """
    left = [row for row in rows if row.kind == "level" and not row.corrected]
    guess = estimate(correct_all(record, left), neighbours, by_ratio)
    guess = correct_all(record.with_values(guess), list(map(reversed_step, left))).values
    missing = np.isnan(record.observed)
    where = missing & ~np.isnan(guess) & ~np.logical_and.accumulate(missing[::-1])[::-1]
    if not where.any():
        return record, []
    guess = np.clip(guess, record.quantity.lower, record.quantity.upper)
    reason = "a gap, filled from the neighbours"
    changes = Changes("gap", reason, record.times[where], record.values[where], guess[where])
    values = np.where(where, guess, record.values)
    return replace(record, values=values, filled=record.made_up | where), [changes]
