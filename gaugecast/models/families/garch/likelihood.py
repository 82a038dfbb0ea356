"""The joint conditional likelihood of ARMA-GARCH, by its parameters and by a free point."""

from dataclasses import dataclass
from math import exp, inf, log

import numpy as np
from scipy import special

from gaugecast.core.arrays import Floats, Mask, runs
from gaugecast.models.families.arima import kernel as arma
from gaugecast.models.families.arima.orders import Orders
from gaugecast.models.families.garch import kernel
from gaugecast.models.families.garch.variance import Variance

# Student's law needs over 2 degrees of freedom to have a variance; at 500 it is the normal law.
MIN_FREEDOM = 2.05
MAX_FREEDOM = 500.0
# The values that follow a gap are forecast from further back, so a few are not counted.
MAX_SETTLING = 20


def counted_steps(values: Floats, hold: int) -> Mask:
    """The steps that enter the likelihood."""
    counted = ~np.isnan(values)
    for first, stop in zip(*runs(np.isnan(values)), strict=True):
        counted[stop : stop + min((stop - first + 3) // 4, MAX_SETTLING)] = False
    counted[:hold] = False
    return counted


@dataclass(frozen=True)
class Likelihood:
    """Differenced and scaled `values`, and `design` with a row for each regressor.

    The parameters are β, the ARMA coefficients, and the vector of an equation like `variance`.
    """

    values: Floats
    design: Floats
    counted: Mask
    hold: int
    orders: Orders
    variance: Variance

    def split(self, vector: Floats) -> tuple[Floats, Floats, Floats]:
        """The three parts of the parameters, or of a point."""
        first = len(self.design)
        stop = first + len(self.orders.layout[1])
        return vector[:first], vector[first:stop], vector[stop:]

    def _dense(self, coefficients: Floats) -> Floats:
        sizes, free = self.orders.layout
        dense = np.zeros(sizes.sum())
        dense[free] = coefficients
        return dense

    def _mean(self, parameters: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        beta, coefficients, _ = self.split(parameters)
        values = self.values - beta @ self.design
        phi, theta = arma.expand(
            self._dense(coefficients), self.orders.layout[0], self.orders.period
        )
        return values, *kernel.shocks(values, phi, theta, self.hold), phi, theta

    def residuals(self, parameters: Floats) -> Floats:
        """The scaled shocks."""
        return self._mean(parameters)[2][-len(self.values) :]

    def each(self, parameters: Floats) -> Floats:
        """The log density of each step."""
        errors = self.residuals(parameters)
        variance = self.equation(parameters)
        errors = errors[self.hold :]
        counted = self.counted[self.hold :]
        return variance.densities(errors, counted, variance.run(errors, counted)[0])

    def equation(self, parameters: Floats) -> Variance:
        """The variance equation among the parameters."""
        return self.variance.with_vector(self.split(parameters)[2])

    def with_gradient(self, parameters: Floats) -> tuple[float, Floats]:
        """The log-likelihood, and its derivative by each parameter."""
        values, filled, padded, phi, theta = self._mean(parameters)
        variance = self.equation(parameters)
        counted = self.counted[self.hold :]
        errors = padded[-len(counted) :]
        count = int(counted.sum())
        start = max(float(errors @ (errors * counted)) / count, 1e-12)
        variances, states = variance.run(errors, counted, start)
        nu = variance.freedom
        by_error, by_equation, by_start, by_nu = kernel.variances_adjoint(
            errors, counted, variances, states, *variance.arguments[1:], nu
        )
        by_error += errors * counted * (2 * by_start / count / (start if variance.logs else 1))
        by_value, by_phi, by_theta = kernel.shocks_adjoint(
            values, filled, padded, phi, theta, self.hold, np.append(np.zeros(self.hold), by_error)
        )
        by_arma = self._by_factor(self.split(parameters)[1], by_phi, by_theta)
        parts = [-self.design @ by_value, by_arma, by_equation]
        if nu:
            constant = special.digamma((nu + 1) / 2) - special.digamma(nu / 2) - 1 / (nu - 2)
            parts.append(np.array([by_nu + count * constant / 2]))
        return float(variance.densities(errors, counted, variances).sum()), np.concatenate(parts)

    def _by_factor(self, coefficients: Floats, by_phi: Floats, by_theta: Floats) -> Floats:
        """The chain rule through the products of the plain and the seasonal polynomials."""
        (sizes, free), period = self.orders.layout, self.orders.period
        if not sizes[2:].any():
            return np.concatenate([by_phi, by_theta])[free]
        ar, ma, seasonal_ar, seasonal_ma = np.split(self._dense(coefficients), sizes.cumsum()[:-1])
        by_plain = []
        by_seasonal = []
        for plain, seasonal, by in ((-ar, -seasonal_ar, by_phi), (ma, seasonal_ma, by_theta)):
            lags = np.add.outer(np.arange(len(plain) + 1), period * np.arange(len(seasonal) + 1))
            table = np.append(0.0, by)[lags]
            by_plain.append(table[1:] @ np.append(1.0, seasonal))
            by_seasonal.append(np.append(1.0, plain) @ table[:, 1:])
        return np.concatenate([*by_plain, *by_seasonal])[free]

    def parameters(self, point: Floats) -> Floats | None:
        """The parameters at a point. They keep every constraint, but that a subset polynomial can
        leave its region: then there are none."""
        beta, x, rest = self.split(point)
        sizes, free = self.orders.layout
        dense, admissible = arma.coefficients(x, sizes, free)
        if not admissible:
            return None
        return np.concatenate([beta, dense[free], _equation_at(self.variance, rest)])

    def at_point(self, point: Floats) -> tuple[float, Floats]:
        """The log-likelihood, and its derivative by each coordinate."""
        parameters = self.parameters(point)
        if parameters is None:
            return -inf, point
        value, gradient = self.with_gradient(parameters)
        (by_beta, by_arma, by_equation), (_, x, rest) = self.split(gradient), self.split(point)
        parts = [by_beta]
        first = 0
        for block, lags in enumerate(self.orders.blocks):
            own = np.s_[first : first + len(lags)]
            by = by_arma[own] * (-1 if block % 2 else 1)
            first = own.stop
            parts.append(_by_tanh(x[own], by) if lags and lags[-1] == len(lags) else by)
        equation = self.split(parameters)[2]
        parts.append(_by_coordinate(self.variance, rest, equation, by_equation))
        return value, np.concatenate(parts)


def _by_tanh(x: Floats, by_phi: Floats) -> Floats:
    partials = np.tanh(np.clip(x, -arma.EDGE, arma.EDGE))
    inside = np.abs(x) < arma.EDGE
    return np.asarray(kernel.partials_adjoint(partials, by_phi) * (1 - partials**2) * inside)


def _slices(like: Variance) -> tuple[slice, slice, slice, slice]:
    """Where α, ξ and β lie in the vector, and the three together."""
    xi = 1 + len(like.alpha)
    beta = xi + len(like.xi)
    stop = beta + len(like.beta)
    return np.s_[1:xi], np.s_[xi:beta], np.s_[beta:stop], np.s_[1:stop]


def _equation_at(like: Variance, x: Floats) -> Floats:
    """GARCH's terms are the shares x²/(1 + Σx²); GJR's shares are α/2, (α + ξ)/2 and β. EGARCH's β
    has partial autocorrelations tanh x, and its first coordinate is the mean log variance."""
    (alpha, xi, beta, terms), vector = _slices(like), x.copy()
    if like.logs:
        sizes = np.array([len(like.beta), 0, 0, 0])
        vector[beta] = arma.coefficients(x[beta], sizes, np.arange(len(like.beta)))[0]
        vector[0] = x[0] * (1 - vector[beta].sum())
    else:
        vector[0] = exp(min(max(x[0], -30), 30))
        vector[terms] = x[terms] ** 2 / (1 + x[terms] @ x[terms])
        if like.xi:
            vector[alpha] *= 2
            vector[xi] = 2 * vector[xi] - vector[alpha]
    if like.freedom:
        vector[-1] = MIN_FREEDOM + (MAX_FREEDOM - MIN_FREEDOM) * special.expit(x[-1])
    return vector


def _by_coordinate(like: Variance, x: Floats, vector: Floats, gradient: Floats) -> Floats:
    """The chain rule through `_equation_at`."""
    (alpha, xi, beta, terms), by = _slices(like), gradient.copy()
    if like.logs:
        by[0] = gradient[0] * (1 - vector[beta].sum())
        by[beta] = _by_tanh(x[beta], gradient[beta] - gradient[0] * x[0])
    else:
        by[0] = gradient[0] * vector[0]
        if like.xi:
            by[alpha] = 2 * (gradient[alpha] - gradient[xi])
            by[xi] = 2 * gradient[xi]
        total = 1 + x[terms] @ x[terms]
        by[terms] = 2 * x[terms] / total * (by[terms] - by[terms] @ x[terms] ** 2 / total)
    if like.freedom:
        by[-1] *= (vector[-1] - MIN_FREEDOM) * special.expit(-x[-1])
    return by


def equation_point(variance: Variance) -> Floats:
    """The point of an equation; a share of zero is lifted, for no gradient would move it."""
    (alpha, xi, beta, terms), x = _slices(variance), variance.vector
    if variance.logs:
        x[0] /= max(1 - x[beta].sum(), 1e-6)
        arma.step_down(x[beta].copy(), x[beta])
        x[beta] = np.arctanh(np.clip(x[beta], -0.9999, 0.9999))
    else:
        if variance.xi:
            x[xi], x[alpha] = (x[alpha] + x[xi]) / 2, x[alpha] / 2
        shares = np.maximum(x[terms], 2e-3)
        x[0], x[terms] = log(x[0]), np.sqrt(shares / max(1 - x[terms].sum(), 2e-3))
    if variance.freedom:
        share = (min(variance.freedom, 100) - MIN_FREEDOM) / (MAX_FREEDOM - MIN_FREEDOM)
        x[-1] = special.logit(max(share, 1e-4))
    return x
