"""The variance equation, and the law of the forecast errors that follows from it."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import log, sqrt

import numpy as np
from scipy import special

from gaugecast.core.arrays import Floats, Ints, Mask, convolve
from gaugecast.models.base import floats
from gaugecast.models.distribution import Distribution, even_scores, normal_scores
from gaugecast.models.families.arima.orders import largest_inverse_root
from gaugecast.models.families.garch import kernel
from gaugecast.models.serialization import Serializable

# The errors of the first leads are simulated; further ones keep the shape of the last of those.
SIMULATED_LEADS = 120
PATHS = 4000
_SCORES = even_scores(PATHS)
# The simulated values that are kept: those nearest to scores a fiftieth apart, in mirrored pairs.
_LOWER = np.unique(np.searchsorted(_SCORES, np.arange(-4, 0, 0.02)))
_KEPT = np.append(_LOWER, PATHS - 1 - _LOWER[::-1])


@cache
def _ranks() -> Ints:
    """Each lead takes every one of `PATHS` quantiles once, and each path has its mirror image."""
    rng = np.random.default_rng(0)
    half = PATHS // 2
    ranks = rng.permuted(np.tile(np.arange(half), (SIMULATED_LEADS, 1)), axis=1).T
    ranks = np.where(rng.random(ranks.shape) < 0.5, ranks, PATHS - 1 - ranks)
    return np.vstack([ranks, PATHS - 1 - ranks])


@dataclass(frozen=True)
class Variance(Serializable, tag="Variance"):
    """GARCH, GJR or EGARCH, for shocks divided by `scale`. `freedom` is 0 for normal errors."""

    family: str
    omega: float
    alpha: tuple[float, ...]
    xi: tuple[float, ...]
    beta: tuple[float, ...]
    freedom: float = 0.0
    scale: float = 1.0

    @property
    def name(self) -> str:
        """Such as "gjr(1,1)-t": the lagged variances come first."""
        return f"{self.family}({len(self.beta)},{len(self.alpha)}){'-t' * bool(self.freedom)}"

    @property
    def logs(self) -> bool:
        """Whether the equation is that of the log variance."""
        return self.family == "egarch"

    @cached_property
    def arguments(self) -> tuple[float, Floats, Floats, Floats, bool]:
        """The last arguments of the kernel's recursions."""
        return self.omega, np.array(self.alpha), np.array(self.xi), np.array(self.beta), self.logs

    @property
    def vector(self) -> Floats:
        """ω, α, ξ, β, and the degrees of freedom if there are any."""
        freedom = [self.freedom] if self.freedom else []
        return np.array([self.omega, *self.alpha, *self.xi, *self.beta, *freedom])

    def with_vector(self, vector: Floats) -> "Variance":
        """The same equation, with other parameters."""
        given = floats(vector)
        xi = 1 + len(self.alpha)
        beta = 1 + len(self.alpha) + len(self.xi)
        return replace(
            self,
            omega=given[0],
            alpha=given[1:xi],
            xi=given[xi:beta],
            beta=given[beta : beta + len(self.beta)],
            freedom=given[-1] if self.freedom else 0.0,
        )

    @property
    def persistence(self) -> float:
        """How much of a rise in the variance is left a step later, in the long run."""
        if self.logs:
            return largest_inverse_root(np.array(self.beta))
        return sum(self.alpha) + sum(self.xi) / 2 + sum(self.beta)

    def params(self) -> dict[str, float]:
        """The parameters, for shocks in the record's unit."""
        shifted = self.omega + (1 - sum(self.beta)) * 2 * log(self.scale)
        named = {"omega": shifted if self.logs else self.omega * self.scale**2}
        for name, values in (("alpha", self.alpha), ("xi", self.xi), ("beta", self.beta)):
            named |= {f"{name}{lag}": value for lag, value in enumerate(values, 1)}
        return named | ({"nu": self.freedom} if self.freedom else {})

    def equation(self) -> str:
        """The equation, written out."""
        own = "log σ²(t{})" if self.logs else "σ²(t{})"
        size = "(|z(t{})| − 0.798)" if self.logs else "ε²(t{})"
        sign = "z(t{})" if self.logs else "ε²(t{})·[ε < 0]"
        terms = "".join(
            f" {'−' if value < 0 else '+'} {abs(value):.4g} {form.format(f'−{lag}')}"
            for form, values in ((size, self.alpha), (sign, self.xi), (own, self.beta))
            for lag, value in enumerate(values, 1)
        )
        distribution = (
            f"Student's, {self.freedom:.3g} degrees of freedom" if self.freedom else "normal"
        )
        return f"{own.format('')} = {self.params()['omega']:.4g}{terms}\nε = σz, z {distribution}"

    def run(
        self, errors: Floats, counted: Mask, start: float | None = None
    ) -> tuple[Floats, Floats]:
        """`kernel.variances`, by default from the mean squared residual."""
        if start is None:
            start = max(float(errors @ (errors * counted)) / max(int(counted.sum()), 1), 1e-12)
        return kernel.variances(errors, counted, start, *self.arguments)

    def densities(self, errors: Floats, counted: Mask, variances: Floats) -> Floats:
        """The log density of each scaled shock; zero where it is not counted."""
        nu = self.freedom
        constant = -0.5 * log(2 * np.pi)
        if nu:
            constant = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2)
            constant -= 0.5 * log(np.pi * (nu - 2))
        return np.asarray(kernel.densities(errors, counted, variances, nu) + constant * counted)

    def standard(self, probabilities: Floats) -> Floats:
        """The quantiles of z, whose variance is 1."""
        if not self.freedom:
            return np.asarray(special.ndtri(probabilities))
        return np.asarray(special.stdtrit(self.freedom, probabilities) * sqrt(1 - 2 / self.freedom))

    @cached_property
    def _grid(self) -> Floats:
        return self.standard((np.arange(PATHS) + 0.5) / PATHS)

    def shocks(self, errors: Floats, counted: Mask, z: Floats) -> Floats:
        """The shocks that follow these, in the record's unit, given z; a path a row."""
        last = self.run(errors, counted)[1][:, len(errors) :].copy()
        return self.scale * kernel.simulate(last, np.ascontiguousarray(z), *self.arguments)

    def errors(self, errors: Floats, counted: Mask, psi: Floats) -> Distribution:
        """The law of Σ ψⱼ ε(T + h − j) at each lead h. Only the first lead has a formula."""
        horizon = len(psi)
        near = min(len(psi), SIMULATED_LEADS)
        ahead = np.r_[errors, np.zeros(horizon)], np.r_[counted, np.zeros(horizon, bool)]
        expected = self.run(*ahead)[0][-horizon:] * self.scale**2
        sd = np.sqrt(np.maximum(convolve(psi**2, expected), expected))
        shocks = self.shocks(errors, counted, self._grid[_ranks()[:, :near]])
        apart = np.subtract.outer(np.arange(near), np.arange(near))
        ordered = np.sort(np.where(apart < 0, 0, psi[apart]) @ shocks.T, axis=1).T
        ordered[:, 0] = self._grid * sqrt(expected[0])

        def dependence(drawn: Floats) -> Floats:
            z = np.interp(drawn, _SCORES, self._grid)
            return normal_scores(convolve(psi, self.shocks(errors, counted, z).T).T)

        leads = np.minimum(np.arange(horizon), near - 1)
        table = ordered[_KEPT][:, leads] * (sd / sd[leads])
        return Distribution.tabulated(np.zeros(horizon), _SCORES[_KEPT], table, dependence)
