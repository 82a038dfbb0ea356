"""Fractional noise, (1 − B)^d x = e: its exact innovations, and the estimate of d by GPH."""

import numpy as np
from scipy import special

from gaugecast.analysis.stats.hypothesis import HypothesisTest
from gaugecast.core.arrays import Floats, convolve, interpolate_gaps


def weights(d: float, count: int) -> Floats:
    """The first coefficients of (1 − B)^d."""
    lags = np.arange(1, count)
    return np.append(1.0, np.cumprod((lags - 1 - d) / lags))


def _factors(d: float, count: int) -> tuple[Floats, Floats]:
    """g(t) = Γ(t + 1 − d)/Γ(t + 1), and the standard deviation of each innovation.

    Hosking's (1981) predictor of x(t) weighs x(t − j) by −π(j) g(t − j)/g(t). So the innovations
    are one convolution, and the exact likelihood costs n log n in place of n².
    """
    steps = np.arange(count) + 1
    log_g = special.gammaln(steps - d) - special.gammaln(steps)
    log_variance = special.gammaln(steps - 2 * d) - special.gammaln(steps) - 2 * log_g
    return np.exp(log_g), np.exp(log_variance / 2)


def whiten(values: Floats, d: float) -> tuple[Floats, Floats]:
    """The standardized innovations of each column, for d under ½; and their standard deviations."""
    g, sd = _factors(d, len(values))
    return convolve(weights(d, len(g)), values * g[:, None]) / (g * sd)[:, None], sd


def unwhiten(innovations: Floats, d: float) -> Floats:
    """The inverse of `whiten`."""
    g, sd = _factors(d, len(innovations))
    return convolve(weights(-d, len(g)), innovations * (g * sd)[:, None]) / g[:, None]


def gph(values: Floats, power: float = 0.5) -> HypothesisTest:
    """Geweke and Porter-Hudak's d: the slope of the log periodogram on −log(4 sin²(λ/2)), at the
    first n^power frequencies. Its p-value is that of d = 0."""
    n = len(values)
    count = int(n**power)
    spectrum = np.abs(np.fft.rfft(interpolate_gaps(values))[1 : count + 1]) ** 2
    x = -np.log(4 * np.sin(np.pi * np.arange(1, len(spectrum) + 1) / n) ** 2)
    x -= x.mean()
    d = float(x @ np.log(np.maximum(spectrum, 1e-300)) / (x @ x))
    error = np.pi / np.sqrt(6 * (x @ x))
    detail = f"d ± {error:.3f}, from {count} frequencies"
    p_value = 2 * special.ndtr(-abs(d) / error)
    verdicts = ("short memory", "long memory" if d > 0 else "antipersistent")
    return HypothesisTest.from_p(f"GPH (μ = {power:g})", d, p_value, verdicts, detail=detail)
