"""The tests of a fitted model's residuals."""

import warnings

import numpy as np
from scipy import special

from gaugecast.analysis.stats.hypothesis import HypothesisTest
from gaugecast.analysis.stats.portmanteau import box_pierce, chi_square, ljung_box, portmanteau_lags
from gaugecast.core.arrays import Floats, dropna, is_flat
from gaugecast.core.record import Record
from gaugecast.models.base import Candidate, Forecaster, SearchResult

MIN_RESIDUALS = 12
ARCH_LAGS = 12


def arch_test(errors: Floats, lags: int = ARCH_LAGS) -> HypothesisTest:
    """Engle's test: n R² of the squared errors on their own past."""
    from statsmodels.stats.diagnostic import het_arch

    seen = dropna(errors)
    lags = max(min(lags, len(seen) // 5), 1)
    statistic = 0.0
    if not is_flat(np.abs(seen[lags:]), 100 * float(np.abs(seen).max())):
        with warnings.catch_warnings(action="ignore"):  # of its result's type, and of exact fits
            statistic = float(het_arch(seen / np.abs(seen).max(), lags)[0])
    verdicts = ("steady variance", "the variance comes in bursts")
    return chi_square("ARCH", statistic, lags, verdicts, f"{lags} lags")


def _normal(
    test: str, value: float, centre: float, sd: float, verdicts: tuple[str, str]
) -> HypothesisTest:
    """Judge a statistic that is normal; its threshold is the limit on the side where it lies."""
    p_value = 2 * special.ndtr(-abs(value - centre) / sd)
    limit = centre + np.copysign(special.ndtri(0.975) * sd, value - centre)
    return HypothesisTest.from_p(test, value, p_value, verdicts, float(limit))


def diagnose(model: Forecaster, record: Record, period: int = 1) -> list[HypothesisTest]:
    """Whiteness of residuals, standardized residuals and squares; ARCH; shape; mean, variance."""
    from statsmodels.stats.stattools import jarque_bera

    errors, sd = model.innovations(record)
    z = np.divide(errors, sd, out=np.full(len(errors), np.nan), where=sd > 0)
    seen = dropna(z)
    n = len(seen)
    if n < MIN_RESIDUALS or is_flat(errors, 1e3 * float(np.nanmax(np.abs(record.values)))):
        return model.tests(record)
    lags = portmanteau_lags(n, period, model.terms)
    rows = [
        test(values, lags, terms, f" on {what}")
        for what, values, terms in (
            ("residuals", errors, model.terms),
            ("standardized residuals", z, model.terms),
            ("squared standardized residuals", z**2, 0),
        )
        for test in (ljung_box, box_pierce)
    ]
    normality, _, skew, tails = jarque_bera(seen) if not is_flat(seen) else (0.0, 1.0, 0.0, 3.0)
    spread = np.sqrt(max(tails - 1, 2) / n)
    return [
        *rows,
        arch_test(z),
        chi_square("Jarque-Bera", normality, 2, ("normal", "not normal")),
        _normal("skewness", skew, 0, np.sqrt(6 / n), ("symmetric", "skewed")),
        _normal("kurtosis", tails, 3, np.sqrt(24 / n), ("normal tails", "tails not normal")),
        _normal("mean 0", seen.mean(), 0, (seen.std() or 1) / np.sqrt(n), ("unbiased", "biased")),
        _normal("variance 1", seen.var(), 1, spread, ("rightly scaled", "wrongly scaled")),
        *model.tests(record),
    ]


def candidate_rows(identified: SearchResult, record: Record) -> tuple[Candidate, ...]:
    """All that were tried, or the one model where there was no search."""
    model = identified.estimate
    return identified.candidates or (
        Candidate(model.name, "chosen", "", model.loglik(record), parameters=len(model.params())),
    )
