"""ARIMA with a variance equation, and its joint estimation at given orders."""

from dataclasses import dataclass, replace
from math import log, sqrt

import numpy as np

from gaugecast.analysis.stats.differencing import difference
from gaugecast.core.arrays import Floats, Mask
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import Forecaster, floats
from gaugecast.models.distribution import Distribution
from gaugecast.models.estimation.standard_errors import covariance, from_covariance
from gaugecast.models.families.arima.model import Arima
from gaugecast.models.families.garch.bfgs import maximize_bfgs, scores
from gaugecast.models.families.garch.likelihood import Likelihood, counted_steps, equation_point
from gaugecast.models.families.garch.variance import Variance

# A forecast of the variance starts from at most this many of the latest values.
MEMORY = 5000


@dataclass(frozen=True)
class ArimaGarch(Forecaster, tag="ArimaGarch"):
    """The likelihood is conditional on the first `hold` differences, and the variance starts from
    the mean squared residual. `mean.sigma2` is that mean, and no parameter."""

    mean: Arima
    variance: Variance
    hold: int

    @property
    def name(self) -> str:
        return f"{self.mean.name}-{self.variance.name}"

    @property
    def terms(self) -> int:
        return self.mean.terms

    @property
    def persistence(self) -> float:
        return self.mean.persistence

    @property
    def prunable(self) -> list[str]:
        return self.mean.prunable

    def without(self, number: int) -> "ArimaGarch":
        return replace(self, mean=self.mean.without(number))

    def params(self) -> dict[str, float]:
        own = {name: value for name, value in self.mean.params().items() if name != "sigma2"}
        return own | self.variance.params()

    def equation(self) -> str:
        return f"{self.mean.equation().rpartition(',  σ')[0]}\n{self.variance.equation()}"

    def likelihood(self, record: Record) -> tuple[Likelihood, Floats, Floats]:
        """The likelihood, this model's parameters in it, and the unit of each β.

        The regression is taken out first, so the likelihood's β are departures from this model's.
        """
        orders = self.mean.orders
        design = self.mean.regressors.design(record)
        data = np.vstack([record.values - np.array(self.mean.beta) @ design, design])
        data = difference(data, orders.d, orders.seasonal_d, orders.period)
        if data.shape[1] <= self.hold:
            raise ModelError(f"{record.count} values are too few for {self.name}")
        design = np.nan_to_num(data[1:])
        sizes = np.sqrt(np.mean(design**2, axis=1))
        sizes[sizes == 0] = 1.0
        values = data[0] / self.variance.scale
        counted = counted_steps(values, self.hold)
        found = Likelihood(
            values, design / sizes[:, None], counted, self.hold, orders, self.variance
        )
        own = np.r_[np.zeros(len(design)), self.mean.coefficients, self.variance.vector]
        return found, own, self.variance.scale / sizes

    def _shocks(self, record: Record) -> tuple[Floats, Mask, Floats]:
        """The scaled shocks, which of them count, and the unit of each.

        They come from the exact filter. The conditional residuals equal them after a while, unless
        a root of the MA part lies on the circle: then those never forget where the record began.
        """
        errors, sd = self.mean.innovations(record)
        unit = sd / sqrt(self.mean.sigma2) * self.variance.scale
        return np.nan_to_num(errors / unit), ~np.isnan(errors), unit

    def loglik(self, record: Record) -> float:
        likelihood, own, _ = self.likelihood(record)
        jacobian = int(likelihood.counted.sum()) * log(self.variance.scale)
        return float(likelihood.each(own).sum()) - jacobian

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        errors, counted, unit = self._shocks(record)
        sd = np.sqrt(self.variance.run(errors, counted)[0])
        return np.where(counted, errors * unit, np.nan), sd * unit

    def psi(self, horizon: int) -> Floats:
        """The weight of each earlier shock in a value."""
        return self.mean.psi(horizon)

    def errors(self, record: Record, psi: Floats) -> Distribution:
        """The law of the errors of forecasts whose shocks weigh ψ."""
        return self.variance.errors(*self._shocks(record.tail(MEMORY))[:2], psi)

    def predict(self, record: Record, horizon: int) -> Distribution:
        centre = self.mean.predict(record, horizon).mean
        return self.errors(record, self.psi(horizon)).shift(centre)

    def refit(self, record: Record) -> "ArimaGarch":
        again = estimate(record, self)[0]
        return self if again.flaw(record) and not self.flaw(record) else again

    def standard_errors(self, record: Record) -> dict[str, float]:
        """Bollerslev and Wooldridge's sandwich, which holds whatever the law of the errors."""
        likelihood, own, units = self.likelihood(record)
        # EGARCH's summit lies on a kink of |z|, which is no curvature: measure just beside it.
        own = own + 1e-6 * (np.arange(len(own)) < len(units) + self.terms) * self.variance.logs
        moves = np.eye(len(own))
        step = 1e-9
        second = np.array(
            [
                likelihood.with_gradient(own + move)[1] - likelihood.with_gradient(own - move)[1]
                for move in step * moves
            ]
        )
        cov = covariance((second + second.T) / (4 * step), scores(likelihood.each, own, 1e-7))
        names = [*self.mean.regressors.names, *self.mean.orders.names, *self.variance.params()]
        moves[: len(units)] *= units[:, None]
        omega = names.index("omega")
        scale = self.variance.scale
        if self.variance.logs:
            moves[omega, [k for k in range(omega, len(own)) if "beta" in names[k]]] = -2 * log(
                scale
            )
        else:
            moves[omega] *= scale**2
        return dict(zip(names, floats(from_covariance(moves @ cov @ moves.T)), strict=True))

    def flaw(self, record: Record) -> str:
        """What makes an EGARCH unfit to forecast, if anything. One that does not forget its start
        is not invertible, and its likelihood is an accident of the sample (Wintenberger 2013)."""
        if not self.variance.logs:
            return ""
        errors, counted, _ = self._shocks(record)
        low, high = (self.variance.run(errors, counted, start)[0] for start in (0.5, 2.0))
        if np.abs(np.log(high / low))[-len(low) // 4 :].mean() > 0.1:
            return "the variance does not forget its start"
        return "the variance runs away after a shock" if low.max() > 25 * np.max(errors**2) else ""


def first_guess(family: str, variances: int, shocks: int, student: bool, scale: float) -> Variance:
    """A usual equation, whose mean variance is 1."""

    def spread(total: float, lags: int) -> tuple[float, ...]:
        shares = 0.2 ** np.arange(lags)
        return floats(total * shares / shares.sum()) if lags else ()

    alpha = spread(0.1 if variances else 0.3, shocks)
    beta = spread(0.8, variances)
    omega = 0.0 if family == "egarch" else 1 - sum(alpha) - sum(beta)
    xi = (0.0,) * shocks * (family != "garch")
    return Variance(family, omega, alpha, xi, beta, 8.0 * student, scale)


def estimate(
    record: Record, start: ArimaGarch, tolerance: float = 1e-7, iterations: int = 1000
) -> tuple[ArimaGarch, bool]:
    """Maximize the joint likelihood from a model of the same orders. Says if it converged."""
    likelihood, own, units = start.likelihood(record)
    count = int(likelihood.counted.sum())
    if count < 2 * len(own) + 2:
        raise ModelError(f"{record.count} values are too few for {start.name}")
    point = np.r_[own[: len(units)], start.mean.point(0.99999), equation_point(start.variance)]

    def each(at: Floats) -> Floats:
        parameters = likelihood.parameters(at)
        return likelihood.each(own if parameters is None else parameters)

    by_step = np.clip(np.nan_to_num(scores(each, point)), -1e4, 1e4)
    # On the flat ridges of high orders, the last digits cost much and mean nothing.
    tolerance = max(tolerance, 1e-3 * (len(own) > 15))
    point, value, converged = maximize_bfgs(
        likelihood.at_point, point, by_step.T @ by_step, tolerance, iterations
    )
    parameters = likelihood.parameters(point)
    if parameters is None or not np.isfinite(value):
        raise ModelError(f"{start.name} has no likelihood on this record")
    moved, coefficients, _ = likelihood.split(parameters)
    errors = likelihood.residuals(parameters)[likelihood.counted] * start.variance.scale
    mean = replace(
        start.mean,
        coefficients=floats(coefficients),
        beta=floats(np.array(start.mean.beta) + moved * units),
        sigma2=float(np.mean(errors**2)),
    )
    return ArimaGarch(mean, likelihood.equation(parameters), start.hold), converged


def with_variance(mean: Arima, family: str, orders: tuple[int, int], student: bool) -> ArimaGarch:
    """Where the joint estimation starts, given the fit with a constant variance."""
    variance = first_guess(family, *orders, student, sqrt(mean.sigma2))
    return ArimaGarch(mean, variance, len(mean.polynomials[0]))
