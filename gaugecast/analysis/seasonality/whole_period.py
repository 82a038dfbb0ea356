"""Choosing the whole period that stands for a fractional one."""

from math import ceil, floor, nan

import numpy as np
from scipy import stats

from gaugecast.analysis.stats.hypothesis import HypothesisTest
from gaugecast.analysis.stats.local_linear import local_line
from gaugecast.core.arrays import Floats, dropna, is_flat

_VARIANCES = ("the seasons vary alike", "the seasons vary unequally")


def _trial(detrended: Floats, period: int) -> tuple[float, list[HypothesisTest]]:
    """The residual variance about the seasons' means, and the tests of the seasons."""
    seasons = [dropna(detrended[season::period]) for season in range(period)]
    seasons = [season for season in seasons if len(season) > 1]
    if len(seasons) < 2:
        return np.inf, []
    freedom = sum(len(season) - 1 for season in seasons)
    residual = sum(float(season.var()) * len(season) for season in seasons) / freedom
    if any(is_flat(season) for season in seasons):
        return residual, []
    tests = [
        ("ANOVA", stats.f_oneway, ("the seasons have one mean", "the seasons' means differ")),
        ("Bartlett", stats.bartlett, _VARIANCES),
    ]
    if min(map(len, seasons)) > 2:  # two values lie equally far from their middle
        tests.append(("Levene", stats.levene, _VARIANCES))
    detail = f"period {period}, residual variance {residual:.4g}"
    found = []
    for name, test, verdicts in tests:
        statistic, p_value = test(*seasons)
        found.append(HypothesisTest.from_p(name, statistic, p_value, verdicts, detail=detail))
    return residual, found


def whole_period(values: Floats, period: float) -> tuple[int, list[HypothesisTest]]:
    """The floor or the ceiling: whichever leaves the smaller residual, and so the larger F."""
    detrended = values - local_line(values, 4 * period)
    sizes = sorted({max(floor(period), 2), max(ceil(period), 2)}, key=lambda s: abs(s - period))
    trials = {size: _trial(detrended, size) for size in sizes}
    best = min(trials, key=lambda size: trials[size][0])
    tests = [each for _, found in trials.values() for each in found]
    if len(sizes) > 1:
        tests.append(
            HypothesisTest("whole period", best, False, f"{best} stands for {period:.6g}", nan)
        )
    return best, tests
