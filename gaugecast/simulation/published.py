"""Évora's (1997) generator: random impulses, and mean recessions by class of peak.

Within one period the impulses are Y = XZ, where X is DAR(1), and Z lognormal or gamma.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log, nan, sqrt

import numpy as np
from scipy import special

from gaugecast.config.series import SimulateOptions
from gaugecast.core.arrays import Floats, Ints, dropna, group_means, lagged, runs
from gaugecast.core.compiled import compiled
from gaugecast.core.rows import columns
from gaugecast.simulation.years import Days, River

SIZES = ("lognormal-ar", "lognormal-ma", "gamma-ar")
# A month whose impulses are this many times the usual ones is cut in three.
FLOOD = 1.5
MIN_RECESSION = 5
LONGEST_RECESSION = 300
MIN_CURVES = 3
CLASSES = 4
_CODES = {"lognormal-ma": 1, "gamma-ar": 2}


@dataclass(frozen=True)
class Impulses:
    """X repeats with probability `gamma`, and is otherwise 1 with probability `delta`.

    Lognormal sizes have the `location` and the variance (`spread`) of log Z; gamma ones the scale α
    and the shape β. `memory` is φ or θ. `reason` says why the other processes were not taken.
    """

    occurrence: str
    gamma: float
    delta: float
    sizes: str = "none"
    location: float = nan
    spread: float = nan
    memory: float = 0.0
    reason: str = ""

    @property
    def row(self) -> list[float]:
        """As `impulse_path` takes it."""
        process = _CODES.get(self.sizes, 0)
        return [self.gamma, self.delta, process, self.location, self.spread, self.memory]


def occurrence(rises: Floats) -> tuple[str, float, float]:
    """The process, γ and δ, from 0s and 1s with a gap wherever a pair must not be counted."""
    share = float(dropna(rises).mean()) if len(dropna(rises)) else 0.0
    if share in (0, 1):
        return f"always {share:.0f}", 0.0, share
    dry, wet = (dropna(rises[1:][rises[:-1] == state]) for state in (0, 1))
    if len(dry) and len(wet) and 0 < (gamma := float(wet.mean() - dry.mean())) < 1:
        return "DAR(1)", gamma, float(dry.mean()) / (1 - gamma)
    return "Bernoulli", 0.0, share


def size_processes(
    x: float, gamma: float, m: float, s2: float, r: float
) -> dict[str, tuple[float, float, float] | str]:
    """For each process, its parameters, or why it does not apply. `x` is the mean of X, and `m`,
    `s2` and `r` are the mean, variance and lag-1 autocorrelation of Y."""
    c = x + (1 - x) * gamma
    v = log(x * (s2 + m**2) / m**2)
    if v <= 1e-9:
        return dict.fromkeys(SIZES, "the sizes do not vary")
    product = x * (r * s2 + m**2) / (m**2 * c)
    a = log(product) / v if product > 0 else -np.inf
    mean = log(m / x) - v / 2
    d = x * s2 - (1 - x) * m**2
    phi = (r * s2 * x - gamma * (1 - x) * m**2) / (d * c)
    theta = (1 - sqrt(1 - 4 * a**2)) / (2 * a) if 0 < abs(a) <= 0.5 else 0.0
    return {
        "lognormal-ar": (mean, v, a) if abs(a) < 1 else f"A = {a:.2f} is no correlation",
        "lognormal-ma": (mean, v, theta) if abs(a) <= 0.5 else f"|A| = {abs(a):.2f} is over ½",
        "gamma-ar": (d / (x * m), m**2 / d, phi)
        if 0 < phi < 1
        else f"φ = {phi:.2f} is outside (0, 1)",
    }


def _correlation(values: Floats, lag: int) -> float:
    centred = values - np.nanmean(values)
    products = dropna(centred[lag:] * centred[:-lag])
    return float(products.mean() / max(np.nanvar(values), 1e-300)) if len(products) else 0.0


def _best(usable: dict[str, tuple[float, float, float]], impulses: Floats) -> str:
    """Gamma if that law fits the sizes better; else MA if their memory stops at one day."""
    z = impulses[impulses > 0]
    if "gamma-ar" in usable and len(usable) > 1:
        (scale, shape, _), (mean, v, _) = usable["gamma-ar"], usable["lognormal-ar"]
        gamma = shape * np.log(z / scale) - z / scale - special.gammaln(shape)
        lognormal = -((np.log(z) - mean) ** 2) / (2 * v) - log(2 * np.pi * v) / 2
        if gamma.sum() > lognormal.sum():
            return "gamma-ar"
    if "lognormal-ma" in usable:
        logs = np.log(np.where(impulses > 0, impulses, np.nan))
        if _correlation(logs, 2) < usable["lognormal-ar"][2] ** 2 / 2:
            return "lognormal-ma"
    return next(iter(usable))


def fit_impulses(impulses: Floats, wanted: str = "auto") -> Impulses:
    """From a period's daily rises, with a gap between its years. The process that is `wanted` is
    taken if it applies."""
    kind, gamma, delta = occurrence(np.where(np.isnan(impulses), np.nan, impulses > 0))
    if not delta:
        return Impulses(kind, gamma, delta, reason="the flow never rises")
    seen = dropna(impulses)
    x = float(np.mean(seen > 0))
    m = float(seen.mean())
    s2 = float(seen.var())
    found = size_processes(x, gamma, m, s2, _correlation(impulses, 1))
    usable = {name: own for name, own in found.items() if not isinstance(own, str)}
    reason = "; ".join(f"{name}: {why}" for name, why in found.items() if isinstance(why, str))
    if not usable:
        v = max(log(x * (s2 + m**2) / m**2), 0.0)
        return Impulses(kind, gamma, delta, "lognormal", log(m / x) - v / 2, v, 0.0, reason)
    whole = "lognormal-ar" in usable
    name = wanted if wanted in usable else _best(usable, impulses) if whole else next(iter(usable))
    return Impulses(kind, gamma, delta, name, *usable[name], reason)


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
    means = np.nansum(table, axis=0) / np.maximum(counts, 1)
    curve = np.where(counts >= min(MIN_CURVES, len(table)), means, np.nan)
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
        table = np.array([own.row for own in self.periods])
        seen = dropna(self.river.flows)
        spare = 0 if resume else 365
        day, month = (np.append(each[:spare], each) for each in (days.day, days.month))
        periods = np.searchsorted(self.starts, day, "right") - 1
        rng = np.random.default_rng([seed, number])
        impulses = impulse_path(table, periods, bool(resume and seen[-1] > seen[-2]), rng)
        first = float(seen[-1] if resume else np.median(seen))
        recessions = (self.bounds, self.curves, self.limits)
        return recede(impulses, self.early[month], first, *recessions, self.river.least)[spare:]
