"""From the anomalies of a record to its steps, each with a date, a size and their intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from gaugecast.analysis.homogenization import search as engine
from gaugecast.analysis.homogenization.search import BlockMeans, place, without
from gaugecast.analysis.homogenization.selection import select_steps
from gaugecast.core.arrays import Floats, detrend

# A step that was corrected before stays until its p-value passes this, so that it cannot flip.
RELEASE = 0.4
# A step under this many standard deviations of the noise is corrected only if it adds this much to
# the score of its set.
SLIGHT = 1.4
SURE = 6.0
# A trend this weak is left out when a step is dated and sized, which halves their errors.
WEAK_TREND = 3.0
# Likewise a wandering level, unless it adds this much to the log-likelihood.
CLEAR_WANDER = 5.0


@dataclass(frozen=True)
class LevelShift:
    """A step at a position of the record. `origin` is found, known, or standing (found before).

    `relative` is its size in standard deviations of the noise. `doubt` says why it may be no
    change of datum, if there is a reason.
    """

    at: int
    earliest: int
    latest: int
    size: float
    error: float
    p_value: float
    origin: str
    relative: float
    doubt: str = ""


def _date(
    values: Floats, levels: BlockMeans, others: Sequence[float], near: float, trend: bool
) -> list[int]:
    """The earliest, median and latest positions of a step that lies between its neighbours."""
    low = max((round(other) for other in others if other < near), default=0)
    high = min((round(other) for other in others if other > near), default=len(levels.values))
    found = levels.scan(others, trend, np.s_[low:high])
    earliest, middle, latest = (found.quantile(share) for share in (0.025, 0.5, 0.975))
    block = levels.block
    if block == 1:
        return [earliest, middle, latest]
    # Look again at each value, in the blocks around; gaps do not count.
    seen = np.flatnonzero(~np.isnan(values))
    centre = int(np.searchsorted(seen, middle * block))
    first = max(centre - 12 * block, int(np.searchsorted(seen, low * block)))
    around = seen[first : min(centre + 12 * block, int(np.searchsorted(seen, high * block)))]
    window = np.s_[max(centre - first - 2 * block, 0) : centre - first + 2 * block]
    fine = BlockMeans((values[around] - values[around].mean()) / levels.scale).scan(
        [], False, window
    )
    if not fine.posterior.any():
        return [int(seen[centre])] * 3
    low, at, high = (int(around[fine.quantile(share)]) for share in (0.025, 0.5, 0.975))
    if latest - earliest <= 1:
        return [low, at, high]
    return [min(earliest * block, low), at, max(min(latest * block, int(seen[-1])), high)]


def locate(
    values: Floats, spent: int, alpha: float, known: Sequence[int], standing: Sequence[int]
) -> list[LevelShift]:
    """The steps of a record without its season: those known, and those that the data show."""
    levels = BlockMeans.of(values, spent)
    block = levels.block
    fixed = [place(values, block, at) for at in known]
    kept: list[int] = []
    for at in standing:
        near = np.s_[max(at // block - 6, 0) : at // block + 7]
        others = [*fixed, *(place(values, block, other) for other in standing if other != at)]
        if engine.p_value(levels.scan(others, within=near).statistic - 1) < RELEASE:
            kept.append(at)
    fixed += [place(values, block, at) for at in kept]
    selection = select_steps(levels, alpha, fixed)
    found = selection.steps
    places = [*fixed, *found]
    if not places:
        return []
    origins = ["known"] * len(known) + ["standing"] * len(kept) + ["found"] * len(found)
    trend = abs(levels.fit(places, wander=True).trend_t) >= WEAK_TREND
    dates = []
    for k, origin in enumerate(origins):
        at = [*known, *kept, *map(int, found)][k]
        earliest, middle, latest = (
            [at] * 3
            if origin == "known"
            else _date(values, levels, without(places, k), places[k], trend)
        )
        at = middle if origin == "found" else at
        dates.append((at, min(earliest, at), max(latest, at)))
    exact = [place(values, block, at) for at, _, _ in dates]
    restless = (
        levels.marginal_loglik(exact, True) - levels.marginal_loglik(exact, False) > CLEAR_WANDER
    )
    fit = levels.fit(exact, trend, restless)
    rough = levels.fit(exact)
    level = values.copy()
    for (at, _, _), size in zip(dates, fit.sizes, strict=True):
        level[:at] += size
    steps = []
    noise = float(np.nanstd(detrend(level))) or 1e-300
    for k, origin in enumerate(origins):
        size = float(fit.sizes[k])
        error = float(fit.errors[k])
        if origin == "known":
            p_value = float(2 * special.stdtr(levels.count, -abs(size) / error))
        else:
            p_value = engine.p_value(levels.scan(without(places, k)).statistic)
        step = LevelShift(*dates[k], size, error, p_value, origin, abs(size) / noise)
        if origin == "found":
            doubt = _doubt(levels, exact, k, rough, step, selection.margins[k - len(fixed)])
            if selection.weak and not doubt:
                doubt = "a slow drift of the level would explain it almost as well"
            step = replace(step, doubt=doubt)
        steps.append(step)
    return sorted(steps, key=lambda step: step.at)


def _doubt(
    levels: BlockMeans,
    places: Sequence[float],
    k: int,
    fit: engine.StepFit,
    step: LevelShift,
    margin: float,
) -> str:
    if step.relative < SLIGHT and margin < SURE:
        return "about as small as the noise, and within what slow swings of climate do"
    if engine.prefers_random_walk(levels, places, fit):
        return "the level wanders by itself, so a leap is no change of datum"
    if engine.rests_on_one_jump(levels, places, k, fit):
        return "the record is prone to leaps, and shows no lasting change beyond this one"
    return ""
