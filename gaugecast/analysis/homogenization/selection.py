"""Choosing the set of steps, against a null hypothesis that includes a wandering level.

Slow drift under noise looks like a staircase to a model with AR(1) noise alone. So each set of
steps is scored by its log-likelihood under the better of two noises, AR(1) with or without a random
walk, less a cost for each step. The empty set is scored in the same way.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from math import log

import numpy as np

from gaugecast.analysis.homogenization.search import MIN_SEGMENT, BlockMeans, search, without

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


def _loglik(levels: BlockMeans, known: Sequence[float], steps: StepSet, wander: bool) -> float:
    return levels.marginal_loglik([*known, *steps], wander)


def select_steps(levels: BlockMeans, alpha: float, known: Sequence[float]) -> Selection:
    """The best of the sets that the stepwise search and the least-squares partitions offer."""
    loglik = cache(partial(_loglik, levels, known))
    each = log(levels.count) + log(DEFAULT_ALPHA / alpha)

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
