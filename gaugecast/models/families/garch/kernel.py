"""The compiled recursions of ARMA-GARCH, and their gradients by the adjoint method.

Each recursion runs forward once; its adjoint runs backward once, and gives the derivative by every
parameter. The three variance families share the form g(t) = ω + Σ αⱼA(t−j) + Σ ξⱼB(t−j) + Σ
βᵢg(t−i): g = σ², A = ε² and B = ε²·1[ε < 0]; or, for EGARCH, g = log σ², A = |z| − √(2/π) and B =
z.
A shock that is not counted enters as its expected value. The data are scaled so that σ² is near 1.
"""

import numpy as np

from gaugecast.core.arrays import Floats, Mask
from gaugecast.core.compiled import compiled

MEAN_SIZE = np.sqrt(2 / np.pi)
# EGARCH's log variance is held within this of zero: σ within a factor of 1,000 of the usual.
LOG_RANGE = 14.0


@compiled
def shocks(values: Floats, phi: Floats, theta: Floats, hold: int) -> tuple[Floats, Floats]:
    """The values, with a gap filled by its forecast, and the ARMA residuals; both after a padding
    of zeros. The first `hold` residuals, and those of gaps, are zero."""
    n, pad = len(values), max(len(phi), len(theta))
    filled, errors = np.zeros(n + pad), np.zeros(n + pad)
    ar, ma = phi[::-1].copy(), theta[::-1].copy()
    for t in range(n):
        at, predicted = t + pad, 0.0
        earlier, erred = filled[at - len(ar) : at], errors[at - len(ma) : at]
        for i in range(len(ar)):
            predicted += ar[i] * earlier[i]
        for j in range(len(ma)):
            predicted += ma[j] * erred[j]
        if np.isnan(values[t]):
            filled[at] = predicted
        else:
            filled[at] = values[t]
            errors[at] = values[t] - predicted if t >= hold else 0.0
    return filled, errors


@compiled
def _lagged_products(weights: Floats, padded: Floats, pad: int, lags: int) -> Floats:
    """Σ weights(t) padded(t − lag), for each lag from 1."""
    products = np.zeros(lags)
    for lag in range(1, lags + 1):
        earlier, total = padded[pad - lag :], 0.0
        for t in range(len(weights)):
            total += weights[t] * earlier[t]
        products[lag - 1] = total
    return products


@compiled
def shocks_adjoint(
    values: Floats,
    filled: Floats,
    errors: Floats,
    phi: Floats,
    theta: Floats,
    hold: int,
    by_error: Floats,
) -> tuple[Floats, Floats, Floats]:
    """From the derivatives by each residual, those by each value, by φ and by θ."""
    n, pad = len(values), max(len(phi), len(theta))
    by_forecast, by_value = np.zeros(n + pad + 1), np.zeros(n)
    for t in range(n - 1, -1, -1):
        later, through_ar, through_ma = by_forecast[t + 1 :], 0.0, by_error[t]
        for i in range(len(phi)):
            through_ar += phi[i] * later[i]
        for j in range(len(theta)):
            through_ma += theta[j] * later[j]
        if np.isnan(values[t]):
            by_forecast[t] = through_ar
        elif t >= hold:
            by_forecast[t], by_value[t] = -through_ma, through_ar + through_ma
        else:
            by_value[t] = through_ar
    by_phi = _lagged_products(by_forecast[:n], filled, pad, len(phi))
    return by_value, by_phi, _lagged_products(by_forecast[:n], errors, pad, len(theta))


@compiled
def _next(states: Floats, at: int, omega: float, alpha: Floats, xi: Floats, beta: Floats) -> float:
    g = omega
    for j in range(len(alpha)):
        g += alpha[j] * states[1, at - 1 - j]
    for j in range(len(xi)):
        g += xi[j] * states[2, at - 1 - j]
    for i in range(len(beta)):
        g += beta[i] * states[0, at - 1 - i]
    return g


@compiled
def variances(
    errors: Floats,
    counted: Mask,
    start: float,
    omega: float,
    alpha: Floats,
    xi: Floats,
    beta: Floats,
    logs: bool,
) -> tuple[Floats, Floats]:
    """σ² at each step; and g, A and B as rows, after a padding at the variance `start`."""
    n, pad = len(errors), max(len(alpha), len(beta))
    states, out = np.zeros((3, n + pad)), np.empty(n)
    states[0, :pad] = np.log(start) if logs else start
    if not logs:
        states[1, :pad], states[2, :pad] = start, start / 2
    for t in range(n):
        at, error = t + pad, errors[t]
        g = _next(states, at, omega, alpha, xi, beta)
        if logs:
            g = min(max(g, -LOG_RANGE), LOG_RANGE)
            sd = np.exp(0.5 * g)
            out[t] = sd * sd
            if counted[t]:
                states[1, at], states[2, at] = abs(error) / sd - MEAN_SIZE, error / sd
        else:
            out[t] = g
            square = error * error if counted[t] else g
            states[1, at] = square
            states[2, at] = square * (error < 0.0) if counted[t] else g / 2
        states[0, at] = g
    return out, states


