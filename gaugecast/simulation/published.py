"""Évora's (1997) generator: random impulses, and mean recessions by class of peak."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np

from gaugecast.config.series import SimulateOptions
from gaugecast.core.arrays import Floats, Ints, dropna, group_means, lagged, runs
from gaugecast.core.compiled import compiled
from gaugecast.core.rows import columns
from gaugecast.simulation.impulses import Impulses, fit_impulses
from gaugecast.simulation.years import Days, River

# A month whose impulses are this many times the usual ones is cut in three.
FLOOD = 1.5
MIN_RECESSION = 5
LONGEST_RECESSION = 300
MIN_CURVES = 3
CLASSES = 4
_CODES = {"lognormal-ma": 1, "gamma-ar": 2}


@compiled
def _size(row: Floats, state: Floats, afresh: bool, rng: np.random.Generator) -> float:
    """The day's Z. `row` is γ, δ, the process, and its three parameters."""
    location = row[3]
    spread = row[4]
    memory = row[5]
    if row[2] == 2:
        if afresh:
            state[1] = rng.gamma(spread, location)
        state[1] *= memory
        for _ in range(rng.poisson(-spread * np.log(memory))):
            state[1] += memory ** rng.random() * rng.exponential(location)
        return float(state[1])
    shock = rng.standard_normal()
    if row[2] == 1:
        normal = (shock + memory * state[0]) / sqrt(1 + memory**2)
        state[0] = shock
    else:
        normal = state[0] = memory * state[0] + sqrt(1 - memory**2) * shock
    return float(np.exp(location + sqrt(spread) * normal))


@compiled
def impulse_path(table: Floats, periods: Ints, rising: bool, rng: np.random.Generator) -> Floats:
    """Y on each day, given its period."""
    out = np.zeros(len(periods))
    state = np.full(2, rng.standard_normal())
    for t in range(len(periods)):
        row = table[periods[t]]
        if rng.random() >= row[0]:
            rising = rng.random() < row[1]
        if row[1] > 0:
            out[t] = rising * _size(row, state, t == 0 or periods[t] != periods[t - 1], rng)
    return out


@compiled
def recede(
    impulses: Floats,
    early: Ints,
    first: float,
    bounds: Floats,
    curves: Floats,
    limits: Floats,
    least: float,
) -> Floats:
    """Q(t) = Q(t − 1) + Y on a rise, and Q₀ − b(t) ΣQ after the peak Q₀.

    A mean curve can lift a flow or take it under zero, so the day's ratio is held between the
    class's `limits`; past the curve's end it is their third, the usual late one.
    """
    flows = np.empty(len(impulses))
    flow = first
    peak = first
    total = 0.0
    age = 0
    group = 0
    kind = 0
    for t in range(len(impulses)):
        if impulses[t] > 0:
            flow += impulses[t]
            peak = flow
            total = 0.0
            age = 0
        elif flow > 0:
            if age == 0:
                group = early[t]
                kind = int(np.sum(bounds < peak))
            total += flow
            b = curves[group, kind, min(age, curves.shape[2] - 1)]
            own = limits[group, kind]
            flow *= own[2] if np.isnan(b) else min(max((peak - b * total) / flow, own[0]), own[1])
            flow = flow if flow >= least else 0.0
            age = age + 1
        flows[t] = flow
    return flows


def recession_curve(flows: Floats) -> Floats:
    """b(t) = (Q₀ − Q(t)) / Σ₀^(t−1) Q, for t from 1. A pure decay of ratio k gives 1 − k."""
    return np.asarray((flows[0] - flows[1:]) / np.cumsum(flows)[:-1])


