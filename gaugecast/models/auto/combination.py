"""Several models as one."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from gaugecast.analysis.stats.hypothesis import HypothesisTest
from gaugecast.core.arrays import Floats, Times
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.auto.weights import EnsembleWeights
from gaugecast.models.base import Forecaster
from gaugecast.models.distribution import Prediction

_TENTHS = np.array([0.1, 0.5, 0.9])


def median_and_spread(model: Forecaster, record: Record, horizon: int) -> tuple[Floats, Floats]:
    """A model's median, and the standard deviation of the normal law with its 80% interval."""
    low, centre, high = model.predict(record, horizon).quantiles(_TENTHS)
    return centre, (high - low) / (2 * special.ndtri(0.9))


@dataclass(frozen=True)
class Combination(Forecaster, tag="Combination", aliases={"ensemble": "blend"}):
    """A weighted mean of its members, the heaviest first, with intervals calibrated on a
    backtest."""

    families: tuple[str, ...]
    members: tuple[Forecaster, ...]
    ensemble: EnsembleWeights

    @property
    def name(self) -> str:
        return self.members[0].name if len(self.members) == 1 else "+".join(self.families)

    @property
    def terms(self) -> int:
        return self.members[0].terms

    @property
    def persistence(self) -> float:
        return max(member.persistence for member in self.members)

    @property
    def shares(self) -> Floats:
        """Each member's mean weight."""
        return np.asarray(np.mean(self.ensemble.weights, axis=0))

    def params(self) -> dict[str, float]:
        if len(self.members) == 1:
            return self.members[0].params()
        named: dict[str, float] = {}
        for family, member, share in zip(self.families, self.members, self.shares, strict=True):
            own = {"weight": float(share), **member.params()}
            named |= {f"{family}.{name}": value for name, value in own.items()}
        return named

    def equation(self) -> str:
        if len(self.members) == 1:
            return self.members[0].equation()
        parts = zip(self.members, self.shares, strict=True)
        return "\n\n".join(
            f"{share:.0%} {member.name}:\n{member.equation()}" for member, share in parts
        )

    def _medians_and_spreads(self, record: Record, horizon: int) -> tuple[Floats, Floats]:
        centres, spreads = np.swapaxes(
            [median_and_spread(each, record, horizon) for each in self.members], 0, 1
        )
        return centres, spreads

    def predict(self, record: Record, horizon: int) -> Prediction:
        return self.ensemble.predict(*self._medians_and_spreads(record, horizon))

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        errors, sd = np.swapaxes([member.innovations(record) for member in self.members], 0, 1)
        weights = np.array(self.ensemble.weights[0])[:, None] * ~np.isnan(errors + sd)
        total = weights.sum(axis=0)
        weights /= np.where(total > 0.25, total, np.nan)
        error, spread = ((weights * np.nan_to_num(each)).sum(axis=0) for each in (errors, sd))
        return error, spread

    def simulate(
        self, record: Record, horizon: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        """The heaviest member's paths give the ranks, and the combination the values."""
        drawn = self.members[0].simulate(record, horizon, max(paths, 500), rng)
        ranks = drawn.argsort(axis=1).argsort(axis=1)[:, :paths]
        scores = special.ndtri((ranks + rng.uniform(0.01, 0.99, ranks.shape)) / drawn.shape[1])
        centre, spread = self.ensemble.mix(*self._medians_and_spreads(record, horizon))
        return np.asarray((centre + spread * self.ensemble.calibrated(scores.T)).T)

    def ranked_paths(
        self, record: Record, horizon: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        return self.members[0].ranked_paths(record, horizon, paths, rng)

    def refit(self, record: Record) -> "Combination":
        def again(member: Forecaster) -> Forecaster:
            try:
                return member.refit(record)
            except ModelError:
                return member

        return replace(self, members=tuple(map(again, self.members)))

    def standard_errors(self, record: Record) -> dict[str, float]:
        prefixes = [f"{family}." if len(self.members) > 1 else "" for family in self.families]
        return {
            prefix + name: error
            for prefix, member in zip(prefixes, self.members, strict=True)
            for name, error in member.standard_errors(record).items()
        }

    def evidence(self, record: Record) -> list[HypothesisTest]:
        return [row for member in self.members for row in member.evidence(record)]

    def future(self, record: Record, horizon: int) -> Times:
        return self.members[0].future(record, horizon)
