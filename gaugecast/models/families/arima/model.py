"""A regression with seasonal ARIMA errors, and its estimation at given orders."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import log, pi, sqrt

import numpy as np

from gaugecast.analysis.stats.differencing import difference
from gaugecast.core.arrays import ROUNDING, Floats, is_flat
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import Forecaster, floats
from gaugecast.models.distribution import Distribution, linear
from gaugecast.models.estimation.regressors import Regressors
from gaugecast.models.estimation.standard_errors import covariance, from_covariance, hessian
from gaugecast.models.families.arima import kernel
from gaugecast.models.families.arima.orders import Orders, largest_inverse_root, up_to

NO_DIFFERENCE = np.zeros(0)
# With more regressors than this, β and the ARMA part are improved in turn, not together.
FEW_REGRESSORS = 4
# Filtering this many values costs less than finding out how many of them matter.
SHORT = 1000
# With more parameters than this for each value, their uncertainty widens the intervals.
FEW_VALUES = 0.08


@dataclass(frozen=True)
class Sample:
    """A record and its regressors as the kernel takes them: centred, scaled, and, where there is
    no gap, differenced."""

    data: Floats
    delta: Floats
    centre: float
    scale: float

    @staticmethod
    def of(record: Record, orders: Orders, terms: Regressors) -> "Sample":
        """Prepare a record for these differences and regressors."""
        data = np.vstack([record.values, terms.design(record)])
        gaps = np.isnan(data).any(axis=0)
        if np.count_nonzero(~gaps) <= orders.lost + terms.count:
            raise ModelError(f"{np.count_nonzero(~gaps)} values are too few for orders {orders}")
        centre = float(data[0, ~gaps].mean()) if terms.mean or orders.lost else 0.0
        scale = float(np.abs(data[0, ~gaps] - centre).max()) or 1.0
        data[0] = (data[0] - centre) / scale
        seen = np.flatnonzero(~gaps)
        data = data[:, seen[0] : seen[-1] + 1]
        gaps = gaps[seen[0] : seen[-1] + 1]
        if gaps.any():
            data[0, gaps] = np.nan
            data[1:, gaps] = 0.0
            return Sample(np.ascontiguousarray(data), orders.delta, centre, scale)
        data = difference(data, orders.d, orders.seasonal_d, orders.period)
        return Sample(np.ascontiguousarray(data), NO_DIFFERENCE, centre, scale)

    def concentrate(
        self, orders: Orders, values: Floats
    ) -> tuple[Floats, Floats, float, float, int]:
        """See `kernel.concentrate`."""
        return kernel.concentrate(self.data, values, orders.layout[0], orders.period, self.delta)

    def maximize(
        self, orders: Orders, start: Floats, tolerance: float, iterations: int
    ) -> tuple[Floats, Floats, float, int, bool]:
        """See `kernel.maximize`."""
        sizes, free = orders.layout
        return kernel.maximize(
            self.data, start, sizes, free, orders.period, self.delta, tolerance, iterations
        )

    def less(self, beta: Floats, kept: int = 0) -> "Sample":
        """With all regressors but the first `kept` taken out, at these coefficients."""
        data = self.data[: kept + 1].copy()
        data[0] -= beta[kept:] @ self.data[kept + 1 :]
        return replace(self, data=data)

    def loglik(self, squares: float, count: int) -> float:
        """The log-likelihood in the record's unit, from the kernel's S."""
        variance = max(squares / max(count, 1), ROUNDING**2)
        return -0.5 * count * (log(2 * pi * variance) + 1 + 2 * log(self.scale))

    def is_exact(self, orders: Orders) -> bool:
        """Whether the differences and the regressors leave nothing to model."""
        left = self.concentrate(Orders(period=orders.period), NO_DIFFERENCE)[0]
        return is_flat(np.r_[left, 0.0], 100 * (1 + abs(self.centre) / self.scale))


@dataclass(frozen=True)
class Arima(Forecaster, tag="Arima"):
    """φ(B) Φ(Bˢ) (1 − B)^d (1 − Bˢ)^D (y − Xβ) = θ(B) Θ(Bˢ) ε, with normal ε of variance σ².

    `inflation` multiplies the variance of a forecast, where few values had to fix many parameters.
    """

    orders: Orders
    regressors: Regressors
    coefficients: tuple[float, ...]
    beta: tuple[float, ...]
    sigma2: float
    family: str = "sarima"
    inflation: float = 1.0

    @property
    def name(self) -> str:
        return f"{self.family}{self.orders}{'+drift' * self.regressors.drift}"

    @property
    def terms(self) -> int:
        return len(self.coefficients)

    @cached_property
    def persistence(self) -> float:
        return largest_inverse_root(self.polynomials[0])

    def _dense(self, coefficients: Floats | tuple[float, ...]) -> Floats:
        sizes, free = self.orders.layout
        values = np.zeros(sizes.sum())
        values[free] = coefficients
        return values

    @cached_property
    def polynomials(self) -> tuple[Floats, Floats]:
        """φ and θ, with the seasonal factors multiplied in."""
        return kernel.expand(
            self._dense(self.coefficients), self.orders.layout[0], self.orders.period
        )

    def params(self) -> dict[str, float]:
        names = [*self.orders.names, *self.regressors.names, "sigma2"]
        return dict(zip(names, (*self.coefficients, *self.beta, self.sigma2), strict=True))

    def equation(self) -> str:
        subject = "u" if self.beta else "y"
        errors = f"{self.orders.write(self.coefficients, subject)},  σ = {sqrt(self.sigma2):.5g}"
        return f"y = {self.regressors.write(self.beta)} + u\n{errors}" if self.beta else errors

    def _filter(self, record: Record, horizon: int) -> tuple[Floats, Floats]:
        """`kernel.kalman` over the record and `horizon` more steps, with the regression added."""
        explained = np.array(self.beta) @ self.regressors.design(record, horizon)
        errors = np.concatenate([record.values, np.full(horizon, np.nan)]) - explained
        predicted, variances = kernel.kalman(errors[None], *self.polynomials, self.orders.delta)
        return predicted[0] + explained, variances

    @cached_property
    def _memory(self) -> int:
        """How many of the latest values decide a forecast, to ten digits."""
        root = min(max(largest_inverse_root(-self.polynomials[1]), 0.5), 1 - 1e-9)
        return 2 * self.orders.reach + int(log(1e-10) / log(root))

    def psi(self, horizon: int) -> Floats:
        """The weight of each earlier shock in a value."""
        return kernel.impulse(*self.polynomials, self.orders.delta, horizon)

    def errors(self, record: Record, psi: Floats) -> Distribution:
        """The law of the errors of forecasts whose shocks weigh ψ."""
        sd = np.sqrt(self.sigma2 * np.cumsum(psi**2))
        return Distribution.normal(np.zeros(len(psi)), sd, linear(psi))

    def predict(self, record: Record, horizon: int) -> Distribution:
        if len(record) > SHORT and (recent := record.tail(self._memory)).count == len(recent):
            record = recent
        mean, variances = (each[-horizon:] for each in self._filter(record, horizon))
        if np.isinf(variances).any():
            raise ModelError(f"{self.name} cannot forecast a season that was never observed")
        # The first shock stands for all that came since the last value.
        sizes = np.append(np.sqrt(variances[0]), np.ones(horizon - 1))
        sd = np.sqrt(self.inflation * self.sigma2 * variances)
        return Distribution.normal(mean, sd, linear(self.psi(horizon), sizes))

    def one_step(self, record: Record) -> tuple[Floats, Floats]:
        """Each value's forecast from those before it, and its standard deviation, if it has one."""
        predicted, variances = self._filter(record, 0)
        # Rounding can make one negative, where a root all but lies on the circle.
        variances[np.isinf(variances) | (variances < 0)] = np.nan
        return predicted, np.sqrt(self.sigma2 * variances)

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        predicted, sd = self.one_step(record)
        return np.where(np.isnan(sd), np.nan, record.values - predicted), sd

    def refit(self, record: Record) -> "Arima":
        return estimate(record, self.orders, self.regressors, self.point(), self.family)

    @property
    def prunable(self) -> list[str]:
        return self.orders.names

    def without(self, number: int) -> "Arima":
        position = iter(range(self.terms))
        ar, ma, seasonal_ar, seasonal_ma = (
            tuple(lag for lag in lags if next(position) != number) for lags in self.orders.blocks
        )
        orders = replace(
            self.orders, ar=ar, ma=ma, seasonal_ar=seasonal_ar, seasonal_ma=seasonal_ma
        )
        kept = np.delete(self.coefficients, number)
        model = replace(self, orders=orders, coefficients=floats(kept))
        while not kernel.clear_of_circle(model._dense(kept), orders.layout[0], 1.0):
            kept *= 0.9
        return replace(model, coefficients=floats(kept))

    def resized(self, p: int, q: int) -> "Arima":
        """With other plain orders, and the partial autocorrelations that the two share."""
        old_p = len(self.orders.ar)
        old_q = len(self.orders.ma)
        ar, ma, rest = np.split(self.point(0.99999), [old_p, old_p + old_q])
        x = np.r_[np.r_[ar, np.zeros(p)][:p], np.r_[ma, np.zeros(q)][:q], rest]
        orders = replace(self.orders, ar=up_to(p), ma=up_to(q))
        values = kernel.coefficients(x, *orders.layout)[0][orders.layout[1]]
        return replace(self, orders=orders, coefficients=floats(values))

    def point(self, edge: float = 0.99) -> Floats:
        """The coefficients as a point of the kernel's search, no nearer the circle than `edge`."""
        parts = [np.zeros(0)]
        first = 0
        for block, lags in enumerate(self.orders.blocks):
            part = np.array(self.coefficients[first : first + len(lags)]) * (-1 if block % 2 else 1)
            if lags and lags[-1] == len(lags):
                kernel.step_down(part.copy(), part)
                part = np.arctanh(np.clip(part, -edge, edge))
            parts.append(part)
            first += len(lags)
        return np.concatenate(parts)

    def standard_errors(self, record: Record) -> dict[str, float]:
        """From the curvature of the likelihood for the ARMA part, and by GLS for β."""
        sample = Sample.of(record, self.orders, self.regressors)
        white, _, count = kernel.whiten(sample.data, *self.polynomials, sample.delta)
        norms = np.linalg.norm(white[1:], axis=1)
        unit = white[1:] / np.where(norms > 0, norms, 1)[:, None]
        spreads = np.sqrt(self.sigma2 * np.diag(np.linalg.pinv(unit @ unit.T, hermitian=True)))
        of_beta = spreads / np.where(norms > 0, norms, np.nan)
        if len(self.beta) > FEW_REGRESSORS:
            sample = sample.less(sample.concentrate(self.orders, self._dense(self.coefficients))[1])

        def loglik(coefficients: Floats) -> float:
            _, _, squares, _, used = sample.concentrate(self.orders, self._dense(coefficients))
            return sample.loglik(squares, used)

        of_arma = from_covariance(covariance(hessian(loglik, np.array(self.coefficients))))
        errors = [*of_arma, *of_beta, self.sigma2 * sqrt(2 / count)]
        return dict(zip(self.params(), map(float, errors), strict=True))


