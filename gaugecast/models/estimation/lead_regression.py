"""Regressions that a few large errors do not sway: of a value, and of the size of its error."""

import numpy as np

from gaugecast.core.arrays import Floats

# Errors beyond this many median absolute ones count by their size, not their square (Huber 1964).
HUBER = 1.0


def huber(design: Floats, values: Floats, ridge: float | Floats) -> Floats:
    """Robust least squares, with each weight held toward zero as if by `ridge` cases."""
    sizes = np.sqrt(np.mean(design**2, axis=0))
    design = design / np.where(sizes > 0, sizes, np.inf)
    weights: np.ndarray = np.zeros(design.shape[1])
    for _ in range(4):
        errors = np.abs(values - design @ weights)
        limit = max(HUBER * float(np.median(errors)), 1e-300)
        weighted = design.T * (limit / np.maximum(errors, limit))
        weights = np.linalg.solve(
            weighted @ design + ridge * np.eye(len(weights)), weighted @ values
        )
    return np.asarray(weights / np.where(sizes > 0, sizes, np.inf))


def log_sizes(design: Floats, errors: Floats) -> Floats:
    """The coefficients that give the log of the errors' mean size.

    It is a gamma regression with a log link, fitted by Fisher's scoring.
    """
    sizes = np.maximum(np.abs(errors), 1e-9)
    solver = np.linalg.pinv(design)
    coefficients = solver @ np.full(len(sizes), np.log(sizes.mean()))
    for _ in range(12):
        coefficients += solver @ (np.minimum(sizes / np.exp(design @ coefficients), 8) - 1)
    return np.asarray(coefficients)
