"""Standard errors from the curvature of a log-likelihood."""

from collections.abc import Callable

import numpy as np

from gaugecast.core.arrays import Floats


def hessian(function: Callable[[Floats], float], point: Floats, step: float = 1e-4) -> Floats:
    """Second derivatives by central differences, for parameters of order 1."""
    k = len(point)
    centre = function(point)
    moves = step * np.eye(k)
    straight = [function(point + move) + function(point - move) - 2 * centre for move in moves]
    second = np.diag(straight).reshape(k, k)
    for i in range(k):
        for j in range(i):
            both = function(point + moves[i] + moves[j]) + function(point - moves[i] - moves[j])
            second[i, j] = second[j, i] = (both - 2 * centre - straight[i] - straight[j]) / 2
    return np.asarray(second / step**2)


def covariance(second: Floats, scores: Floats | None = None) -> Floats:
    """From the Hessian alone, or robust (the sandwich) given each observation's score."""
    if not len(second) or not np.isfinite(second).all():
        return np.full(second.shape, np.nan)
    cov = np.linalg.pinv(-second, hermitian=True)
    return np.asarray(cov if scores is None else cov @ (scores.T @ scores) @ cov)


def from_covariance(cov: Floats) -> Floats:
    """The standard errors; NaN where the point is no proper maximum."""
    variances = np.diag(cov)
    return np.asarray(np.sqrt(np.where(variances > 0, variances, np.nan)))
