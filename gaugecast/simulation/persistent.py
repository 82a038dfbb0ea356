"""The default generator: a wetness that persists from year to year, spread over the days by a chain
of impulses and recessions, and calibrated on the monthly means."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from gaugecast.config.series import SimulateOptions
from gaugecast.core.arrays import Floats, dropna, group_means
from gaugecast.simulation.markov_chain import MarkovChain, generate, period_of
from gaugecast.simulation.statistics import (
    CHARACTERISTIC_DAYS,
    annual_means,
    characteristic_lows,
    lag_one,
)
from gaugecast.simulation.years import Days, River

# Nearer 1, a trace would keep one wetness all its life.
MAX_PERSISTENCE = 0.92
# A year is tried this many times, and then scaled by exp(g) with |g| up to this.
TRIES = 3
MAX_SCALING = 0.7
# The monthly factors are found in this many rounds, each on this many years.
ROUNDS = 4
CALIBRATION_YEARS = 800
MAX_LIFT = 1.0
_MIDDLES = (np.arange(12) + 0.5) * 365.25 / 12


@dataclass(frozen=True)
class AnnualFlow:
    """A year's mean flow: gamma, with a normal score that is AR(1)."""

    mean: float
    shape: float
    phi: float = 0.0

    @staticmethod
    def of(means: Floats) -> "AnnualFlow":
        """φ is the one at which records of this length show the observed lag-1 correlation. That is
        more than the correlation itself, which a short record understates."""
        seen = dropna(means)
        shape = np.clip(seen.mean() ** 2 / max(seen.var(ddof=1), 1e-300), 0.05, 1e6)
        distribution = AnnualFlow(float(seen.mean()), float(shape))
        shocks = np.random.default_rng(0).standard_normal((len(seen), 100))
        tried = np.linspace(-0.4, MAX_PERSISTENCE, 8)
        shown = [
            np.mean(lag_one(distribution.flows(replace(distribution, phi=phi).scores(shocks))))
            for phi in tried
        ]
        return replace(distribution, phi=float(np.interp(lag_one(means), shown, tried)))

    def scores(self, shocks: Floats, before: float | None = None) -> Floats:
        """The normal scores of years in a row, after a known one or from the long run."""
        scores = shocks * np.sqrt(1 - self.phi**2)
        scores[0] = shocks[0] if before is None else scores[0] + self.phi * before
        for year in range(1, len(scores)):
            scores[year] += self.phi * scores[year - 1]
        return np.asarray(scores)

    def flows(self, scores: Floats) -> Floats:
        """The mean flows of years with these scores."""
        found = special.gammaincinv(self.shape, special.ndtr(np.clip(scores, -5, 5))) / self.shape
        return np.asarray(self.mean * np.maximum(found, 1e-6))

    def score(self, flow: float) -> float:
        """The inverse of `flows`."""
        share = special.gammainc(self.shape, self.shape * flow / self.mean)
        return float(np.clip(special.ndtri(share), -3, 3))


def _elasticities(river: River) -> Floats:
    """For each month of the year, how much its flow follows the year's, in logs."""
    table = river.table
    offset = 0.01 * float(np.nanmean(river.flows))
    annual = np.log(np.nanmean(table, axis=1) + offset)
    months = np.minimum((np.arange(366) * 12 / 365.25).astype(np.int64), 11)
    logs = np.log(np.array([group_means(row, months, 12) for row in table]) + offset)
    annual -= annual.mean()
    slopes = annual @ np.nan_to_num(logs - np.nanmean(logs, axis=0)) / max(annual @ annual, 1e-12)
    return np.asarray(np.clip(slopes, 0.1, 2))


def _low_flows(flows: Floats, days: Days) -> Floats:
    """The flow not reached ten days a year: as the mean over the years, and over the whole
    record."""
    yearly = characteristic_lows(days.table(flows))
    return np.array([yearly.mean(), np.nanquantile(flows, CHARACTERISTIC_DAYS / 365)])


