"""The search for steps, with the trend and the autocorrelation estimated alongside.

The evidence for one more step is the likelihood ratio averaged over its position (Andrews and
Ploberger 1994) and over φ. Averaging, not maximizing, gives more power, and a statistic whose null
law hardly depends on φ or on the length.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from gaugecast.analysis.homogenization import kernel
from gaugecast.core.arrays import Floats, Ints, Mask, dropna, group_means, kurtosis

# Longer records are tested on block means, which also absorb their short-range dependence.
MAX_BLOCKS = 600
MAX_STEPS = 10
# Above this p-value, a step is not worth keeping on trial.
DOUBTFUL = 0.3
# Values before a step and between two: a shorter stretch is a storm or a flood, not a datum.
MIN_SEGMENT = 8
# Values after the last step, which is reported early, as provisional. One alone is a spike.
MIN_AFTER = 2
# Brief excursions are clipped this many standard deviations from the running median.
CLIP = 3.0
# Evenly spaced in arcsin φ, on which the estimate has the same precision everywhere.
PHIS = np.sin(np.linspace(-0.4, 1.52, 32))
# The standard deviation that the level gathers over the record by wandering, in standard errors of
# the record's mean.
WANDERS = np.array([5, 10, 20, 40, 80, 160, 320, 640])
# The statistic's quantiles under AR(1) noise, from benchmarks/rupture_quantiles.py.
NULL_TAILS = np.array([0.9, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.002])
NULL_QUANTILES = np.array([0.38, 0.83, 1.34, 1.77, 2.27, 3.01, 3.55, 4.94])


def p_value(statistic: float) -> float:
    """The chance of a statistic as large with no step. Past the table it falls as exp(−x)."""
    inside = np.interp(statistic, np.r_[0, NULL_QUANTILES], np.log(np.r_[1, NULL_TAILS]))
    return float(np.exp(inside - max(statistic - NULL_QUANTILES[-1], 0)))


def _clipped(values: Floats) -> Floats:
    """Without the peaks of brief excursions. A running median follows a step, so that one stays."""
    seen = ~np.isnan(values)
    middle = ndimage.median_filter(values[seen], 2 * MIN_SEGMENT - 1, mode="nearest")
    off = values[seen] - middle
    limit = CLIP * float(np.quantile(np.abs(off), 0.8)) / 1.28
    clipped = values.copy()
    clipped[seen] = middle + np.clip(off, -limit, limit) if limit else values[seen]
    return clipped


@dataclass(frozen=True)
class StepScan:
    """The evidence for one more step, and the posterior probability of each position."""

    statistic: float
    posterior: Floats

    def quantile(self, probability: float) -> int:
        """The position under which the step lies with this probability."""
        return min(
            int(np.searchsorted(np.cumsum(self.posterior), probability)), len(self.posterior) - 1
        )


@dataclass(frozen=True)
class StepFit:
    """The steps' sizes and standard errors, the trend's t, and the noise that fits best."""

    sizes: Floats
    errors: Floats
    trend_t: float
    phi: float
    residuals: Floats


@dataclass(frozen=True)
class BlockMeans:
    """A record without its season, as means of blocks of `block` steps, scaled to unit variance.

    A step is given by the block that it starts, and may be fractional. `spent` is the degrees of
    freedom that the season took.
    """

    values: Floats
    block: int = 1
    scale: float = 1.0
    spent: int = 0

    @staticmethod
    def of(values: Floats, spent: int = 0) -> "BlockMeans":
        """Average into blocks. Their size is a power of two, so that it seldom changes."""
        block = 1 << max(int(np.ceil(np.log2(len(dropna(values)) / MAX_BLOCKS))), 0)
        if block > 1:
            groups = np.arange(len(values)) // block
            counts = np.bincount(groups, ~np.isnan(values))
            values = group_means(values, groups, len(counts))
            values[counts < np.median(counts[counts > 0]) / 2] = np.nan
        values = _clipped(values)
        scale = float(np.nanstd(values)) or 1.0
        return BlockMeans((values - np.nanmean(values)) / scale, block, scale, spent // block)

    @cached_property
    def seen(self) -> Mask:
        """Where there is a value."""
        return ~np.isnan(self.values)

    @cached_property
    def count(self) -> int:
        """How many values there are."""
        return int(self.seen.sum())

    def _noises(self, wander: bool) -> Floats:
        """Each (φ, q)."""
        if not wander:
            return np.column_stack([PHIS, np.zeros(len(PHIS))])
        phi, size = (grid.ravel() for grid in np.meshgrid(PHIS[::2], WANDERS))
        return np.column_stack([phi, (size / (len(self.values) * (1 - phi))) ** 2])

    def _data(self, steps: Sequence[float], trend: bool, extra: Floats | None = None) -> Floats:
        at = np.arange(len(self.values))
        columns = [np.ones(len(at))]
        if trend:
            columns.append(at / len(at) - 0.5)
        columns += [np.clip(at + 1 - step, 0, 1) for step in steps]
        return np.column_stack([*columns, *([] if extra is None else [extra]), self.values])

    def _freedom(self, steps: Sequence[float]) -> int:
        return max(self.count - 2 - len(steps) - self.spent, 3)

    def scan(
        self, steps: Sequence[float], trend: bool = True, within: slice = np.s_[:]
    ) -> StepScan:
        """The evidence for a step beside those given."""
        noises = self._noises(False)
        freedom = self._freedom(steps)
        logliks, _, shares = kernel.scan(self._data(steps, trend), noises, 1 + trend, freedom, True)
        before: Ints = np.cumsum(self.seen) - self.seen
        allowed = np.zeros(len(before), bool)
        allowed[within] = self.seen[within]
        allowed &= self.count - before >= MIN_AFTER
        for edge in (0, *(before[min(round(step), len(before) - 1)] for step in steps)):
            allowed &= np.abs(before - edge) >= min(MIN_SEGMENT, self.count // 5)
        if not allowed.any():
            return StepScan(0.0, allowed.astype(np.float64))
        shares = shares[:, allowed]
        tops = logliks - freedom / 2 * np.log1p(-shares.max(axis=1))
        likely = tops > tops.max() - 15  # the other values of φ add nothing to the sum
        logs = logliks[likely, None] - freedom / 2 * np.log1p(-shares[likely])
        posterior = np.zeros(len(allowed))
        posterior[allowed] = np.exp(logs - logs.max()).sum(axis=0)
        null = logliks.max() + np.log(np.exp(logliks - logliks.max()).sum())
        statistic = logs.max() + np.log(posterior.sum() / allowed.sum()) - null
        return StepScan(float(statistic), posterior / posterior.sum())

    def marginal_loglik(
        self, steps: Sequence[float], wander: bool, extra: Floats | None = None
    ) -> float:
        """The log-likelihood of these steps (and one more regressor), averaged over AR(1) noises,
        or over those with a wandering level."""
        noises = self._noises(wander)
        data = self._data(steps, True, extra)
        logliks = kernel.scan(data, noises, 2, self._freedom(()), False)[0]
        return float(logliks.max() + np.log(np.exp(logliks - logliks.max()).mean()))

    def slopes(self, steps: Sequence[float]) -> tuple[Floats, Floats, Floats, int]:
        """For each φ: its posterior weight, and the rise over the record with its standard error.
        Last come the degrees of freedom."""
        data = self._data(steps, True)
        freedom = self._freedom(steps)
        fixed = data.shape[1] - 1
        logliks, factors, _ = kernel.scan(data, self._noises(False), fixed, freedom, False)
        column = np.linalg.inv(factors[:, :-1, :-1])[:, :, 1]
        errors = np.linalg.norm(column, axis=1) * factors[:, -1, -1] / np.sqrt(freedom)
        weights = np.exp(logliks - logliks.max())
        return weights / weights.sum(), (column * factors[:, -1, :-1]).sum(axis=1), errors, freedom

    def fit(self, steps: Sequence[float], trend: bool = True, wander: bool = False) -> StepFit:
        """Generalized least squares, under the AR(1), or the wandering noise, that fits best."""
        noises = self._noises(wander)
        data = self._data(steps, trend)
        logliks, factors, _ = kernel.scan(
            data, noises, data.shape[1] - 1, self._freedom(steps), False
        )
        best = int(logliks.argmax())
        inverse = np.linalg.inv(factors[best, :-1, :-1])
        beta = inverse.T @ factors[best, -1, :-1]
        errors = (
            np.linalg.norm(inverse, axis=0) * factors[best, -1, -1] / np.sqrt(self._freedom(steps))
        )
        return StepFit(
            beta[1 + trend :] * self.scale,
            errors[1 + trend :] * self.scale,
            float(beta[1] / errors[1]) if trend else 0.0,
            float(noises[best, 0]),
            (self.values - data[:, :-1] @ beta) * self.scale,
        )


def place(values: Floats, block: int, at: int) -> float:
    """A position of the record as one among its blocks: its own, plus the share that precedes."""
    seen = ~np.isnan(values[at // block * block :][:block])
    return at // block + float(seen[: at % block].sum() / max(seen.sum(), 1))


def without(steps: Sequence[float], k: int) -> list[float]:
    """All the steps but one."""
    return [*steps[:k], *steps[k + 1 :]]


def search(levels: BlockMeans, alpha: float, known: Sequence[float] = ()) -> list[float]:
    """The steps that are significant given one another and those known.

    Two steps can hide each other, so a doubtful one is kept on trial while the next is looked for.
    """
    steps: list[float] = []
    trial: list[float] = []
    while len(trial) < min(MAX_STEPS, len(steps) + 3):
        found = levels.scan([*known, *trial])
        if not found.posterior.any() or p_value(found.statistic) > DOUBTFUL:
            break
        trial.append(int(found.posterior.argmax()))
        worst = p_value(found.statistic)
        for k in range(len(trial) - 1):  # each earlier step may now have a better place
            again = levels.scan([*known, *without(trial, k)])
            trial[k] = int(again.posterior.argmax()) if again.posterior.any() else trial[k]
            worst = max(worst, p_value(again.statistic))
        if worst < alpha / 10 ** (len(trial) - len(steps) - 1):
            steps = list(trial)
    return sorted(steps)


def rests_on_one_jump(levels: BlockMeans, steps: Sequence[float], k: int, fit: StepFit) -> bool:
    """Whether a step is significant only by the jump at its date, in a record prone to jumps."""
    at = round(steps[k])
    seen = dropna(fit.residuals)
    if kurtosis(seen[1:] - fit.phi * seen[:-1]) < 3 + 3 * np.sqrt(24 / len(seen)):
        return False
    # With one value hidden for each step of memory, only the lasting change of level is left.
    reach = min(int(np.ceil(1 / (1 - fit.phi))), levels.count // 10)
    blind = levels.values.copy()
    for first, stop in ((max(at - reach, 0), at), (at, at + reach)):
        spare = np.count_nonzero(levels.seen[:first] if stop == at else levels.seen[stop:])
        blind[first:stop] = np.nan if spare >= MIN_AFTER else blind[first:stop]
    lasting = BlockMeans(blind, levels.block, levels.scale, levels.spent).fit(steps, wander=True)
    return bool(abs(lasting.sizes[k]) < 3.5 * lasting.errors[k])


def prefers_random_walk(levels: BlockMeans, steps: Sequence[float], fit: StepFit) -> bool:
    """Whether there is a unit root even between the steps, and they do not dwarf its range."""
    # The 5% point of n (1 − φ) under a unit root is about 21 with a trend; each step adds to it.
    rooted = levels.count * (1 - fit.phi) < 21 + 8 * len(steps)
    return bool(rooted and np.abs(fit.sizes).min() < 6 * np.nanstd(fit.residuals))