@compiled
def densities(errors: Floats, counted: Mask, variance: Floats, freedom: float) -> Floats:
    """Each step's log density, but for its constant. `freedom` is 0 for normal errors."""
    out = np.zeros(len(errors))
    for t in range(len(errors)):
        if counted[t]:
            square = errors[t] ** 2 / variance[t]
            tail = (freedom + 1) * np.log1p(square / (freedom - 2)) if freedom else square
            out[t] = -0.5 * (np.log(variance[t]) + tail)
    return out


@compiled
def variances_adjoint(
    errors: Floats,
    counted: Mask,
    variance: Floats,
    states: Floats,
    alpha: Floats,
    xi: Floats,
    beta: Floats,
    logs: bool,
    freedom: float,
) -> tuple[Floats, Floats, float, float]:
    """The derivatives of the summed `densities`: by each residual; by (ω, α, ξ, β); by the
    padding's g; and by the degrees of freedom."""
    n, pad = len(errors), max(len(alpha), len(beta))
    by_g, by_error, by_start, by_freedom = np.zeros(n + 2 * pad + 1), np.zeros(n), 0.0, 0.0
    for t in range(n - 1, -pad - 1, -1):
        later, by_a, by_b, own = by_g[t + pad + 1 :], 0.0, 0.0, 0.0
        for j in range(len(alpha)):
            by_a += alpha[j] * later[j]
        for j in range(len(xi)):
            by_b += xi[j] * later[j]
        for i in range(len(beta)):
            own += beta[i] * later[i]
        if t < 0 or not counted[t]:
            own += 0.0 if logs else by_a + by_b / 2
        else:
            error = errors[t]
            square, weight = error * error / variance[t], 1.0
            if freedom:
                weight = (freedom + 1) / (freedom - 2 + square)
                share = square / (freedom - 2)
                by_freedom += 0.5 * (weight * share - np.log1p(share))
            by_log = 0.5 * (weight * square - 1)
            if logs:
                by_z = by_a * np.sign(error) + by_b
                own += by_log - 0.5 * by_z * states[2, t + pad]
                by_error[t] = by_z / np.sqrt(variance[t])
            else:
                own += by_log / variance[t]
                by_error[t] = 2 * error * (by_a + by_b * (error < 0.0))
            by_error[t] -= weight * error / variance[t]
        if t < 0:
            by_start += own
        elif not logs or abs(states[0, t + pad]) < LOG_RANGE:
            by_g[t + pad] = own
    weights = by_g[pad : pad + n]
    by_parameter = np.concatenate(
        (
            np.full(1, weights.sum()),
            _lagged_products(weights, states[1], pad, len(alpha)),
            _lagged_products(weights, states[2], pad, len(xi)),
            _lagged_products(weights, states[0], pad, len(beta)),
        )
    )
    return by_error, by_parameter, by_start, by_freedom


@compiled
def partials_adjoint(partials: Floats, by_phi: Floats) -> Floats:
    """From the derivatives by an AR polynomial, those by its partial autocorrelations."""
    size = len(partials)
    orders, by_partial, back = np.zeros((size + 1, size)), np.empty(size), by_phi.copy()
    for k in range(size):
        for i in range(k):
            orders[k + 1, i] = orders[k, i] - partials[k] * orders[k, k - 1 - i]
        orders[k + 1, k] = partials[k]
    for k in range(size - 1, -1, -1):
        by_partial[k], higher = back[k], back.copy()
        for i in range(k):
            by_partial[k] -= higher[i] * orders[k, k - 1 - i]
            back[i] = higher[i] - partials[k] * higher[k - 1 - i]
    return by_partial


@compiled
def simulate(
    last: Floats, z: Floats, omega: float, alpha: Floats, xi: Floats, beta: Floats, logs: bool
) -> Floats:
    """The shocks that standardized draws (a path a row) give, after the `last` states."""
    pad, out = last.shape[1], np.empty(z.shape)
    states = np.zeros((3, pad + z.shape[1]))
    for row in range(3):
        for at in range(pad):
            states[row, at] = last[row, at]
    for path in range(len(z)):
        for t in range(z.shape[1]):
            at, draw = t + pad, z[path, t]
            g = _next(states, at, omega, alpha, xi, beta)
            if logs:
                g = min(max(g, -LOG_RANGE), LOG_RANGE)
                states[1, at], states[2, at] = abs(draw) - MEAN_SIZE, draw
            else:
                states[1, at], states[2, at] = g * draw**2, g * draw**2 * (draw < 0.0)
            states[0, at] = g
            out[path, t] = draw * (np.exp(0.5 * g) if logs else np.sqrt(g))
    return out
