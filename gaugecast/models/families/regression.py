"""The `regression` family: least squares on the drivers, with independent errors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from gaugecast.analysis.stats.hypothesis import ALPHA, HypothesisTest
from gaugecast.core.arrays import Floats, dropna
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import FitContext, SearchResult, floats
from gaugecast.models.distribution import Prediction
from gaugecast.models.drivers import LinearInDrivers, own_models, with_drivers
from gaugecast.models.estimation.regressors import Regressors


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
        """Fit, over the steps where the series and every driver are present."""
        from statsmodels.regression.linear_model import OLS

        design = terms.design(record).T
        used = ~np.isnan(design.sum(axis=1) + record.values)
        if used.sum() < terms.count + 3:
            raise ModelError(f"the series and its drivers share only {used.sum()} steps")
        sizes = np.maximum(np.abs(design[used]).max(axis=0), 1e-300)
        if np.linalg.matrix_rank(design[used] / sizes, 1e-6) < terms.count:
            raise ModelError("a driver is a linear function of the others; leave it out")
        fit = OLS(record.values[used], design[used] / sizes).fit()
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

    def predict(self, record: Record, horizon: int) -> Prediction:
        design = self.regressors.design(record, horizon)[:, -horizon:]
        variance = self.sigma2 + ((np.array(self.root).T @ design) ** 2).sum(axis=0)
        return Prediction.around(np.array(self.beta) @ design, np.sqrt(variance), self.freedom)

    def driven_by(self, record: Record, moves: Mapping[str, Floats]) -> Floats:
        return self.regressors.driven_by(self.beta, moves)

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        errors = record.values - np.array(self.beta) @ self.regressors.design(record)
        return errors, np.full(len(errors), np.sqrt(self.sigma2))

    def simulate(
        self, record: Record, horizon: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        design = self.regressors.design(record, horizon)[:, -horizon:].T
        errors = design @ np.array(self.root) @ rng.standard_normal((len(self.beta), paths))
        errors += np.sqrt(self.sigma2) * rng.standard_normal((horizon, paths))
        errors /= np.sqrt(rng.chisquare(self.freedom, paths) / self.freedom)
        return np.asarray((design @ np.array(self.beta))[:, None] + errors)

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

    def evidence(self, record: Record) -> list[HypothesisTest]:
        errors = self.innovations(record)[0]
        y = record.values[~np.isnan(errors)]
        k = len(self.beta) - 1
        freedom = len(y) - k - 1
        total = max(float(np.var(y)) * len(y), 1e-200)
        left = float(np.nansum(errors**2))
        f = (total - left) / k / max(left / freedom, 1e-30 * total)
        verdicts = ("not significant", "significant")
        rows = []
        limit = float(special.stdtrit(freedom, 1 - ALPHA / 2))
        for (name, error), beta in zip(
            self.standard_errors(record).items(), self.beta, strict=True
        ):
            t = beta / max(error, 1e-15 * abs(beta), 1e-300)
            p_value = 2 * special.stdtr(freedom, -abs(t))
            rows.append(HypothesisTest.from_p(f"t of {name}", t, p_value, verdicts, limit))
        limit = float(special.fdtri(k, freedom, 1 - ALPHA))
        rows.append(
            HypothesisTest.from_p("F", f, special.fdtrc(k, freedom, max(f, 0)), verdicts, limit)
        )
        adjusted = 1 - left / freedom / (total / (len(y) - 1))
        rows.append(HypothesisTest("R²", 1 - left / total, False, f"adjusted {adjusted:.4f}"))
        anova = (
            ("regression", total - left, k),
            ("residual", left, freedom),
            ("total", total, len(y) - 1),
        )
        rows += [
            HypothesisTest(
                f"ANOVA {part} sum of squares",
                squares,
                False,
                f"mean square {squares / df:.6g} on {df} degrees of freedom",
            )
            for part, squares, df in anova
        ]
        return [*rows, self.durbin_watson(record)]


def identify(record: Record, context: FitContext) -> SearchResult:
    """Regress the series on a constant and the drivers of the same step."""
    models = own_models(record, context.seasons)
    terms = Regressors(record.start, mean=True, drivers=tuple((name, 0) for name in record.drivers))
    model = Regression.of(record, terms)
    test = model.durbin_watson(record)
    note = (
        f"The residuals are autocorrelated (Durbin-Watson {test.statistic:.2f}), so t, F and the "
        "intervals are too sure of themselves; use armax."
    )
    return with_drivers(SearchResult(model, (), note * test.rejected), record, models)
