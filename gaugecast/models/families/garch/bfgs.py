"""BFGS from the outer product of the scores.

scipy's own gives up at a point that has no likelihood, and starts from the identity, which the
ridges of high ARMA orders punish.
"""

from collections.abc import Callable

import numpy as np

from gaugecast.core.arrays import Floats

# The climb ends when this many steps together have gained less than the tolerance.
PATIENCE = 5


def scores(each: Callable[[Floats], Floats], point: Floats, step: float = 1e-6) -> Floats:
    """The derivative of each step's log density (a row) by each coordinate (a column)."""
    centre = each(point)
    return np.array([each(point + move) - centre for move in step * np.eye(len(point))]).T / step


def maximize_bfgs(
    function: Callable[[Floats], tuple[float, Floats]],
    point: Floats,
    information: Floats,
    tolerance: float,
    iterations: int,
) -> tuple[Floats, float, bool]:
    """The highest point found, its value, and whether the climb came to rest."""
    value, gradient = function(point)
    first = np.linalg.inv(information + np.eye(len(point)))
    inverse = first
    values = [value]
    for _ in range(iterations if np.isfinite(value) else 0):
        direction = inverse @ gradient
        length = 1 / max(float(np.abs(direction).max()), 1)
        slope = float(direction @ gradient)
        for _ in range(25):
            higher, turned = function(point + length * direction)
            if higher >= value + 1e-4 * length * slope and np.isfinite(turned).all():
                break
            length *= 0.35
        else:
            if inverse is first:
                return point, value, True
            inverse = first
            continue
        moved = length * direction
        change = gradient - turned
        point = point + moved
        value = higher
        gradient = turned
        if (curvature := float(moved @ change)) > 1e-12:
            pulled = inverse @ change
            mixed = np.outer(moved, moved * (1 + change @ pulled / curvature) / 2 - pulled)
            inverse = inverse + (mixed + mixed.T) / curvature
        values.append(value)
        if len(values) > PATIENCE and value - values[-1 - PATIENCE] < tolerance:
            return point, value, True
    return point, value, False
