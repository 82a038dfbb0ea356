"""A sensor's faults that last more than a step: dead spells, bursts and dropouts."""

from dataclasses import dataclass

import numpy as np

from gaugecast.analysis.cleaning.jumps import DROPOUT, Differences
from gaugecast.analysis.cleaning.related_series import RelatedSeries
from gaugecast.core.arrays import Floats, median_of

# An excursion of this many varying values may be a change of datum or of unit, and is left alone.
LASTING = 8
# A value is absurd this many times the range of the other values away from them.
ABSURD_RANGES = 3.0
# In a record with floods, it is absurd at this many times the greatest of them.
ABSURD_FLOODS = 3.0


@dataclass(frozen=True)
class Fault:
    """The values from `first` up to `stop`, counted among those present."""

    first: int
    stop: int
    reason: str


def is_absurd(values: Floats, others: Floats, in_logs: bool) -> bool:
    """Whether these values lie where nothing like the others could."""
    middle = median_of(values)
    if in_logs:
        return bool(middle > ABSURD_FLOODS * others.max())
    beyond = max(middle - others.max(), others.min() - middle)
    return bool(beyond > ABSURD_RANGES * np.ptp(others))


def repeats(values: Floats) -> bool:
    """Whether most of these values are the same as the one before."""
    return len(values) > 1 and bool(np.mean(values[1:] == values[:-1]) > 0.5)


def _excursions(differences: Differences, k: int) -> list[tuple[int, int]]:
    """The stretches that jump k may open or close, the shortest first.

    Each reaches as far as a change back, or to the first value.
    """
    back = -np.sign(differences.changes[k]) * differences.changes > 0.5 * abs(
        differences.changes[k]
    )
    later = np.flatnonzero(back[k:])
    earlier = np.flatnonzero(back[:k])
    stretches = []
    if abs(differences.changes[k]) > differences.smallest_jump:
        stretches.append((int(earlier[-1]) + 1 if earlier.size else 0, k + 1))
    if later.size:
        stretches.append((k + 1, k + 1 + int(later[0])))
    # However far the record has moved meanwhile, a dead spell ends where its value does.
    moving = np.flatnonzero(differences.changes[k + 1 :])
    if moving.size and moving[0] > 0 and back[k + 1 + moving[0]]:
        stretches.append((k + 1, k + 2 + int(moving[0])))
    return sorted(stretches, key=lambda each: each[1] - each[0])


def _reason(differences: Differences, first: int, stop: int, others: Floats) -> str:
    """Why an excursion is a fault; nothing if it may be real."""
    own = differences.values[first:stop]
    sides = np.r_[differences.values[max(first - 1, 0) : first], differences.values[stop]]
    if 2 * len(own) > len(differences.values):
        return ""
    dropped = bool(sides.min() > 0 and np.abs(own).max() < DROPOUT * sides.min())
    absurd = is_absurd(own, others, differences.in_logs)
    # A river that runs dry stays at zero too, but it is not then found where it was.
    if differences.runs_dry and dropped:
        return "the sensor dropped out" if sides.min() > median_of(others[others > 0]) else ""
    if repeats(own) and (absurd or dropped or len(own) > 2):
        return f"the sensor leapt to {median_of(own):g} and stayed there"
    erratic = sum(first <= k < stop - 1 for k in differences.jumps) > len(own) / 4
    if len(own) >= LASTING and not erratic:
        return ""
    # A lone value in its own unit is for the rule on spikes, which replaces it.
    if len(own) == 1 and first > 0 and not differences.in_logs and not (dropped and own[0] == 0):
        return ""
    if dropped:
        return "the sensor dropped out"
    # A flood may rise as fast, but cannot fall so.
    no_recession = differences.in_logs and stop - 1 in differences.jumps
    no_recession &= bool(sides.min() > 0 and sides.max() < DROPOUT * own.min())
    return "a burst far beyond all that the record has done" if absurd or no_recession else ""


def find_faults(differences: Differences, related: RelatedSeries) -> list[Fault]:
    """The excursions that a jump opens or closes, and that look like a fault of the sensor."""
    if not differences.jumps:
        return []
    doubtful = np.zeros(len(differences.values), bool)
    for k in differences.jumps:  # one burst must not make another look ordinary
        for first, stop in _excursions(differences, k)[:1]:
            doubtful[first:stop] |= stop - first < LASTING or repeats(
                differences.values[first:stop]
            )
    explained = related.explained_changes(differences.at, differences.values)
    faults = []
    taken = np.zeros(len(differences.values), bool)
    for k in differences.jumps:
        if taken[k] or taken[k + 1] or explained[k]:
            continue
        for first, stop in _excursions(differences, k):
            sound = ~doubtful
            sound[first:stop] = False
            if taken[first:stop].any() or not sound.any() or (first and explained[first - 1]):
                continue
            if reason := _reason(differences, first, stop, differences.values[sound]):
                faults.append(Fault(first, stop, reason))
                taken[first:stop] = True
                break
    return faults
