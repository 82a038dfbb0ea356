"""From backtest errors to the members' weights and the shape of the intervals, at some leads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special

from gaugecast.core.arrays import Floats, Ints, Mask
from gaugecast.models.base import floats
from gaugecast.models.distribution import Dependence, Distribution, interpolate
from gaugecast.models.estimation.lead_regression import MEAN_SIZE, at_leads, lead_grid
from gaugecast.models.serialization import Serializable

# The normal scores at which the calibrated quantiles are kept.
SCORES = np.array([-2.6, -1.96, -1.28, -0.67, 0.0, 0.67, 1.28, 1.96, 2.6])
# A member whose errors are larger by a share x weighs exp(−k x) as much. k is 1 with this many
# independent errors and grows with their square, so weights stay equal on few errors.
SHARP_FROM = 10.0
SHARPEST = 30.0
# Far errors that correlate by less than this are independent. Shorter memories are not looked for.
FORGOTTEN = 0.3
MIN_MEMORY = 30
# Errors out of sample are wider and heavier in the tails than a fitted model believes. These say
# by how much before any backtest (the more for a short record), and how many independent errors
# that belief is worth. They were set on five tenths of M3 that the benchmark does not use.
WIDER = 0.99
SHORTNESS = 5.0
FREEDOM = 6
PRIOR_SCALE = 8.0
PRIOR_SHAPE = 50.0
# A bias of the median is seldom over a tenth of the spread, which takes this many errors to see.
PRIOR_BIAS = 150.0
# What the backtest shows of floods is half believed once it rests on this many. Until then, a
# member that is blind to the coming rain is taken to err this many times as much in them.
PRIOR_EVENTS = 8.0
BLIND_LOSS = 3.0
# With no backtest to go by, such a member weighs this share of one that turns the rain into flow.
BLIND_WEIGHT = 0.1
# The tail has this share in a member's score: as a rule, and where some member expects high water.
TAIL_SHARE = 1 / 3
TAIL_SHARE_IN_FLOOD = 0.85


@dataclass(frozen=True)
class MemberBacktests:
    """The backtest of a record of `length` values: `actual` by origin and lead, and each member's
    median, spread and skew of it. An origin counts by its `importance`.

    `tail_losses` score each member beyond each level that matters, and `high` is that of a flood.
    A member `is_blind` if another turns the coming rain into flow, and it does not.
    """

    origins: Ints
    actual: Floats
    centres: Floats
    spreads: Floats
    length: int
    skews: Floats | float = 0.0
    importance: Floats | float = 1.0
    tail_losses: Sequence[Floats] = ()
    high: float | None = None
    is_blind: Mask | bool = False

    @property
    def leads(self) -> tuple[int, ...]:
        """Those at which weights are learnt. Few errors tell them, so they lie far apart."""
        return lead_grid(self.actual.shape[1], 3)

    def known_at(self, origin: int) -> "MemberBacktests":
        """With only the values that came before an origin."""
        seen = self.origins[:, None] + np.arange(self.actual.shape[1]) < origin
        return replace(self, actual=np.where(seen, self.actual, np.nan))

    def of(self, members: Ints) -> "MemberBacktests":
        """Of some members."""
        return replace(
            self,
            centres=self.centres[members],
            spreads=self.spreads[members],
            skews=np.broadcast_to(self.skews, self.centres.shape)[members],
            is_blind=np.broadcast_to(self.is_blind, len(self.centres))[members],
            tail_losses=[own[members] for own in self.tail_losses],
        )

    def events(self, amounts: Floats) -> float:
        """Over how many events these amounts, by origin and lead, are spread (Kish 1965)."""
        shares = np.bincount(self.origins // (3 * amounts.shape[1]), amounts.sum(axis=1))
        return float(shares.sum() ** 2 / max(shares @ shares, 1e-300))

    def independent(self, lead: int) -> float:
        """Roughly how many independent errors there are at a lead: overlapping ones are not."""
        rows = self.origins[~np.isnan(self.actual[:, : 2 * lead]).all(axis=1)]
        if not len(rows):
            return 0.0
        return float(1 + np.minimum(np.diff(rows) / (0.5 + lead / 2), 1).sum())

    def independent_targets(self, lead: int) -> float:
        """The same, by how soon errors are forgotten: a far forecast may see many wet spells."""
        errors = (self.actual - self.centres)[..., lead // 2 : 2 * lead]
        errors = np.nan_to_num(errors[np.nansum(np.abs(errors), axis=(1, 2)).argmin()])
        memory = lead // 2
        span = np.ptp(self.origins) if len(self.origins) else 0
        found = 0.0
        while memory >= MIN_MEMORY and memory < errors.shape[1] + 1:
            memory //= 2
            if np.sum(errors[:, memory:] * errors[:, :-memory]) >= FORGOTTEN * np.sum(errors**2):
                break
            found = span / memory
        return found


def matched_level(high: float | None) -> float:
    """The interval at which members are summarized. For a river with a `high` water it is the wider
    one, since logs would stretch the 80% interval of a flood into far more water than can come."""
    return 80 if high is None else 95


def skewed(errors: Floats, skew: Floats | float) -> Floats:
    """Errors in spreads, stretched above the median and shrunk below it by this share."""
    return np.asarray(errors + skew * np.abs(errors))


def _around(lead: int, trials: MemberBacktests) -> Floats:
    """How much each error counts toward a knot: by its nearness in log lead."""
    leads = np.arange(1, trials.actual.shape[1] + 1)
    nearness = np.exp(-0.5 * (np.log(leads / lead) / 0.6) ** 2) / leads
    return np.asarray(nearness * ~np.isnan(trials.actual) * np.reshape(trials.importance, (-1, 1)))


def member_weights(trials: MemberBacktests, lead: int, in_flood: bool) -> Floats:
    """The members' weights at a lead, by their usual errors and by those in the tail."""
    sizes = np.abs(np.nan_to_num(trials.actual - trials.centres))
    counts = _around(lead, trials)
    usual = sizes.mean(axis=0).sum(axis=0) / np.maximum(np.sum(counts > 0, axis=0), 1)
    losses = np.sum(sizes / np.maximum(usual, 1e-300) * counts, axis=(1, 2))
    if not losses.max() > 0:
        return np.full(len(losses), 1 / len(losses))
    excess = np.log(np.maximum(losses / losses.max(), 1e-9))
    tail_share = TAIL_SHARE_IN_FLOOD if in_flood else TAIL_SHARE
    prior = np.log(BLIND_LOSS) * trials.is_blind if in_flood else 0.0
    in_tails = []
    for own in trials.tail_losses:
        tail = np.sum(own * counts, axis=(1, 2))
        events = trials.events(own[tail.argmin()] * counts)
        trust = events / (events + PRIOR_EVENTS)
        seen = np.log(np.maximum(tail / max(tail.max(), 1e-300), 1e-9))
        in_tails.append(trust * seen + (1 - trust) * prior)
    if in_tails:
        excess = (1 - tail_share) * excess + tail_share * np.mean(in_tails, axis=0)
    independent = max(trials.independent(lead), trials.independent_targets(lead))
    sharpness = min((independent / SHARP_FROM) ** 2, SHARPEST)
    doubt = np.log(BLIND_WEIGHT) * trials.is_blind * (1 - sharpness / SHARPEST)
    return np.asarray(special.softmax(doubt - sharpness * excess))


