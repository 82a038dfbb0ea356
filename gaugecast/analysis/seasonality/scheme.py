"""Additive or multiplicative: the profile, band and Buys-Ballot methods vote.

All three read the Buys-Ballot table of a record: a cycle a row, a season a column.
"""

from dataclasses import dataclass
from math import nan

import numpy as np
from scipy import special

from gaugecast.analysis.stats.hypothesis import ALPHA, HypothesisTest
from gaugecast.core.arrays import Floats, dropna, group_means, is_flat

# A long cycle is cut into this many seasons, like the months of a year.
MAX_SEASONS = 12
MIN_CYCLES = 3
# Under a multiplicative scheme the spread grows in proportion to the level: an elasticity of 1.
# A significant one nearer 0 than 1 is still better served by no transform.
MIN_ELASTICITY = 0.5
# Over a range narrower than this ratio, a logarithm is all but a straight line.
MIN_RANGE = 1.25
_VERDICTS = ("additive", "multiplicative")


def cycle_table(values: Floats, period: float, seasons: int | None = None) -> Floats:
    """The mean of each season of each cycle, for whole cycles counted back from the last value.

    Rows with an empty season are all missing, so that the others can be compared.
    """
    seasons = seasons or (
        int(period) if period % 1 == 0 and period <= 24 else min(int(period), MAX_SEASONS)
    )
    cycles = int(len(values) / period)
    phase = (np.arange(len(values)) - len(values) + cycles * period + 0.5) / period
    cells = np.floor(phase * seasons).astype(np.int64)
    inside = cells >= 0
    table = group_means(values[inside], cells[inside], cycles * seasons).reshape(cycles, seasons)
    table[np.isnan(table).any(axis=1)] = np.nan
    return table


def whole_rows(table: Floats) -> tuple[Floats, Floats]:
    """The rows without a gap, and their numbers."""
    rows = np.flatnonzero(~np.isnan(table[:, 0]))
    return table[rows], rows.astype(np.float64)


@dataclass(frozen=True)
class Scheme:
    """The outcome of the vote, and each method's say."""

    multiplicative: bool
    tests: tuple[HypothesisTest, ...]


def _slope(x: Floats, y: Floats, freedom: int) -> tuple[float, float, float]:
    """A least-squares slope, its t, and the chance of a t as far above zero.

    Tukey's test has fewer degrees of freedom than SciPy's `linregress` would give it.
    """
    x = x - x.mean()
    y = y - y.mean()
    if not x.any() or freedom < 1:
        return 0.0, 0.0, 0.5
    slope = float(x @ y / (x @ x))
    left = max(float(np.sum((y - slope * x) ** 2)), 1e-20)
    t = slope * np.sqrt((x @ x) * freedom / left)
    return slope, float(t), float(special.stdtr(freedom, -t))


def _vote(test: str, t: float, p_value: float, elasticity: float) -> HypothesisTest:
    votes = p_value < ALPHA / 2 and elasticity > MIN_ELASTICITY
    detail = f"elasticity {elasticity:.2f}"
    return HypothesisTest(
        test, t, bool(votes), _VERDICTS[bool(votes)], nan, min(2 * p_value, 1), detail
    )


def _buys_ballot(means: Floats, spreads: Floats) -> HypothesisTest:
    """Each cycle's standard deviation, regressed on its mean."""
    slope, t, p_value = _slope(means, spreads, len(means) - 2)
    return _vote("Buys-Ballot", t, p_value, slope * means.mean() / max(spreads.mean(), 1e-300))


def _profile(table: Floats) -> HypothesisTest:
    """Whether the cycles' profiles are parallel, by Tukey's test of additivity."""
    level = table.mean()
    rows = table.mean(axis=1, keepdims=True) - level
    seasons = table.mean(axis=0) - level
    freedom = (table.shape[0] - 1) * (table.shape[1] - 1) - 1
    slope, t, p_value = _slope((rows * seasons).ravel(), (table - rows - seasons).ravel(), freedom)
    return _vote("profile", t, p_value, slope * level)


def _band(table: Floats, numbers: Floats) -> HypothesisTest:
    """Whether the lines through the cycles' maxima and minima part as the level rises."""
    means = table.mean(axis=1)
    widths = np.ptp(table, axis=1)
    rise = _slope(numbers, means, 1)[0]
    widening, t, p_value = _slope(numbers * np.sign(rise), widths, len(widths) - 2)
    elasticity = widening / abs(rise) * means.mean() / max(widths.mean(), 1e-300) if rise else 0.0
    return _vote("band", t, p_value, elasticity)


def choose_scheme(values: Floats, period: float = 1) -> Scheme:
    """Vote. Without a season there are no profiles, and Buys-Ballot decides on stretches alone."""
    seen = dropna(values)

    def additive(why: str) -> Scheme:
        return Scheme(False, (HypothesisTest("scheme", nan, False, "additive", detail=why),))

    if seen.min() <= 0:
        return additive("the series reaches zero or below")
    if is_flat(seen) or np.quantile(seen, 0.98) < MIN_RANGE * np.quantile(seen, 0.02):
        return additive("its range is too narrow for logs to matter")
    values = values / seen.mean()
    table, numbers = (
        whole_rows(cycle_table(values, period)) if period >= 2 else (np.empty((0, 0)),) * 2
    )
    if len(table) >= MIN_CYCLES:
        # The rise of the level across a cycle is no part of its spread.
        rise = _slope(numbers, table.mean(axis=1), 1)[0]
        within = table - rise * np.linspace(-0.5, 0.5, table.shape[1])
        votes = [
            _profile(table),
            _band(within, numbers),
            _buys_ballot(table.mean(1), within.std(1)),
        ]
    else:
        length = max(5, len(seen) // 20)
        table = (seen / seen.mean())[len(seen) % length :].reshape(-1, length)
        if len(table) <= MIN_CYCLES:
            return additive("too short to tell")
        votes = [_buys_ballot(table.mean(axis=1), np.diff(table).std(axis=1))]
    ayes = sum(vote.rejected for vote in votes)
    won = 2 * ayes > len(votes)
    outcome = HypothesisTest(
        "scheme", ayes, won, _VERDICTS[won], detail=f"{ayes} of {len(votes)} votes"
    )
    return Scheme(won, (*votes, outcome))
