"""A forecast from the daily and weekly profile, with weights for each lead.

Means of past days with short and long memories each give a guess. A robust regression at some leads
finds how far to trust each, and how much of the last errors lasts.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gaugecast.analysis.seasonality.seasons import divides
from gaugecast.core.arrays import Floats, Ints, exponential_mean, golden_sequence, group_means
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import FitContext, SearchResult, floats
from gaugecast.models.distribution import Distribution
from gaugecast.models.drivers import check_drivers
from gaugecast.models.estimation.lead_regression import LeadRegression, Sample, huber
from gaugecast.models.estimation.linear_drivers import LinearInDrivers
from gaugecast.models.families.profile.predictors import NAMES, ProfileStates

MIN_DAYS = 8
# A forecast follows this many days, by when the longest memory has faded to an eighth.
MEMORY_DAYS = 168
# The weights are fitted on this many days, and on this many cases at each lead.
FITTED_DAYS = 1100
MIN_CASES = 4
MAX_CASES = 6000
# By this many days ahead, only the longest memories count, and the weights no longer change.
FARTHEST_DAYS = 16
# Each weight is held toward zero as if by this many cases in which it did nothing.
RIDGE = 30.0
# A driver acts at once, and through its means over these numbers of days.
DRIVER_DAYS = (0.125, 1.0, 3.0)


def has_profile(record: Record, context: FitContext) -> bool:
    """Whether a record has a daily or a weekly cycle."""
    slots = record.calendar.slots_a_day
    if not slots or record.count < MIN_DAYS * slots:
        return False
    return any(divides(cycle, 7 * slots) for cycle in context.seasons.cycles)


def _driver_terms(values: Floats, slots: int) -> list[Floats]:
    """A driver, and its exponential means. A step is a row."""
    spans = [days * slots for days in DRIVER_DAYS if days * slots > 1]
    return [values, *(exponential_mean(values, steps, axis=0) for steps in spans)]


@dataclass(frozen=True)
class DriverEffects:
    """`effects` weigh the terms of each of the `drivers`, which are taken about `centres`."""

    drivers: tuple[str, ...]
    centres: tuple[float, ...]
    effects: tuple[tuple[float, ...], ...]

    def driven_by(self, record: Record, moves: Mapping[str, Floats]) -> Floats:
        """What these departures of the drivers add, a step a row."""
        total = np.zeros_like(next(iter(moves.values())))
        for name, effects in zip(self.drivers, self.effects, strict=True):
            terms = _driver_terms(moves[name], record.calendar.slots_a_day)
            for effect, term in zip(effects, terms, strict=True):
                total += effect * term
        return total

    def driven(self, record: Record, horizon: int = 0) -> Floats:
        """What the drivers add at each step. One that is missing counts as its mean."""
        moves = {
            name: np.nan_to_num(record.driver(name, horizon) - centre)
            for name, centre in zip(self.drivers, self.centres, strict=True)
        }
        return self.driven_by(record, moves) if moves else np.zeros(len(record) + horizon)


@dataclass(frozen=True)
class Profile(DriverEffects, LinearInDrivers, tag="Profile"):
    """`regression` corrects the plain profile, and `by_slot` scales its errors through the day."""

    regression: LeadRegression
    by_slot: tuple[float, ...]

    @property
    def name(self) -> str:
        return "profile"

    @property
    def slots(self) -> int:
        """The steps of a day."""
        return len(self.by_slot)

    def params(self) -> dict[str, float]:
        a_day = self.regression.weights_at(self.slots).tolist()
        named = {name: weight for name, weight in zip(NAMES, a_day, strict=True) if weight}
        totals = {name: sum(own) for name, own in zip(self.drivers, self.effects, strict=True)}
        sigma = self.regression.sd(np.exp(self.regression.sizes[0])).item()
        return named | totals | {"sigma2": sigma**2}

    def equation(self) -> str:
        terms = [
            f"{value:.3g} × {name}" for name, value in self.params().items() if name != "sigma2"
        ]
        right = "\n  + ".join(["the day's shape + its weekday's effect + the week's level", *terms])
        return f"a day ahead, y = {right}".replace("+ -", "− ")

    def _widening(self, states: ProfileStates, origins: Ints, leads: Ints) -> Floats:
        """That of the time of day. Past the last fitted lead the errors grow on, though slowly."""
        slot = (origins + leads - 1 + states.offset) % self.slots
        beyond = np.maximum(leads / self.regression.leads[-1], 1) ** 0.15
        return np.asarray(np.array(self.by_slot)[slot] * beyond)

    def predict_given(self, record: Record, horizon: int) -> Distribution:
        record = record.recent(MEMORY_DAYS * self.slots)
        driven = self.driven(record, horizon)
        states = ProfileStates.of(record, record.values - driven[:-horizon])
        origins = np.full(horizon, len(record))
        leads = np.arange(1, horizon + 1)
        centres, sizes = self.regression.predict(states.predictors(origins, leads))
        widening = self._widening(states, origins, leads)
        errors = self.regression.distribution(0 * centres, sizes).map(lambda own: widening * own)
        return errors.shift(centres + driven[-horizon:])

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        values = record.values - self.driven(record)
        states = ProfileStates.of(record, values)
        origins = np.arange(len(record))
        leads = np.ones_like(origins)
        centres, sizes = self.regression.predict(states.predictors(origins, leads))
        sd = self.regression.sd(sizes) * self._widening(states, origins, leads)
        return np.where(origins > 2 * self.slots, values - centres, np.nan), sd

    def refit(self, record: Record) -> "Profile":
        return fit_profile(record, self.drivers)


def _fit_drivers(record: Record, names: tuple[str, ...], slots: int) -> DriverEffects:
    """Regress the series' departures from its own profile on those of the drivers' terms."""
    centres = [float(np.nanmean(record.driver(name))) for name in names]
    terms = [
        term
        for name, centre in zip(names, centres, strict=True)
        for term in _driver_terms(np.nan_to_num(record.driver(name) - centre), slots)
    ]
    effects = np.zeros((0, 0))
    if names:
        gaps = 0 * record.values
        own = ProfileStates.of(record, record.values).errors
        design = np.column_stack([ProfileStates.of(record, term + gaps).errors for term in terms])
        used = ~np.isnan(own)
        effects = huber(design[used], own[used], 1.0).reshape(len(names), -1)
    return DriverEffects(names, tuple(centres), tuple(map(floats, effects)))


def _cases(length: int, slots: int, lead: int) -> tuple[Ints, Ints]:
    """Origins and leads around one lead, spread evenly over the times of day."""
    first = min(7 * slots, length // 3)
    count = min(MAX_CASES, (length - first) * min(lead, 8))
    numbers = np.arange(count)
    spread = 2 ** (golden_sequence(numbers) - 0.5)
    leads = np.maximum(np.round(lead * spread), 1).astype(np.int64)
    origins = first + numbers * (length - first) // count
    inside = origins + leads <= length
    return origins[inside], leads[inside]


def fit_profile(record: Record, names: tuple[str, ...] = ()) -> Profile:
    """Fit the effects of the drivers, and then the weights at each lead."""
    slots = record.calendar.slots_a_day
    if not slots:
        raise ModelError("profile needs a step that divides a day")
    if record.count < MIN_DAYS * slots:
        raise ModelError(f"profile needs {MIN_DAYS} days of values")
    record = record.recent(FITTED_DAYS * slots, 0.25)
    drivers = _fit_drivers(record, names, slots)
    values = record.values - drivers.driven(record)
    states = ProfileStates.of(record, values)

    def cases_at(lead: int) -> tuple[Ints, Ints]:
        origins, leads = _cases(len(record), slots, lead)
        seen = ~np.isnan(values[origins + leads - 1] + states.errors[origins - 1])
        return origins[seen], leads[seen]

    def sample_at(lead: int) -> Sample:
        origins, leads = cases_at(lead)
        cases = states.predictors(origins, leads)
        return Sample(cases, values[origins + leads - 1], RIDGE * min(lead, 8))

    regression = LeadRegression.fit(FARTHEST_DAYS * slots, sample_at, MIN_CASES)
    origins, leads = cases_at(slots)
    targets = origins + leads - 1
    sizes = np.abs(values[targets] - regression.predict(states.predictors(origins, leads))[0])
    by_slot = np.ones(slots)
    if sizes.any():
        usual = group_means(sizes / sizes.mean(), (targets + states.offset) % slots, slots)
        trust = len(sizes) / (len(sizes) + 10 * slots)
        by_slot += trust * (np.nan_to_num(usual, nan=1.0) - 1)
    # Few days flatter the weights.
    by_slot *= 1 + 2 * slots / record.count
    return Profile(**vars(drivers), regression=regression, by_slot=floats(by_slot))


def identify(record: Record, context: FitContext) -> SearchResult:
    """The `profile` family."""
    check_drivers(record)
    return SearchResult(fit_profile(record, tuple(record.drivers)))
