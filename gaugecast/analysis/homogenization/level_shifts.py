"""From the anomalies of a record to its steps, each with a date, a size and their intervals.

The set of steps is chosen against a null hypothesis that includes a wandering level.
Slow drift under noise looks like a staircase to a model with AR(1) noise alone. So each set of
steps is scored by its log-likelihood under the better of two noises, AR(1) with or without a random
walk, less a cost for each step. The empty set is scored in the same way.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from math import log

import numpy as np
from scipy import special

from gaugecast.analysis.homogenization.search import (
    MIN_SEGMENT,
    BlockMeans,
    StepFit,
    p_value,
    place,
    prefers_random_walk,
    rests_on_one_jump,
    search,
    without,
)
from gaugecast.core.arrays import Floats, detrend

# A step may pick its place among n, which is worth about log n to it. These are added to that, for
# the first step and for each further one. They were set on simulated records, so that at the
# default level under a tenth of drifting records are corrected, and nine tenths of steps of 2 σ.
FIRST_COST = -0.7
FURTHER_COST = 1.1
# Steps beside a wandering level owe this much more, for the two can stand in for each other.
WANDER_COST = 2.0
DEFAULT_ALPHA = 0.08
# A first step that falls short of its cost by up to this much is reported, but not corrected.
WEAK = 4.0
# Steps that hide one another are looked for together, up to this many.
MAX_TOGETHER = 5

StepSet = tuple[float, ...]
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
class Selection:
    """The steps that were chosen. They are `weak` if drift would explain them almost as well.

    `margins` say how much of its score the set would lose without each step.
    """

    steps: StepSet
    margins: tuple[float, ...]
    weak: bool


def _partitions(levels: BlockMeans, known: Sequence[float]) -> list[StepSet]:
    """For each number of steps from two up, those of least squared error (Bellman 1961)."""
    at = np.flatnonzero(levels.seen)
    values = (levels.fit(known, trend=False).residuals if known else levels.values)[at]
    sums = np.r_[0, np.cumsum(values)]
    edges = np.arange(len(sums))
    lengths = edges - edges[:, None]
    gains = (sums - sums[:, None]) ** 2 / np.maximum(lengths, 1)
    gains[lengths < MIN_SEGMENT] = -np.inf
    for step in np.searchsorted(at, known):
        gains[max(step - MIN_SEGMENT + 1, 0) : step + MIN_SEGMENT] = -np.inf
    best = (sums**2 / np.maximum(edges, 1)) + np.where(edges < MIN_SEGMENT, -np.inf, 0)
    starts = []
    found = []
    for _ in range(MAX_TOGETHER):
        totals = best[:, None] + gains
        starts.append(totals.argmax(axis=0))
        best = totals.max(axis=0)
        if not np.isfinite(best[-1]):
            break
        places = [len(at)]
        for start in reversed(starts):
            places.append(int(start[places[-1]]))
        found.append(tuple(float(at[place]) for place in reversed(places[1:])))
    return found[1:]


def select_steps(levels: BlockMeans, alpha: float, known: Sequence[float]) -> Selection:
    """The best of the sets that the stepwise search and the least-squares partitions offer."""
    each = log(levels.count) + log(DEFAULT_ALPHA / alpha)

    @cache
    def loglik(steps: StepSet, wander: bool) -> float:
        return levels.marginal_loglik([*known, *steps], wander)

    def cost(steps: StepSet) -> float:
        return len(steps) * (each + FURTHER_COST) + FIRST_COST - FURTHER_COST if steps else 0.0

    def steady(steps: StepSet) -> float:
        return loglik(steps, False) - cost(steps)

    def score(steps: StepSet) -> float:
        wandering = loglik(steps, True) - cost(steps) - (WANDER_COST if steps else 0.0)
        return max(steady(steps), wandering)

    stepwise = tuple(search(levels, alpha, known))
    together = max(_partitions(levels, known), key=steady, default=())
    starts = [stepwise] if steady(together) <= steady(stepwise) else [stepwise, together]
    candidates = []
    for steps in starts:
        while steps:
            candidates.append(steps)
            steps = max((tuple(without(steps, k)) for k in range(len(steps))), key=score)
    if not candidates:
        return Selection((), (), weak=False)
    best = max(candidates, key=score, default=())
    weak = score(best) <= score(())
    if weak:
        significant = [steps for steps in candidates if set(steps) <= set(stepwise)]
        best = max(significant, key=score, default=())
        best = best if score(best) > score(()) - WEAK else ()
    margins = tuple(score(best) - score(tuple(without(best, k))) for k in range(len(best)))
    return Selection(best, margins, weak)


@dataclass(frozen=True)
class LevelShift:
    """A step at a position of the record. `origin` is found, known, or standing (found before).

    `relative` is its size in standard deviations of the noise. `doubt` says why it may be no
    change of datum, if there is a reason. `wave` is the step in the yearly wave, with its phase.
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
    wave: complex = 0j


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
        if p_value(levels.scan(others, within=near).statistic - 1) < RELEASE:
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
            chance = float(2 * special.stdtr(levels.count, -abs(size) / error))
        else:
            chance = p_value(levels.scan(without(places, k)).statistic)
        step = LevelShift(*dates[k], size, error, chance, origin, abs(size) / noise)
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
    fit: StepFit,
    step: LevelShift,
    margin: float,
) -> str:
    if step.relative < SLIGHT and margin < SURE:
        return "about as small as the noise, and within what slow swings of climate do"
    if prefers_random_walk(levels, places, fit):
        return "the level wanders by itself, so a leap is no change of datum"
    if rests_on_one_jump(levels, places, k, fit):
        return "the record is prone to leaps, and shows no lasting change beyond this one"
    return ""