@dataclass(frozen=True, eq=False)
class PersistentModel:
    """`factors` and `elasticities` are given at the middle of each month of the hydrological
    year.

    The chain knows no groundwater, so it meets its lowest flows too evenly from year to year. Those
    are raised by the share `lift`, which fades as the flow grows.
    """

    river: River
    chain: MarkovChain
    annual: AnnualFlow
    elasticities: Floats
    factors: Floats
    lift: float = 0.0

    @staticmethod
    def of(river: River, options: SimulateOptions) -> "PersistentModel":
        """Fit, and correct each month by what long simulations miss of its mean."""
        annual = AnnualFlow.of(annual_means(river.flows, river.days))
        annual = replace(annual, mean=float(np.nanmean(river.flows)))
        model = PersistentModel(
            river, MarkovChain.of(river), annual, _elasticities(river), np.ones(12)
        )
        wanted = group_means(river.flows, river.days.months % 12, 12)
        days = Days.of_years(2000, CALIBRATION_YEARS, river.days.start)
        scores = special.ndtri((np.arange(CALIBRATION_YEARS) + 0.5) / CALIBRATION_YEARS)
        # Each wetness comes as often as it should, in an order that has its persistence.
        order = (
            annual.scores(np.random.default_rng(0).standard_normal(len(scores))).argsort().argsort()
        )
        for turn in range(ROUNDS):
            targets = model.annual.flows(scores[order])
            flows = model._flows(days, targets, model._usual(), np.random.default_rng(turn))
            found = np.bincount(days.months % 12, flows) / np.bincount(days.months % 12)
            miss = np.divide(wanted, found, out=np.ones(12), where=wanted * found > 0)
            # The wettest years fall short of their targets, so all aim a little higher.
            shortfall = float(np.clip(annual.mean / flows.mean(), 0.8, 1.25))
            aim = replace(annual, mean=model.annual.mean * shortfall)
            lows = np.maximum(_low_flows(flows, days), 1e-300)
            short = _low_flows(river.flows, river.days) / lows
            lift = (1 + model.lift) * float(np.sqrt(short.prod())) - 1 if short.all() else 0.0
            lift = float(np.clip(lift, -0.3, MAX_LIFT))
            factors = np.clip(model.factors * miss ** (1 if turn < 2 else 0.6), 0.3, 3)
            model = replace(model, annual=aim, lift=lift, factors=factors)
        return model

    def describe(self) -> dict[str, Sequence[object]]:
        """A row for each month."""
        annual = self.annual
        return {
            "period": [f"{(self.river.days.start + k - 1) % 12 + 1:02d}-01" for k in range(12)],
            "occurrence": ["Markov chain"] * 12,
            "sizes": ["observed steps"] * 12,
            "reason": [f"annual wetness: gamma of shape {annual.shape:.3g}, φ = {annual.phi:.2f}"]
            * 12,
            "factor": self.factors.tolist(),
            "elasticity": self.elasticities.tolist(),
        }

    @cached_property
    def _by_day(self) -> Floats:
        both = (self.factors, self.elasticities)
        return np.array([np.interp(np.arange(366), _MIDDLES, own, period=365.25) for own in both])

    @cached_property
    def _fading(self) -> float:
        return float(np.nanmedian(self.river.flows)) or 1.0

    def _raised(self, flows: Floats) -> Floats:
        return np.asarray(1 + self.lift * np.exp(-flows / self._fading))

    def _usual(self) -> Floats:
        return np.array([np.nanmedian(self.river.table[:, :30]), 1.0])

    def _flows(
        self, days: Days, targets: Floats, start: Floats, rng: np.random.Generator, spare: int = 0
    ) -> Floats:
        day = np.append(days.day[:spare], days.day)
        periods, (factors, elasticities) = period_of(np.arange(366))[day], self._by_day[:, day]
        edges = np.unique(np.append(0, days.edges + spare))
        chain = self.chain
        tables = (chain.levels, chain.turns, chain.spans, chain.steps)
        limits = (TRIES, MAX_SCALING, self.river.least)
        flows = generate(
            periods, edges, targets, factors, elasticities, start, tables, limits, rng
        )[spare:]
        return flows * self._raised(flows)

    def _resumed(self, days: Days, shocks: Floats) -> Floats:
        """The targets of the years to come. If most of this year's water has passed, it tells this
        year's wetness, and the rest runs free; else last year's does."""
        river = self.river
        annual = self.annual
        usual = np.nan_to_num(np.nanmean(self.river.table[:, :365], axis=0))
        to_come = float(usual[days.day[0] :].sum() / usual.sum())
        recent = ~np.isnan(river.flows) & (river.days.year == days.year[0] - (to_come > 0.5))
        expected = usual[np.minimum(river.days.day[recent], 364)].sum()
        score = (
            annual.score(annual.mean * river.flows[recent].sum() / expected) if expected else 0.0
        )
        if to_come <= 0.5:
            return np.append(np.nan, annual.flows(annual.scores(shocks, score))[:-1])
        targets = annual.flows(annual.scores(shocks, score))
        targets[0] *= to_come * 365 / (365 - min(days.day[0], 364))
        return targets

    def trace(self, days: Days, seed: int, number: int, resume: bool = False) -> Floats:
        """Flows on these days: from the record's last state, or after a year that is discarded.

        Traces come in pairs, one wet where the other is dry. Each is a fair draw by itself, and a
        small ensemble has the river's mean in spite of the long memory.
        """
        annual, daily = (
            np.random.default_rng([seed, key]) for key in (-(-number // 2) * 2 + 2**32, number)
        )
        shocks = annual.standard_normal(len(days.edges) - resume) * (-1) ** number
        if not resume:
            return self._flows(
                days, self.annual.flows(self.annual.scores(shocks)), self._usual(), daily, 365
            )
        before, last = dropna(self.river.flows)[-2:]
        start = np.array([last, last / before if before else 1.0])
        for _ in range(10):
            start[0] = last / self._raised(start[:1])[0]
        return self._flows(days, self._resumed(days, shocks), start, daily)
