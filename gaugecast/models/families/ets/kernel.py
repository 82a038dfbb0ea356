"""The compiled recursion of exponential smoothing, and its residuals for least squares.

`form` is (multiplicative errors, trend: 0 none, 1 straight or 2 damped, multiplicative season,
period). A state is the level, the slope, and then the season of each coming step.
"""

import numpy as np

from gaugecast.core.arrays import Floats, Ints
from gaugecast.core.compiled import compiled

# The usual limits (Hyndman and others 2008), which keep every form forecastable.
MIN_WEIGHT, MIN_DAMPING, MAX_DAMPING = 1e-4, 0.8, 0.98


@compiled
def smooth(values: Floats, weights: Floats, start: Floats, product: bool) -> tuple[Floats, Floats]:
    """The one-step forecasts and the last state, given α, β, γ and φ. A gap changes nothing."""
    alpha, beta, gamma, phi = weights[0], weights[1], weights[2], weights[3]
    level, slope, season = start[0], start[1], start[2:].copy()
    forecasts, period, at = np.empty(len(values)), len(season), 0
    for t in range(len(values)):
        slope *= phi
        level += slope
        forecasts[t] = level * season[at] if product else level + season[at]
        if not np.isnan(values[t]):
            error = values[t] - forecasts[t]
            adjusted = error / season[at] if product else error
            season[at] += gamma * (error / level if product else error)
            level += alpha * adjusted
            slope += beta * adjusted
        at = at + 1 if at + 1 < period else 0
    last = np.empty(period + 2)
    last[0], last[1] = level, slope
    for k in range(period):
        last[2 + k] = season[(at + k) % period]
    return forecasts, last


@compiled
def _share(x: float) -> float:
    return float(MIN_WEIGHT + (1 - 2 * MIN_WEIGHT) * np.sin(x) ** 2)


@compiled
def unpack(x: Floats, form: Ints) -> tuple[Floats, Floats]:
    """The weights and the first state at a point: α, level, [β, slope, [φ]], [γ, seasons]."""
    trend, period = form[1], form[3]
    weights, start, at = np.zeros(4), np.zeros(period + 2), 2
    weights[0], weights[3], start[0] = _share(x[0]), 1.0, x[1]
    if trend:
        weights[1], start[1], at = weights[0] * _share(x[2]), x[3], 4
    if trend == 2:
        weights[3], at = MIN_DAMPING + (MAX_DAMPING - MIN_DAMPING) * _share(x[4]), 5
    if period > 1:
        weights[2], total = (1 - weights[0]) * _share(x[at]), 0.0
        for k in range(period - 1):
            start[2 + k] = x[at + 1 + k] + form[2]
            total += x[at + 1 + k]
        start[period + 1] = form[2] - total
    return weights, start


@compiled
def residuals(x: Floats, values: Floats, form: Ints) -> Floats:
    """Residuals whose sum of squares gives the likelihood. Relative errors are multiplied by the
    geometric mean of the forecasts, so that both kinds can be compared."""
    weights, start = unpack(x, form)
    forecasts = smooth(values, weights, start, form[2] == 1)[0]
    out, logs, product, count = np.zeros(len(values)), 0.0, 1.0, 0
    for t in range(len(values)):
        if not np.isnan(values[t]):
            out[t] = values[t] - forecasts[t]
            if form[0]:
                size = max(forecasts[t], 1e-8)
                out[t], product, count = out[t] / size, product * size, count + 1
                if not 1e-100 < product < 1e100:
                    logs, product = logs + np.log(product), 1.0
    factor = np.exp((logs + np.log(product)) / max(count, 1))
    for t in range(len(values)):
        out[t] = out[t] * factor if abs(out[t]) < 1e10 else 1e10
    return out


@compiled
def jacobian(x: Floats, values: Floats, form: Ints) -> Floats:
    """The derivatives of `residuals`, a coordinate a row."""
    centre, moved, out = residuals(x, values, form), x.copy(), np.empty((len(x), len(values)))
    for k in range(len(x)):
        moved[k] += 1e-7
        other = residuals(moved, values, form)
        moved[k] = x[k]
        for t in range(len(values)):
            out[k, t] = (other[t] - centre[t]) * 1e7
    return out
