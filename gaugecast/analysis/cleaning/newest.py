"""Judging the newest values, which no later ones can yet bear out or show up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaugecast.analysis.cleaning.faults import is_absurd, repeats
from gaugecast.analysis.cleaning.jumps import DROPOUT, MIN_CHANGES, Differences
from gaugecast.analysis.cleaning.related_series import RelatedSeries
from gaugecast.core.arrays import Floats

# After a jump, this many values that agree are believed. If they are absurd, it takes the second.
BELIEVED = 3
BELIEVED_IF_ABSURD = 6
# A flood or a storm is suspect at this many times the greatest on record, however it came.
MAX_FLOOD = 10.0
# That greatest is a measure only once the record has risen so often.
MIN_RISES = 30


@dataclass(frozen=True)
class RecentJump:
    """The values from `first` on, counted among those present, follow a jump and have not returned.

    They are `suspect`, or else there are enough of them to be believed.
    """

    first: int
    suspect: bool


def _candidates(differences: Differences) -> list[int]:
    """Among the last few steps, and the one into a value that has been repeated ever since."""
    sizes = np.abs(differences.changes)
    large = np.flatnonzero((sizes > differences.smallest_jump) | differences.drops)
    if not len(large):
        return []
    recent = large >= len(sizes) - 2 * BELIEVED_IF_ABSURD
    recent[-1] |= not sizes[large[-1] + 1 :].any()
    stayed = np.abs(differences.scaled[-1] - differences.scaled[large]) >= sizes[large] / 2
    return [int(k) for k in large[recent & stayed]]


def _has_precedent(differences: Differences, k: int, cycles: Sequence[float]) -> bool:
    """Whether step k only returns to a value of just before, or was made a season or two ago."""
    earlier = differences.scaled[max(k - BELIEVED_IF_ABSURD, 0) : k]
    if (np.abs(earlier - differences.scaled[k + 1]) < abs(differences.changes[k]) / 4).any():
        return True
    places = [differences.at[k + 1] - round(times * cycle) for cycle in cycles for times in (1, 2)]
    seasonal = differences.changes[np.isin(differences.at[1:], places)]
    return not differences.in_logs and bool((seasonal / differences.changes[k] > 0.5).any())


def _is_beyond_any_flood(value: float, past: Floats) -> bool:
    return bool(value > MAX_FLOOD * past.max() and np.sum(np.diff(past) > 0) >= MIN_RISES)


def _is_jump(
    differences: Differences, k: int, cycles: Sequence[float], related: RelatedSeries
) -> bool:
    absurd = differences.in_logs and _is_beyond_any_flood(
        differences.values[k + 1], differences.values[: k + 1]
    )
    if not absurd and differences.excess(k, past_only=True) <= 1:
        return False
    return not (
        _has_precedent(differences, k, cycles)
        or related.explained_changes(differences.at, differences.values)[k]
    )


def _is_suspect(differences: Differences, first: int) -> bool:
    newest = differences.values[first:]
    past = differences.values[:first]
    dropped = bool(np.abs(newest).max() < DROPOUT * abs(past[-1]))
    absurd = is_absurd(newest, past, differences.in_logs)
    # A gauge that often reads the same twice may do so after a real shift too.
    if repeats(newest) and (dropped or absurd or not repeats(past[-30:])):
        return True
    if dropped or absurd:
        return len(newest) < BELIEVED_IF_ABSURD
    flood = differences.in_logs and newest[0] > past[-1]
    return len(newest) < (2 if flood else BELIEVED)


def find_recent_jump(
    differences: Differences, cycles: Sequence[float], related: RelatedSeries
) -> RecentJump | None:
    """The jump that the record ends on, if there is one."""
    if len(differences.changes) <= MIN_CHANGES:
        return None
    believed = None
    for k in _candidates(differences):
        if _is_jump(differences, k, cycles, related):
            if _is_suspect(differences, k + 1):
                return RecentJump(k + 1, suspect=True)
            believed = RecentJump(k + 1, suspect=False)
    return believed


def find_absurd_rain(differences: Differences) -> RecentJump | None:
    """Rain may jump as it likes. Only last values that are beyond any storm are suspect."""
    past = differences.values[:-BELIEVED_IF_ABSURD]
    if not len(past) or not _is_beyond_any_flood(differences.values[-1], past):
        return None
    sound = np.flatnonzero(differences.values <= MAX_FLOOD * past.max())
    return RecentJump(int(sound[-1]) + 1, suspect=True)