def _mean_curve(recessions: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The mean b while enough recessions last, and the limits of the daily ratio."""
    table = np.full((len(recessions), LONGEST_RECESSION + 1), np.nan)
    for row, flows in zip(table, recessions, strict=True):
        row[: len(flows) - 1] = recession_curve(flows)
    counts = np.sum(~np.isnan(table), axis=0)
    curve = np.where(
        counts >= min(MIN_CURVES, len(table)),
        np.nansum(table, axis=0) / np.maximum(counts, 1),
        np.nan,
    )
    ratios = [
        dropna(flows[1:] / np.where(flows[:-1] > 0, flows[:-1], np.nan)) for flows in recessions
    ]
    late = np.mean(np.concatenate([own[len(own) // 2 :] for own in ratios]))
    return curve, np.array(
        [max(np.quantile(np.concatenate(ratios), 0.02), 0.05), 1.0, np.clip(late, 0.05, 0.999)]
    )


def _period_starts(river: River, rises: Floats, given: Sequence[str]) -> Ints:
    year = Days.of_years(2000, 1, river.days.start)
    labels = [str(day)[5:] for day in year.times]
    if given:
        return np.unique([0, *(labels.index(day) for day in given if day in labels)])
    means = np.nan_to_num(group_means(rises, river.days.month, 12))
    cut = means > FLOOD * means.mean()
    return np.flatnonzero(
        [
            label[3:] in (("01", "11", "21") if cut[month] else ("01",))
            for label, month in zip(labels, year.month, strict=True)
        ]
    )


@dataclass(frozen=True, eq=False)
class PublishedModel:
    """`starts` are the first days of the periods, `early` marks the months of the rising flood, and
    `bounds` part the classes of peak."""

    river: River
    starts: Ints
    periods: tuple[Impulses, ...]
    early: Ints
    bounds: Floats
    curves: Floats
    limits: Floats

    @staticmethod
    def of(river: River, options: SimulateOptions) -> "PublishedModel":
        """Fit. The periods and the classes are found from the record, unless they are set."""
        flows = river.flows
        days = river.days
        rises = np.maximum(flows - lagged(flows, 1), 0)
        starts = _period_starts(river, rises, options.periods)
        period = np.searchsorted(starts, days.day, "right") - 1
        periods = tuple(
            fit_impulses(np.where(period == k, rises, np.nan), options.sizes)
            for k in range(len(starts))
        )
        order = (np.arange(12) - days.start + 1) % 12
        early = (order < order[np.argmax(group_means(flows, days.month, 12))]).astype(np.int64)
        spans = [
            (first - 1, stop)
            for first, stop in zip(*runs(rises == 0), strict=True)
            if flows[first - 1] > 0
        ]
        spans = [span for span in spans if span[1] - span[0] > MIN_RECESSION] or spans
        recessions = [flows[first:stop][: LONGEST_RECESSION + 1] for first, stop in spans] or [
            np.array([1, 0.9])
        ]
        peaks = np.array([own[0] for own in recessions])
        groups = early[days.month[[first for first, _ in spans] or [0]]]
        bounds = (
            np.array(sorted(options.classes))
            if options.classes
            else np.quantile(peaks, np.arange(1, CLASSES) / CLASSES)
        )
        kinds = np.searchsorted(bounds, peaks)
        fits = []
        for group, kind in np.ndindex(2, len(bounds) + 1):
            # A class with too few recessions borrows from both groups, and then from all classes.
            for own in ((groups == group) & (kinds == kind), kinds == kind, kinds >= 0):
                if own.sum() >= MIN_CURVES:
                    break
            fits.append(_mean_curve([recessions[k] for k in np.flatnonzero(own)]))
        curves, limits = (
            np.array(part).reshape(2, len(bounds) + 1, -1) for part in zip(*fits, strict=True)
        )
        return PublishedModel(
            river, starts, periods, early, bounds.astype(np.float64), curves, limits
        )

    def describe(self) -> dict[str, Sequence[object]]:
        """A row for each period."""
        year = Days.of_years(2000, 1, self.river.days.start)
        return {
            "period": [str(day)[5:] for day in year.times[self.starts]],
            **columns(self.periods, Impulses),
        }

    def trace(self, days: Days, seed: int, number: int, resume: bool = False) -> Floats:
        """Flows on these days: from the record's last state, or after a year that is discarded."""
        table = np.array(
            [
                [
                    own.gamma,
                    own.delta,
                    _CODES.get(own.sizes, 0),
                    own.location,
                    own.spread,
                    own.memory,
                ]
                for own in self.periods
            ]
        )
        seen = dropna(self.river.flows)
        spare = 0 if resume else 365
        day, month = (np.append(each[:spare], each) for each in (days.day, days.month))
        periods = np.searchsorted(self.starts, day, "right") - 1
        rng = np.random.default_rng([seed, number])
        impulses = impulse_path(table, periods, bool(resume and seen[-1] > seen[-2]), rng)
        first = float(seen[-1] if resume else np.median(seen))
        return recede(
            impulses,
            self.early[month],
            first,
            self.bounds,
            self.curves,
            self.limits,
            self.river.least,
        )[spare:]
