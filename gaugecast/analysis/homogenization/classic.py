"""The four classic tests of homogeneity. All assume independent values, so they only inform."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from gaugecast.analysis.stats.hypothesis import HypothesisTest
from gaugecast.core.arrays import Floats

_VERDICTS = ("homogeneous", "not homogeneous, if its values are independent")
# A random walk seen at whole steps overshoots a barrier by this much (Siegmund 1985).
_OVERSHOOT = 0.5826


@dataclass(frozen=True)
class LocatedTest:
    """A test's outcome, and how many values come before the step that it points to."""

    outcome: HypothesisTest
    before: int


def pettitt(values: Floats) -> LocatedTest:
    """Pettitt's (1979) K, the largest Mann-Whitney sum, with p ≈ 2 exp(−6K² / (n³ + n²))."""
    n = len(values)
    sums = np.abs(2 * np.cumsum(stats.rankdata(values)) - np.arange(1, n + 1) * (n + 1.0))
    k = float(sums.max())
    p_value = min(2 * np.exp(-6 * k * k / (float(n) ** 3 + n**2)), 1.0)
    found = HypothesisTest.from_p("Pettitt", k, p_value, _VERDICTS)
    return LocatedTest(found, int(sums.argmax()) + 1)


def snht(values: Floats) -> LocatedTest:
    """Alexandersson's (1986) T, with the p-value of James, James and Siegmund (1987)."""
    n = len(values)
    k = np.arange(1.0, n)
    squares = np.cumsum((values - values.mean()) / values.std(ddof=1))[:-1] ** 2 * n / (k * (n - k))
    top = float(squares.max())
    share = min(top / (n - 1), 1 - 1e-12)
    steps = n / (k * (n - k))
    half = np.sqrt(top * steps / (1 - share)) / 2
    discrete = (
        (special.ndtr(half) - 0.5) / half / (half * special.ndtr(half) + stats.norm.pdf(half))
    )
    crossings = np.sqrt(top / (2 * np.pi)) * (1 - share) ** ((n - 4) / 2) * np.sum(steps * discrete)
    p_value = -np.expm1(-crossings) if top > 1 else 1.0
    found = HypothesisTest.from_p("SNHT", top, p_value, _VERDICTS)
    return LocatedTest(found, int(squares.argmax()) + 1)


def buishand(values: Floats) -> LocatedTest:
    """Buishand's (1982) rescaled range R/√n, against the range of a Brownian bridge."""
    n = len(values)
    sums = np.cumsum(values - values.mean()) / values.std()
    statistic = float(np.ptp(sums)) / np.sqrt(n)
    squares = (np.arange(1, 101) * (statistic + 2 * _OVERSHOOT / np.sqrt(n))) ** 2
    p_value = np.clip(2 * np.sum((4 * squares - 1) * np.exp(-2 * squares)), 0, 1)
    found = HypothesisTest.from_p("Buishand", statistic, p_value, _VERDICTS)
    return LocatedTest(found, int(np.abs(sums).argmax()) + 1)


def von_neumann(values: Floats) -> HypothesisTest:
    """The ratio of squared successive differences to squared deviations: 2 if homogeneous.

    It is Durbin and Watson's statistic, but an update may need it, and must not import statsmodels.
    """
    n = len(values)
    ratio = float(np.sum(np.diff(values) ** 2) / (n * values.var()))
    sd = np.sqrt(4 * (n - 2) / (n * n - 1.0))
    threshold = float(2 + special.ndtri(0.05) * sd)
    return HypothesisTest.from_p(
        "von Neumann", ratio, special.ndtr((ratio - 2) / sd), _VERDICTS, threshold
    )