def precision(terms: int, fine: float) -> float:
    """The gain in log L at which a fit stops. On the flat ridges of high orders, the last digits
    cost much and mean nothing."""
    return fine if terms <= 10 else max(fine, 0.002 * terms)


def estimate(
    record: Record,
    orders: Orders,
    terms: Regressors,
    start: Floats | None = None,
    family: str = "sarima",
    iterations: int = 200,
) -> Arima:
    """Maximize the exact likelihood at fixed orders."""
    sample = Sample.of(record, orders, terms)
    sizes, free = orders.layout
    x = np.zeros(len(free)) if start is None else start
    if not kernel.coefficients(x, sizes, free)[1]:
        x = np.zeros(len(free))
    values = kernel.coefficients(x, sizes, free)[0]
    many = len(sample.data) > FEW_REGRESSORS + 1
    for _ in range(2 if many else 1):
        working = sample.less(sample.concentrate(orders, values)[1]) if many else sample
        x, values, squares, count, _ = working.maximize(
            orders, x, precision(len(free), 1e-8), iterations
        )
    if count <= len(free) + terms.count or np.isnan(squares):
        raise ModelError(f"{record.count} values are too few for orders {orders}")
    _, beta, _, sigma2, _ = sample.concentrate(orders, values)
    beta *= sample.scale
    if terms.mean:
        beta[0] += sample.centre
    # Akaike's final distribution error, (n + k) / (n − k), where it is worth a mention.
    share = (len(free) + terms.count) / count
    inflation = (1 + share) / (1 - share) if share > FEW_VALUES else 1.0
    variance = sigma2 * sample.scale**2
    return Arima(orders, terms, floats(values[free]), floats(beta), variance, family, inflation)
