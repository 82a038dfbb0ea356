"""Changes that no shift can mend: of variance, of trend, and of the seasonal pattern."""

from dataclasses import dataclass, replace
from math import nan

import numpy as np
from scipy import special

from gaugecast.analysis.homogenization.rupture import Rupture
from gaugecast.analysis.homogenization.search import BlockMeans
from gaugecast.analysis.seasonality.scheme import cycle_table, whole_rows
from gaugecast.analysis.stats.hypothesis import HypothesisTest
from gaugecast.core.arrays import Floats, autocorrelations, group_means, least_squares
from gaugecast.core.record import Record

# Three more tests on every series would cry wolf too often at 5%.
LEVEL = 0.01
MIN_VALUES = 40
# Each regime holds at least this share of the record.
TRIM = 0.1
PERMUTATIONS = 499
MAX_CYCLES = 120


@dataclass(frozen=True)
class Regime:
    """A test, and the change that it points to: its kind, position and size."""

    outcome: HypothesisTest
    kind: str
    at: int
    size: float

    def row(self, record: Record) -> Rupture:
        """As the table of ruptures reports it."""
        time = record.times[self.at]
        row = Rupture.dated(time, self.size, "reported", self.outcome.verdict, self.kind)
        row = replace(row, p_value=self.outcome.p_value)
        return replace(row, shift=nan, ratio=self.size) if self.kind == "variance" else row


def _test_of_change(kind: str, statistic: float, p_value: float, change: str) -> HypothesisTest:
    rejected = bool(p_value < LEVEL)
    verdict = change if rejected else f"a stable {kind}"
    return HypothesisTest(
        f"change of {kind}", statistic, rejected, verdict, p_value=p_value, detail="at 1%"
    )


def variance_change(levels: BlockMeans) -> Regime:
    """The cumulative sum of squared innovations, allowing for their tails and their clustering
    (Sansó, Aragó and Carrion 2004). The size is the ratio of standard deviations."""
    fit = levels.fit([])
    at = np.flatnonzero(levels.seen)
    squares = (fit.residuals[at[1:]] - fit.phi * fit.residuals[at[:-1]]) ** 2
    n = len(squares)
    lags = int(len(squares) ** (1 / 3))
    weights = 1 - np.arange(1, lags + 1) / (lags + 1)
    long_run = squares.var() * (1 + 2 * weights @ autocorrelations(squares, lags)[1:])
    sums = np.abs(np.cumsum(squares - squares.mean()))
    k = int(np.clip(sums.argmax() + 1, TRIM * n, (1 - TRIM) * n))
    statistic = float(sums.max() / np.sqrt(n * max(long_run, 1e-300)))
    ratio = float(np.sqrt(squares[k:].mean() / max(squares[:k].mean(), 1e-300)))
    change = f"the noise changed by a factor of {ratio:.2f}"
    found = _test_of_change("variance", statistic, float(special.kolmogorov(statistic)), change)
    return Regime(found, "variance", int(at[k + 1]) * levels.block, ratio)


def trend_change(levels: BlockMeans) -> Regime:
    """The likelihood ratio of a broken line, with Davies' (1987) bound for its unknown corner.

    The size is the change of slope, a step. A record with a unit root bends by itself.
    """
    at = np.flatnonzero(levels.seen)
    steps = np.arange(len(levels.values))
    corners = at[(np.linspace(TRIM, 1 - TRIM, 17) * len(at)).astype(int)]
    bends = [np.maximum(steps - corner, 0) / len(steps) for corner in corners]
    straight = levels.marginal_loglik([], False)
    roots = np.sqrt(
        [2 * max(levels.marginal_loglik([], False, bend) - straight, 0) for bend in bends]
    )
    best = int(roots.argmax())
    # The length of the path that the corner's direction traces, for corners from 0.1 to 0.9.
    path = np.sqrt(3) * np.log((1 - TRIM) / TRIM)
    p_value = 2 * special.ndtr(-roots[best]) + path / np.pi * np.exp(-(roots[best] ** 2) / 2)
    design = np.column_stack([np.ones(len(steps)), steps / len(steps), bends[best]])[at]
    beta = least_squares(design, levels.values[at])
    left = levels.values[at] - design @ beta
    if len(at) * (1 - autocorrelations(left, 1)[1]) < 40:
        p_value = 1.0
    slope = float(beta[2] * levels.scale / (len(steps) * levels.block))
    change = f"the slope changed by {slope:+.3g} a step"
    found = _test_of_change("trend", float(roots[best] ** 2), min(float(p_value), 1.0), change)
    return Regime(found, "trend", int(corners[best]) * levels.block, slope)


def season_change(values: Floats, period: float) -> Regime | None:
    """The split of the cycles × seasons table with the largest between-sides sum of squares,
    against seeded shuffles of the cycles. The size is the RMS change of the profile."""
    table, numbers = whole_rows(cycle_table(values, period))
    if len(table) < 8:
        return None
    if len(table) > MAX_CYCLES:  # short cycles are not independent one by one
        groups = np.arange(len(table)) * (MAX_CYCLES // 4) // len(table)
        table = np.column_stack([group_means(column, groups, groups[-1] + 1) for column in table.T])
        numbers = numbers[np.searchsorted(groups, np.arange(len(table)))]
    table = table - table.mean(axis=1, keepdims=True)
    table -= table.mean(axis=0)
    n = len(table)
    rng = np.random.default_rng(0)
    k = np.arange(max(2, int(TRIM * n)), n - max(2, int(TRIM * n)) + 1)
    orders = np.vstack(
        [np.arange(n), rng.permuted(np.tile(np.arange(n), (PERMUTATIONS, 1)), axis=1)]
    )
    between = (np.cumsum(table[orders], axis=1)[:, k - 1] ** 2).sum(axis=2) * n / (k * (n - k))
    tops = between.max(axis=1)
    split = int(k[between[0].argmax()])
    size = float(np.sqrt(np.mean((table[split:].mean(axis=0) - table[:split].mean(axis=0)) ** 2)))
    share = float(tops[0] / max(np.sum(table**2), 1e-300))
    change = f"the seasonal pattern changed by {size:.3g} (RMS)"
    found = _test_of_change("season", share, float(np.mean(tops >= tops[0])), change)
    start = len(values) - (int(len(values) / period) - numbers[split]) * period
    return Regime(found, "season", round(start), size)


def regimes(values: Floats, anomalies: Floats, period: float, compared: bool) -> list[Regime]:
    """The three tests, on a record whose steps are removed, and on it without its season.

    Where it was `compared` with neighbours, they have shown its own changes of trend and of season
    as steps, and any that are left are the climate's.
    """
    levels = BlockMeans.of(anomalies)
    if levels.count < MIN_VALUES:
        return []
    if compared:
        return [variance_change(levels)]
    season = season_change(values, period) if period >= 2 else None
    return [variance_change(levels), trend_change(levels), *([season] if season else [])]
