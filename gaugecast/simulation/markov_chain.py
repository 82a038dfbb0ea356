"""The river's daily steps, as a Markov chain: an impulse that adds, or a recession that multiplies.

A step is drawn from those that the river took in the same half-month, at a like flow, after a like
step. So the dry season has its own small impulses and its own slow recessions.
"""

from dataclasses import dataclass

import numpy as np

from gaugecast.core.arrays import Floats, Ints, lagged
from gaugecast.core.compiled import compiled
from gaugecast.simulation.years import River

PERIODS = 24
TURNS = 3
# A class of flow holds about this many steps, and there are this many classes at most.
STEPS_A_CLASS = 36
MAX_CLASSES = 16
# An impulse is the observed one times a factor between these, so that no value is ever replayed.
JITTER = 0.2
# The factor that meets a year's wetness takes this many days to come into full force.
RAMP = 30


def period_of(day: Ints) -> Ints:
    """The half-month of each day of the year."""
    return np.minimum(day * PERIODS // 365, PERIODS - 1)


@dataclass(frozen=True, eq=False)
class MarkovChain:
    """By period, the flows that part the classes (`levels`); by class, the last ratios that part
    the turns. The `steps` of a cell lie in its `spans`: an impulse if positive, else minus the
    ratio."""

    levels: Floats
    turns: Floats
    spans: Ints
    steps: Floats

    @staticmethod
    def of(river: River) -> "MarkovChain":
        """Sort the record's steps into their cells."""
        after = river.flows
        now = lagged(river.flows, 1)
        before = lagged(river.flows, 2)
        used = ~np.isnan(after + now)
        after = after[used]
        now = now[used]
        period = period_of(river.days.day[used])
        last = np.nan_to_num(now / np.maximum(before[used], 1e-300 + 1e-9 * now), nan=1.0)
        steps = np.where(after > now, after - now, -after / np.where(now > 0, now, 1))
        levels = np.full((PERIODS, MAX_CLASSES), np.inf)
        turns = np.full((PERIODS, MAX_CLASSES + 1, TURNS - 1), np.inf)
        spans = np.zeros((PERIODS, MAX_CLASSES + 1, TURNS, 2), np.int64)
        used_up = 0
        kept: list[Floats] = []
        for k in range(PERIODS):
            apart = np.minimum((period - k) % PERIODS, (k - period) % PERIODS)
            own = np.flatnonzero(apart <= np.sort(apart)[min(STEPS_A_CLASS, len(apart) - 1)])
            flowing = np.sort(now[own][now[own] > 0])
            count = int(np.clip(len(flowing) // STEPS_A_CLASS, 1, MAX_CLASSES - 1))
            # The outer classes are the narrowest, for it is there that the river must turn back.
            inner = np.arange(1, count)
            shares = (1 - np.cos(np.pi * inner / count)) / 4 + inner / count / 2
            dry = [0.0] if len(flowing) < len(own) else []
            parts = np.unique([*dry, *flowing[(shares * len(flowing)).astype(int)]])
            parts = parts[parts < now[own].max()]
            levels[k, : len(parts)] = parts
            for level in range(len(parts) + 1):
                rows = own[np.searchsorted(parts, now[own]) == level]
                turns[k, level] = np.quantile(
                    last[rows], np.arange(1, TURNS) / TURNS, method="lower"
                )
                for turn in range(TURNS):
                    cell = rows[np.searchsorted(turns[k, level], last[rows]) == turn]
                    cell = cell if len(cell) else rows
                    spans[k, level, turn] = used_up, len(cell)
                    used_up += len(cell)
                    kept.append(steps[cell])
        return MarkovChain(levels, turns, spans, np.concatenate(kept))


@compiled
def _walk(
    out: Floats,
    periods: Ints,
    flow: float,
    last: float,
    levels: Floats,
    turns: Floats,
    spans: Ints,
    steps: Floats,
    least: float,
    rng: np.random.Generator,
) -> None:
    for t in range(len(out)):
        period = periods[t]
        level = 0
        turn = 0
        while flow > levels[period, level]:
            level += 1
        for k in range(TURNS - 1):
            turn += last > turns[period, level, k]
        place = rng.random() * spans[period, level, turn, 1]
        step = steps[spans[period, level, turn, 0] + int(place)]
        new = flow + step * (1 + JITTER * (2 * (place % 1) - 1)) if step > 0 else -step * flow
        new = new if new >= least and new > 0 else 0.0
        last = new / flow if flow > 0 else 1e9 * (new > 0)
        flow = new
        out[t] = flow


@compiled
def _scale_to_mean(flows: Floats, weights: Floats, target: float, most: float) -> None:
    """Multiply by exp(g × weight), with the g within ±most that brings the mean nearest the
    target."""
    sums = np.zeros(len(flows) // 8 + 1)
    means = np.zeros(len(flows) // 8 + 1)
    for t in range(len(flows)):
        sums[t // 8] += flows[t]
        means[t // 8] += flows[t] * weights[t]
    g = 0.0
    for _ in range(3):
        total = 0.0
        slope = 0.0
        for k in range(len(sums)):
            if sums[k] > 0:
                factor = np.exp(g * means[k] / sums[k])
                total = total + sums[k] * factor
                slope = slope + means[k] * factor
        if slope > 0:
            g = min(max(g + np.log(target * len(flows) / total) * total / slope, -most), most)
    for t in range(len(flows)):
        flows[t] *= np.exp(g * weights[t])


@compiled
def generate(
    periods: Ints,
    edges: Ints,
    targets: Floats,
    factors: Floats,
    elasticities: Floats,
    start: Floats,
    chain: tuple[Floats, Floats, Ints, Floats],
    limits: tuple[int, float, float],
    rng: np.random.Generator,
) -> Floats:
    """Flows by years. Of a few tries at a year, the one nearest its target mean is kept and scaled
    the rest of the way (Koutsoyiannis and Manetas 1996). A year with no target runs free.

    `start` is the flow and the last ratio; `limits` are the tries, the most g, and the least flow.
    """
    (levels, turns, spans, steps), (tries, most, least) = chain, limits
    flows = np.empty(len(periods))
    flow = start[0]
    last = start[1]
    for year in range(len(targets)):
        first = edges[year]
        stop = edges[year + 1]
        target = targets[year]
        own = flows[first:stop]
        trial = np.empty(stop - first)
        nearest = np.inf
        for _ in range(1 if np.isnan(target) else tries):
            _walk(
                trial,
                periods[first:stop],
                flow / factors[first],
                last,
                levels,
                turns,
                spans,
                steps,
                least,
                rng,
            )
            total = 1e-300
            for t in range(len(trial)):
                trial[t] *= factors[first + t]
                total += trial[t]
            miss = 0.0 if np.isnan(target) else abs(np.log(total / len(trial) / target))
            if miss < nearest:
                nearest = miss
                for t in range(len(trial)):
                    own[t] = trial[t]
        if not np.isnan(target):
            for t in range(len(trial)):
                trial[t] = elasticities[first + t] * min((t + 1) / RAMP, 1.0)
            _scale_to_mean(own, trial, target, most)
        flow = own[-1]
        last = own[-1] / own[-2] if len(own) > 1 and own[-2] > 0 else last
    return flows