@cache
def _prior() -> Floats:
    student = special.stdtrit(FREEDOM, special.ndtr(SCORES))
    return np.asarray(WIDER * student * SCORES[6] / student[6])


def _shape(z: Floats, counts: Floats, independent: float) -> Floats:
    """The quantiles of standardized errors: the prior's, rescaled and then reshaped by them."""
    used = (counts > 0) & np.isfinite(z)
    if not used.any():
        return _prior()
    z = np.clip(z[used], -30, 30)
    counts = counts[used] / counts[used].sum()
    # The mean size of the prior's own errors is 0.82 of its scale.
    size = max(float(np.minimum(np.abs(z), 10) @ counts) / (0.82 * WIDER), 0.2)
    scaled = _prior() * size ** (independent / (independent + PRIOR_SCALE))
    order = np.argsort(z)
    seen = np.interp(special.ndtr(SCORES), np.cumsum(counts[order]) - counts[order] / 2, z[order])
    trust = independent**2 / (independent**2 + PRIOR_SHAPE**2)
    shape = np.maximum.accumulate(trust * seen + (1 - trust) * scaled)
    middle = len(SCORES) // 2
    bias = seen[middle] * independent / (independent + PRIOR_BIAS)
    shape[middle] = np.clip(bias, *(shape[[middle - 1, middle + 1]] + shape[middle]) / 2)
    return np.asarray(shape)


