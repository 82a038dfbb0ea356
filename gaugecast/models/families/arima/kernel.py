"""The compiled exact likelihood of a seasonal ARIMA, its maximization, and its Kalman filter.

The model is φ(B) δ(B) (y − Xβ) = θ(B) ε, with φ(B) = 1 − Σ φᵢBⁱ, θ(B) = 1 + Σ θⱼBʲ and the
differencing δ(B) = 1 − Σ δᵢBⁱ. Variances are in units of σ², which is concentrated out, as β is.
The state holds the forecasts of the next r values, so a transition is a shift and one product.
`data` has the series in its first row and a regressor in each other row.

These loops share one file because numba's cache does not notice changes in another.
"""

import numpy as np

from gaugecast.core.arrays import Floats, Ints
from gaugecast.core.compiled import compiled

# A filter whose gain moves by less than this has reached its steady state.
STEADY = 1e-14
# tanh(7) is 1 − 2e-6: nearer the unit circle, the autocovariances lose their digits.
EDGE = 7.0


@compiled
def step_down(phi: Floats, partials: Floats) -> bool:
    """Fill in the partial autocorrelations of an AR polynomial; say if it is stationary."""
    partials[:] = phi
    for k in range(len(phi) - 1, -1, -1):
        rho = partials[k]
        if not abs(rho) < 1.0:
            return False
        if rho != 0.0:
            scale = 1.0 / (1.0 - rho * rho)
            for i in range((k + 1) // 2):
                low, high = partials[i], partials[k - 1 - i]
                partials[i] = (low + rho * high) * scale
                partials[k - 1 - i] = (high + rho * low) * scale
    return True


@compiled
def _raise_order(phi: Floats, k: int, rho: float) -> None:
    for i in range((k + 1) // 2):
        low, high = phi[i], phi[k - 1 - i]
        phi[i] = low - rho * high
        phi[k - 1 - i] = high - rho * low
    phi[k] = rho


@compiled
def clear_of_circle(values: Floats, sizes: Ints, radius: float) -> bool:
    """Whether the roots of all four polynomials lie outside the circle of this radius."""
    first = 0
    for block in range(4):
        scaled = np.empty(sizes[block])
        for i in range(len(scaled)):
            scaled[i] = values[first + i] * radius ** (i + 1) * (-1 if block % 2 else 1)
        if not step_down(scaled, np.empty(len(scaled))):
            return False
        first += len(scaled)
    return True


@compiled
def coefficients(x: Floats, sizes: Ints, free: Ints) -> tuple[Floats, bool]:
    """The AR, MA, seasonal AR and seasonal MA coefficients at a point of the search.

    `sizes` gives the highest lag of each of the four, and `free` where the entries of `x` go.
    A full polynomial is reached through tanh of its partial autocorrelations, so any point is
    admissible. A subset polynomial takes its entries as they are, and is checked.
    """
    values = np.zeros(sizes[0] + sizes[1] + sizes[2] + sizes[3])
    first, used = 0, 0
    for block in range(4):
        size, count = sizes[block], 0
        while used + count < len(free) and free[used + count] < first + size:
            count += 1
        part = values[first : first + size]
        if count == size:
            for k in range(size):
                _raise_order(part, k, np.tanh(min(max(x[used + k], -EDGE), EDGE)))
        else:
            for k in range(used, used + count):
                values[free[k]] = x[k]
            if not step_down(part, np.empty(size)):
                return values, False
        if block % 2:
            for k in range(size):
                part[k] = -part[k]
        first, used = first + size, used + count
    return values, True


@compiled
def expand(values: Floats, sizes: Ints, period: int) -> tuple[Floats, Floats]:
    """φ and θ, with the seasonal factors multiplied in."""
    p, q, big_p, big_q = sizes[0], sizes[1], sizes[2], sizes[3]
    phi, theta = np.zeros(p + period * big_p), np.zeros(q + period * big_q)
    for i in range(p):
        phi[i] = values[i]
    for i in range(q):
        theta[i] = values[p + i]
    for k in range(big_p):
        seasonal = values[p + q + k]
        phi[period * (k + 1) - 1] += seasonal
        for i in range(p):
            phi[period * (k + 1) + i] -= seasonal * values[i]
    for k in range(big_q):
        seasonal = values[p + q + big_p + k]
        theta[period * (k + 1) - 1] += seasonal
        for i in range(q):
            theta[period * (k + 1) + i] += seasonal * values[p + i]
    return phi, theta


@compiled
def autocovariances(phi: Floats, theta: Floats, lags: int) -> Floats:
    """γ(0) to γ(lags): those of the AR part by Levinson's recursion, filtered by the MA part."""
    p, q = len(phi), len(theta)
    gamma = np.zeros(lags + 1)
    pure, partials, work = np.zeros(max(lags + q, p) + 1), np.empty(p), np.zeros(p)
    if not step_down(phi, partials):
        gamma[0] = np.nan
        return gamma
    variance = 1.0
    for k in range(p):
        variance /= 1.0 - partials[k] ** 2
    pure[0] = variance
    for k in range(p):
        total = partials[k] * variance
        for i in range(k):
            total += work[i] * pure[k - i]
        pure[k + 1] = total
        variance *= 1.0 - partials[k] ** 2
        _raise_order(work, k, partials[k])
    for k in range(p + 1, len(pure)):
        total = 0.0
        for i in range(p):
            total += phi[i] * pure[k - 1 - i]
        pure[k] = total
    for j in range(q + 1):
        weight = theta[j - 1] if j else 1.0
        for i in range(q - j):
            weight += theta[i] * theta[i + j]
        if weight != 0.0:
            for h in range(lags + 1):
                gamma[h] += weight * (pure[h + j] + pure[abs(h - j)] if j else pure[h])
    return gamma


@compiled
def _chandrasekhar(data: Floats, phi: Floats, theta: Floats, out: Floats) -> float:
    """Standardized innovations of complete, differenced rows; returns Σ log F.

    The covariance of the state changes by a matrix of rank one a step (Mélard 1984), so a step
    costs O(r). Vectors slide along long buffers in place of being shifted.
    """
    rows, n = data.shape
    p = len(phi)
    r = max(p, len(theta) + 1)
    gamma = autocovariances(phi, theta, r)
    variance = gamma[0]
    if not variance > 0.0:
        return np.nan
    gain, change, states = gamma[1:], np.zeros(n + r + 1), np.zeros((rows, n + r + 1))
    back = np.empty(p)
    for i in range(p):
        back[i] = phi[p - 1 - i]
    for i in range(r):
        change[i] = gain[i]
    weight, product, log_sum, quiet = -1.0 / variance, 1.0, 0.0, 0
    # Unsigned indices spare numba the test for negative ones, which would stop vectorization.
    one, size, order = np.uint64(1), np.uint64(r), np.uint64(p)
    for t in range(np.uint64(n)):
        inverse = 1.0 / variance
        root = np.sqrt(inverse)
        oldest = t + size - order
        for row in range(np.uint64(rows)):
            error = data[row, t] - states[row, t]
            out[row, t] = error * root
            total = 0.0
            for i in range(order):
                total += back[i] * states[row, oldest + i]
            states[row, t + size] = total
            error *= inverse
            for i in range(size):
                states[row, t + one + i] += error * gain[i]
        product *= variance
        if product > 1e200:
            log_sum, product = log_sum + np.log(product), 1.0
        if quiet <= r:
            lead = change[t]
            total = 0.0
            for i in range(order):
                total += back[i] * change[oldest + i]
            change[t + size] = total
            into_gain, into_change = weight * lead, lead * inverse
            for i in range(size):
                moved, old = change[t + one + i], gain[i]
                gain[i] = old + into_gain * moved
                change[t + one + i] = moved - into_change * old
            fall = into_gain * lead
            variance += fall
            if not variance > 0.0:
                return np.nan
            weight -= into_gain * into_gain / variance
            quiet = quiet + 1 if -fall < STEADY else 0
    return float(log_sum + np.log(product))


@compiled
def _integrate(matrix: Floats, delta: Floats) -> None:
    for i in range(len(matrix)):
        for k in range(min(i, len(delta))):
            if delta[k] != 0.0:
                for j in range(matrix.shape[1]):
                    matrix[i, j] += delta[k] * matrix[i - 1 - k, j]


@compiled
def prior(phi: Floats, theta: Floats, delta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The whole AR polynomial, the ψ weights, and the proper and diffuse starting covariances."""
    p, q, m = len(phi), len(theta), len(delta)
    r = max(p + m, q + 1)
    whole, psi = np.zeros(p + m), impulse(phi, theta, delta[:0], r).reshape(r, 1)
    for i in range(p):
        whole[i] = phi[i]
    for k in range(m):
        whole[k] += delta[k]
        for i in range(p):
            whole[k + 1 + i] -= delta[k] * phi[i]
    gamma, proper = autocovariances(phi, theta, r), np.empty((r, r))
    for h in range(r):
        left = gamma[h]
        for i in range(r - h):
            proper[i, i + h] = proper[i + h, i] = left
            left -= psi[i, 0] * psi[i + h, 0]
    _integrate(psi, delta)
    _integrate(proper, delta)
    for i in range(r):
        for j in range(i):
            proper[i, j], proper[j, i] = proper[j, i], proper[i, j]
    _integrate(proper, delta)
    basis, diffuse = np.zeros((r, m)), np.zeros((r, r))
    for k in range(m):
        basis[k, k] = 1.0
    _integrate(basis, delta)
    for i in range(r):
        for j in range(r):
            for k in range(m):
                diffuse[i, j] += basis[i, k] * basis[j, k]
    return whole, psi.reshape(r), proper, diffuse


@compiled
def impulse(phi: Floats, theta: Floats, delta: Floats, length: int) -> Floats:
    """The first ψ weights."""
    psi = np.zeros((length, 1))
    psi[0, 0] = 1.0
    for j in range(min(len(theta), length - 1)):
        psi[j + 1, 0] = theta[j]
    _integrate(psi, phi)
    _integrate(psi, delta)
    return psi.reshape(length)


@compiled
def _advance(cov: Floats, whole: Floats, last: Floats) -> None:
    r = len(cov)
    last[:] = 0.0
    for i in range(len(whole)):
        if whole[i] != 0.0:
            for j in range(r):
                last[j] += whole[i] * cov[r - 1 - i, j]
    corner = 0.0
    for i in range(len(whole)):
        corner += whole[i] * last[r - 1 - i]
    for i in range(r - 1):
        above, below = cov[i], cov[i + 1, 1:]
        for j in range(r - 1):
            above[j] = below[j]
        above[r - 1] = last[i + 1]
    for j in range(r - 1):
        cov[r - 1, j] = last[j + 1]
    cov[r - 1, r - 1] = corner


@compiled
def _add_outer(cov: Floats, factor: float, left: Floats, right: Floats) -> None:
    for i in range(len(cov)):
        scaled = factor * left[i]
        for j in range(len(cov)):
            cov[i, j] += scaled * right[j]


@compiled
def kalman(data: Floats, phi: Floats, theta: Floats, delta: Floats) -> tuple[Floats, Floats]:
    """Predict each value of each row from those before it, across gaps in the first row.

    Returns the predictions and their variances. The start is exactly diffuse (Koopman 1997): a
    variance is infinite until the data fix that level.
    """
    rows, n = data.shape
    whole, psi, cov, diffuse = prior(phi, theta, delta)
    r, unknown, quiet = len(psi), len(delta), 0
    states, predicted, variances = np.zeros((rows, n + r + 1)), np.empty((rows, n)), np.empty(n)
    gain, column, work = np.zeros(r), np.empty(r), np.empty(r)
    for t in range(n):
        vague = unknown > 0 and diffuse[0, 0] > 1e-7
        variance, seen = cov[0, 0], not np.isnan(data[0, t])
        variances[t] = np.inf if vague else variance
        # A gap may first show a whole season later, so only r quiet steps prove a steady state.
        quiet = quiet + 1 if seen and unknown == 0 and abs(variance - 1.0) < STEADY else 0
        moving = quiet <= r + 1
        if seen and moving:
            for i in range(r):
                column[i] = cov[0, i]
                gain[i] = diffuse[0, i] / diffuse[0, 0] if vague else column[i] / variance
            _add_outer(cov, -1.0, gain, column)
            if vague:
                _add_outer(cov, -1.0, column, gain)
                _add_outer(cov, variance, gain, gain)
                _add_outer(diffuse, -diffuse[0, 0], gain, gain)
                unknown -= 1
        for row in range(rows):
            state = states[row, t : t + r + 1]
            predicted[row, t] = state[0]
            if seen:
                error = data[row, t] - state[0]
                for i in range(r):
                    state[i] += error * gain[i]
            for i in range(len(whole)):
                state[r] += whole[i] * state[r - 1 - i]
        if moving:
            _advance(cov, whole, work)
            _add_outer(cov, 1.0, psi, psi)
            if unknown > 0:
                _advance(diffuse, whole, work)
    return predicted, variances


@compiled
def solve(matrix: Floats, right: Floats) -> Floats:
    """Solve a small positive system by Cholesky. A redundant unknown is set to zero."""
    k = len(right)
    lower, x = np.zeros((k, k)), np.zeros(k)
    for i in range(k):
        for j in range(i + 1):
            total = matrix[i, j]
            for h in range(j):
                total -= lower[i, h] * lower[j, h]
            if i == j:
                lower[i, i] = np.sqrt(total) if total > 1e-13 * matrix[i, i] else np.inf
            else:
                lower[i, j] = total / lower[j, j]
        total = right[i]
        for j in range(i):
            total -= lower[i, j] * x[j]
        x[i] = total / lower[i, i]
    for i in range(k - 1, -1, -1):
        for j in range(i + 1, k):
            x[i] -= lower[j, i] * x[j]
        x[i] /= lower[i, i]
    return x


@compiled
def _normal_equations(columns: Floats, target: Floats) -> tuple[Floats, Floats]:
    k = len(columns)
    gram, moments = np.empty((k, k)), np.empty(k)
    for i in range(k):
        for j in range(i + 2):
            first, second, total = columns[i], columns[j] if j <= i else target, 0.0
            for t in range(len(target)):
                total += first[t] * second[t]
            if j <= i:
                gram[i, j] = gram[j, i] = total
            else:
                moments[i] = total
    return gram, moments


@compiled
def whiten(data: Floats, phi: Floats, theta: Floats, delta: Floats) -> tuple[Floats, float, int]:
    """The standardized innovations of each row, Σ log F, and how many values count.

    Complete data come already differenced, with an empty δ, and take the fast recursion.
    """
    out, complete = np.zeros(data.shape), len(delta) == 0
    for t in range(data.shape[1]):
        complete &= not np.isnan(data[0, t])
    if complete:
        return out, _chandrasekhar(data, phi, theta, out), data.shape[1]
    predicted, variances = kalman(data, phi, theta, delta)
    log_sum, count = 0.0, 0
    for t in range(data.shape[1]):
        if not np.isnan(data[0, t]) and not np.isinf(variances[t]):
            log_sum, count = log_sum + np.log(variances[t]), count + 1
            for row in range(len(data)):
                out[row, t] = (data[row, t] - predicted[row, t]) / np.sqrt(variances[t])
    return out, log_sum, count


@compiled
def concentrate(
    data: Floats, values: Floats, sizes: Ints, period: int, delta: Floats
) -> tuple[Floats, Floats, float, float, int]:
    """Residuals whose sum of squares S gives the likelihood; with β, S, σ², and their count.

    They are the innovations times (∏F)^(1/2n), so that −2 log L = n (log(2πS/n) + 1).
    """
    phi, theta = expand(values, sizes, period)
    out, log_sum, count = whiten(data, phi, theta, delta)
    residuals, beta = out[0], np.zeros(0)
    if len(data) > 1:
        gram, moments = _normal_equations(out[1:], residuals)
        beta = solve(gram, moments)
        for k in range(len(beta)):
            for t in range(len(residuals)):
                residuals[t] -= beta[k] * out[k + 1, t]
    factor, squares = np.exp(0.5 * log_sum / max(count, 1)), 0.0
    for t in range(len(residuals)):
        squares += residuals[t] ** 2
        residuals[t] *= factor
    return residuals, beta, squares * factor**2, squares / max(count, 1), count


@compiled
def maximize(
    data: Floats,
    start: Floats,
    sizes: Ints,
    free: Ints,
    period: int,
    delta: Floats,
    tolerance: float,
    iterations: int,
) -> tuple[Floats, Floats, float, int, bool]:
    """Levenberg-Marquardt on the concentrated residuals, until log L gains under `tolerance`.

    Returns the point, its coefficients, S, the count of values, and whether it converged.
    """
    x, k = start.copy(), len(start)
    values, admissible = coefficients(x, sizes, free)
    residuals, _, squares, _, count = concentrate(data, values, sizes, period, delta)
    if not (admissible and squares < np.inf):
        return x, values, np.nan, count, False
    jacobian, trial, damping = np.empty((k, len(residuals))), np.empty(k), 1e-3
    for _ in range(iterations if k else 0):
        for j in range(k):
            kept, step = x[j], -1e-6 if x[j] > 0.0 else 1e-6
            x[j] = kept + step
            moved = concentrate(data, coefficients(x, sizes, free)[0], sizes, period, delta)[0]
            x[j] = kept
            for t in range(len(residuals)):
                jacobian[j, t] = (residuals[t] - moved[t]) / step
        gram, moments = _normal_equations(jacobian, residuals)
        gained, added = -1.0, 0.0
        while gained < 0.0 and damping < 1e7:
            for j in range(k):
                gram[j, j] += (damping - added) * squares
            added, direction, longest = damping, solve(gram, moments), 1.0
            for j in range(k):
                longest = max(longest, abs(direction[j]))
            for j in range(k):
                trial[j] = min(max(x[j] + direction[j] / longest, -EDGE), EDGE)
            tried, admissible = coefficients(trial, sizes, free)
            new, _, smaller, _, _ = concentrate(data, tried, sizes, period, delta)
            if admissible and smaller <= squares:
                gained = 0.5 * count * np.log(squares / smaller) if smaller > 0.0 else 0.0
                x, trial, values, residuals, squares = trial, x, tried, new, smaller
                damping = max(damping * 0.2, 1e-9)
            else:
                damping = max(damping * 8.0, 1e-2)
        if gained < tolerance:
            return x, values, squares, count, True
    return x, values, squares, count, k == 0
