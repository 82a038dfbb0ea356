"""The `regression` family: least squares on the drivers, with independent errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from gaugecast.analysis.stats.hypothesis import ALPHA, HypothesisTest
from gaugecast.core.arrays import Floats, dropna
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import FitContext, SearchResult, floats
from gaugecast.models.distribution import Distribution, independent
from gaugecast.models.drivers import check_drivers
from gaugecast.models.estimation.linear_drivers import LinearInDrivers
from gaugecast.models.estimation.regressors import Regressors

if TYPE_CHECKING:
    from statsmodels.regression.linear_model import RegressionResults


def _least_squares(record: Record, terms: Regressors) -> "tuple[RegressionResults, Floats]":
    """The fit over the steps where all is present, and the size that each column was divided by."""
    from statsmodels.regression.linear_model import OLS

    design = terms.design(record).T
    used = ~np.isnan(design.sum(axis=1) + record.values)
    if used.sum() < terms.count + 3:
        raise ModelError(f"the series and its drivers share only {used.sum()} steps")
    sizes = np.maximum(np.abs(design[used]).max(axis=0), 1e-300)
    if np.linalg.matrix_rank(design[used] / sizes, 1e-6) < terms.count:
        raise ModelError("a driver is a linear function of the others; leave it out")
    return OLS(record.values[used], design[used] / sizes).fit(), sizes


@dataclass(frozen=True)
class Regression(LinearInDrivers, tag="Regression"):
    """y = Xβ + ε. `root` times its transpose is the covariance of β."""

    regressors: Regressors
    beta: tuple[float, ...]
    root: tuple[tuple[float, ...], ...]
    sigma2: float
    freedom: int

    @staticmethod
    def of(record: Record, terms: Regressors) -> "Regression":
        """Fit it."""
        fit, sizes = _least_squares(record, terms)
        root = np.sqrt(fit.scale) * np.linalg.cholesky(fit.normalized_cov_params) / sizes[:, None]
        beta = floats(fit.params / sizes)
        freedom = int(fit.df_resid)
        return Regression(terms, beta, tuple(map(floats, root)), float(fit.scale), freedom)

    @property
    def name(self) -> str:
        return "regression"

    def params(self) -> dict[str, float]:
        return dict(zip(self.regressors.names, self.beta, strict=True)) | {"sigma2": self.sigma2}

    def equation(self) -> str:
        return f"y = {self.regressors.write(self.beta)} + ε,  σ = {np.sqrt(self.sigma2):.5g}"

    def predict_given(self, record: Record, horizon: int) -> Distribution:
        design = self.regressors.design(record, horizon)[:, -horizon:]
        variance = self.sigma2 + ((np.array(self.root).T @ design) ** 2).sum(axis=0)
        mean = np.array(self.beta) @ design
        return Distribution.normal(mean, np.sqrt(variance), independent, self.freedom)

    def driven_by(self, record: Record, moves: Mapping[str, Floats]) -> Floats:
        return self.regressors.driven_by(self.beta, moves)

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        errors = record.values - np.array(self.beta) @ self.regressors.design(record)
        return errors, np.full(len(errors), np.sqrt(self.sigma2))

    def refit(self, record: Record) -> "Regression":
        return Regression.of(record, self.regressors)

    def loglik(self, record: Record) -> float:
        errors = dropna(self.innovations(record)[0])
        return float(
            -len(errors) / 2 * (np.log(2 * np.pi * max(float(np.mean(errors**2)), 1e-300)) + 1)
        )

    def standard_errors(self, record: Record) -> dict[str, float]:
        errors = floats(np.linalg.norm(self.root, axis=1))
        return dict(zip(self.regressors.names, errors, strict=True))

    def durbin_watson(self, record: Record) -> HypothesisTest:
        """Over the pairs of neighbouring steps. The p-value is the normal one, two-sided."""
        errors = self.innovations(record)[0]
        seen = dropna(errors)
        changes = dropna(np.diff(errors))
        size = max(float(seen @ seen), 1e-300) * len(changes) / (len(seen) - 1)
        statistic = float(changes @ changes / size) if len(changes) and seen.any() else 2.0
        sd = 2 / np.sqrt(len(changes) + 1)
        limit = float(2 + np.copysign(special.ndtri(1 - ALPHA / 2) * sd, statistic - 2))
        verdicts = ("uncorrelated", "the residuals are autocorrelated: use armax")
        p_value = 2 * special.ndtr(-abs(statistic - 2) / sd)
        return HypothesisTest.from_p("Durbin-Watson", statistic, p_value, verdicts, limit)

    @np.errstate(all="ignore")  # an exact fit has no t or F
    def tests(self, record: Record) -> list[HypothesisTest]:
        fit = _least_squares(record, self.regressors)[0]
        verdicts = ("not significant", "significant")
        t_limit = float(special.stdtrit(fit.df_resid, 1 - ALPHA / 2))
        f_limit = float(special.fdtri(fit.df_model, fit.df_resid, 1 - ALPHA))
        coefficients = zip(self.regressors.names, fit.tvalues, fit.pvalues, strict=True)
        anova = (
            ("regression", fit.ess, fit.df_model),
            ("residual", fit.ssr, fit.df_resid),
            ("total", fit.centered_tss, fit.nobs - 1),
        )
        return [
            *(
                HypothesisTest.from_p(f"t of {name}", t, p_value, verdicts, t_limit)
                for name, t, p_value in coefficients
            ),
            HypothesisTest.from_p("F", fit.fvalue, fit.f_pvalue, verdicts, f_limit),
            HypothesisTest("R²", float(fit.rsquared), False, f"adjusted {fit.rsquared_adj:.4f}"),
            *(
                HypothesisTest(
                    f"ANOVA {part} sum of squares",
                    float(squares),
                    False,
                    f"mean square {squares / freedom:.6g} on {freedom:.0f} degrees of freedom",
                )
                for part, squares, freedom in anova
            ),
            self.durbin_watson(record),
        ]


def identify(record: Record, context: FitContext) -> SearchResult:
    """Regress the series on a constant and the drivers of the same step."""
    check_drivers(record)
    terms = Regressors(record.start, mean=True, drivers=tuple((name, 0) for name in record.drivers))
    model = Regression.of(record, terms)
    test = model.durbin_watson(record)
    note = (
        f"The residuals are autocorrelated (Durbin-Watson {test.statistic:.2f}), so t, F and the "
        "intervals are too sure of themselves; use armax."
    )
    return SearchResult(model, (), note * test.rejected)