@dataclass(frozen=True)
class EnsembleWeights(Serializable, tag="Blend"):
    """At each of `leads`: the members' weights, and the calibrated quantile at each of `SCORES`, in
    spreads. Between those leads they are interpolated, and past the last they hold.

    As far as any member expects a value above `high`, `flood_weights` take the place of `weights`.
    Calm days say little of a flood, so a forecast that is surely above `high` keeps its members'
    shape, times `widening`. Earlier releases stored models that do not `follow_skew`.
    """

    leads: tuple[int, ...]
    weights: tuple[tuple[float, ...], ...]
    shapes: tuple[tuple[float, ...], ...]
    follow_skew: bool = False
    high: float | None = None
    widening: float = 1.0
    flood_weights: tuple[tuple[float, ...], ...] = ()

    @staticmethod
    def uncalibrated(trials: MemberBacktests) -> "EnsembleWeights":
        """The weights alone."""
        leads = trials.leads
        states = [False] if trials.high is None else [False, True]
        weights, *in_flood = (
            tuple(floats(member_weights(trials, lead, state)) for lead in leads) for state in states
        )
        return EnsembleWeights(leads, weights, (), True, trials.high, 1.0, *in_flood)

    @staticmethod
    def of(trials: MemberBacktests) -> "EnsembleWeights":
        """Learn the weights, and calibrate the intervals."""
        leads = trials.leads
        found = EnsembleWeights.uncalibrated(trials)
        z, chances = found._standardized(trials)
        if trials.high is not None:
            counts = np.reshape(trials.importance, (-1, 1)) * np.isfinite(z) * chances
            sizes = np.minimum(np.abs(np.nan_to_num(z)), 10) / MEAN_SIZE
            size = max(np.sum(sizes * counts) / max(counts.sum(), 1e-300), 0.2)
            events = trials.events(counts * (chances > 0.5))
            found = replace(found, widening=float(size ** (events / (events + PRIOR_EVENTS))))
        shapes = (
            _shape(z, _around(lead, trials) * (1 - chances), trials.independent(lead))
            for lead in leads
        )
        shortness = 1 + SHORTNESS / trials.length
        return replace(found, shapes=tuple(floats(each * shortness) for each in shapes))

    def _standardized(self, trials: MemberBacktests) -> tuple[Floats, Floats]:
        """The combination's errors in its spreads, and each forecast's chance of high water."""
        centre, spread, skew = self.mix(trials.centres, trials.spreads, trials.skews)
        errors = trials.actual - centre
        sides = spread * (1 + skew * np.sign(errors))
        z = np.divide(errors, sides, out=np.full(centre.shape, np.nan), where=sides > 0)
        return z, self._chance_of_high(centre, spread)

    def _chance_of_high(self, centre: Floats, spread: Floats) -> Floats:
        if self.high is None:
            return np.zeros(centre.shape)
        return np.asarray(special.ndtr((centre - self.high) / np.maximum(spread, 1e-150)))

    def by_lead(self, table: tuple[tuple[float, ...], ...], horizon: int) -> Floats:
        """One of the tables, with a column for each lead."""
        return at_leads(np.array(table), self.leads, np.arange(1, horizon + 1)).T

    @property
    def all_weights(self) -> Floats:
        """Those of every lead and state, a member a column."""
        return np.array([*self.weights, *self.flood_weights])

    def weights_of(self, centres: Floats, spreads: Floats) -> Floats:
        """The weight of each of these forecasts. Members are the first axis, and leads the last."""
        shape = (len(centres), *[1] * (centres.ndim - 2), -1)
        usual, in_flood = (
            self.by_lead(table, centres.shape[-1]).reshape(shape)
            for table in (self.weights, self.flood_weights or self.weights)
        )
        chance = self._chance_of_high(centres, spreads).max(axis=0)
        return np.asarray(usual + np.minimum(2 * chance, 1) * (in_flood - usual))

    def mix(
        self, centres: Floats, spreads: Floats, skews: Floats | float
    ) -> tuple[Floats, Floats, Floats]:
        """The combined median, spread and skew. Members are the first axis, and leads the last.

        Where the members disagree, the spread is the wider for it.
        """
        weights = self.weights_of(centres, spreads)
        centre = (weights * centres).sum(axis=0)
        disagreement = (weights * (centres - centre) ** 2).sum(axis=0)
        spread = np.sqrt((weights * spreads).sum(axis=0) ** 2 + disagreement)
        skew = (
            self.follow_skew * (weights * spreads * skews).sum(axis=0) / np.maximum(spread, 1e-300)
        )
        return centre, spread, skew

    def distribution(
        self, centre: Floats, spread: Floats, skew: Floats, dependence: Dependence | None = None
    ) -> Distribution:
        """The calibrated forecast with this combined median, spread and skew."""
        shapes = self.by_lead(self.shapes, centre.shape[-1])
        chance = self._chance_of_high(centre, spread)

        def shape(scores: Floats) -> Floats:
            usual = interpolate(SCORES, shapes, scores)
            return skewed(usual + chance * (self.widening * scores - usual), skew)

        return Distribution.scaled(centre, spread, shape, dependence)
