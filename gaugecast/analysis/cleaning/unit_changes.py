"""Changes of unit, such as from centimetres to metres: the level and its changes scale alike."""

from dataclasses import dataclass
from math import log

import numpy as np

from gaugecast.analysis.cleaning.jumps import Differences
from gaugecast.core.arrays import Floats, median_of, quantile_of

# Powers of ten; then feet, inches, cubic feet, and flows by the hour and by the day.
TENS = (10, 100, 1000, 1e4, 1e6)
FACTORS = np.array([*TENS, 1 / 0.3048, 30.48, 25.4, 2.54, 1 / 0.3048**3, 3.6, 86.4, 3600, 86_400])
MIN_FACTOR = 2.2
# A change is judged on this many values on each side, and needs the first number at least.
MIN_VALUES = 6
WINDOW = 60
# Where it made no jump, as in a record about zero, it must show in this many.
MIN_WITHOUT_JUMP = 30


@dataclass(frozen=True)
class UnitChange:
    """From the position `at` on, the values are `ratio` times what they would have been."""

    at: int
    ratio: float


def _typical_change(values: Floats) -> float:
    sizes = np.sort(np.abs(np.diff(values)))
    return float(sizes[: max(int(0.9 * len(sizes)), 1)].mean())


def _nearest_factor(ratio: float, tolerance: float) -> float | None:
    """The factor between two units that lies within this distance of a ratio, in logs."""
    distances = np.abs(np.log(FACTORS) - abs(log(ratio)))
    near = distances <= tolerance
    if not near.any():
        return None
    # A power of ten is by far the likelier, so it wins wherever it is near enough.
    among = distances[: len(TENS)] if near[: len(TENS)].any() else distances
    factor = float(FACTORS[among.argmin()])
    return factor if ratio > 1 else 1 / factor


def _ratio_at_jump(differences: Differences, k: int, first: int, stop: int) -> float | None:
    """That of a change of unit at jump k, judged on the values from `first` up to `stop`."""
    before = differences.values[first : k + 1]
    after = differences.values[k + 1 : stop]
    if min(len(before), len(after)) < MIN_VALUES or before[-1] * after[0] <= 0:
        return None
    ratio = float(after[0] / before[-1])
    old = _typical_change(before[-WINDOW:])
    new = _typical_change(after[:WINDOW])
    if abs(log(ratio)) < log(MIN_FACTOR) or not old or not new:
        return None
    # A change of datum leaves the size of the changes as it was.
    if not differences.in_logs and abs(log(new / old / ratio)) > 0.4 * abs(log(ratio)):
        return None
    usual = old / np.abs(before[-WINDOW:]).mean() + new / np.abs(after[:WINDOW]).mean()
    least = 0.5 if differences.in_logs else 0.05
    factor = _nearest_factor(ratio, min(max(2 * usual, least) * differences.spans[k] ** 0.5, 1.15))
    if differences.in_logs and (factor is None or not _outlasts_a_flood(before, after, factor)):
        return None
    return factor or ratio


def _outlasts_a_flood(before: Floats, after: Floats, factor: float) -> bool:
    """Whether the new values are more like the old ones rescaled than like the old ones."""
    middle = median_of(after)
    if middle <= 0 or median_of(before) <= 0:
        return False
    if factor > 1 and len(after) < MIN_WITHOUT_JUMP and middle < 3 * before.max():
        return False
    shift = log(middle / median_of(before))
    return abs(shift - log(factor)) < abs(shift) or (factor < 1 and middle < before.min())


def _without_jump(differences: Differences) -> tuple[int, float] | None:
    """The step and the ratio of a change by a power of ten that parts all the values by size."""
    count = len(differences.values)
    sizes = np.abs(differences.values)
    if count < 2 * MIN_WITHOUT_JUMP or sizes.max() < 6 * sizes.min():
        return None
    if np.count_nonzero(sizes) < 0.9 * count:
        return None
    logs = np.log(np.maximum(sizes, sizes[sizes > 0].min()))
    sums = np.cumsum(logs - logs.mean())[:-1]
    lengths = np.arange(1, count)
    rises = -sums * count / (lengths * (count - lengths))
    k = int((-sums * rises).argmax())
    rise = float(rises[k])
    if abs(rise) < log(6) or not MIN_WITHOUT_JUMP <= k + 1 <= count - MIN_WITHOUT_JUMP:
        return None
    if differences.in_logs:  # a river's own swings blur the place, but its change stands out
        near = np.s_[max(k - WINDOW, 0) : k + WINDOW]
        k = near.start + int((np.sign(rise) * differences.changes[near]).argmax())
        rise = float(differences.changes[k])
    before = differences.values[: k + 1]
    after = differences.values[k + 1 :]
    factor = 10.0 ** round(rise / log(10))
    small, large = sorted((np.sort(sizes[: k + 1]), np.sort(sizes[k + 1 :])), key=median_of)
    if factor == 1 or min(len(before), len(after)) < MIN_VALUES:
        return None
    if quantile_of(large, 0.15) < quantile_of(small, 0.85):
        return None
    if differences.in_logs:
        return (k, factor) if _outlasts_a_flood(before, after, factor) else None
    old = _typical_change(before[-WINDOW:])
    new = _typical_change(after[:WINDOW])
    abrupt = old > 0 and new > 0 and abs(log(new / old / factor)) < log(2)
    return (k, factor) if abrupt else None


def find_unit_changes(differences: Differences) -> list[UnitChange]:
    """In order of time."""
    edges = [0, *sorted(k + 1 for k in differences.jumps), len(differences.values)]
    found = {}
    for first, at, stop in zip(edges, edges[1:], edges[2:], strict=False):
        if ratio := _ratio_at_jump(differences, at - 1, first, stop):
            found[at - 1] = ratio
    if not found and (change := _without_jump(differences)):
        found[change[0]] = change[1]
    return [UnitChange(int(differences.at[k + 1]), ratio) for k, ratio in found.items()]


def factors_to_latest(changes: list[UnitChange], length: int) -> Floats:
    """For each position, what its value is multiplied by to be in the latest unit."""
    factors = np.ones(length)
    for change in changes:
        factors[: change.at] *= change.ratio
    return factors
