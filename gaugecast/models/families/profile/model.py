"""A forecast from the daily and weekly profile, with weights for each lead.

Means of past days with short and long memories each give a guess. A robust regression at some leads
finds how far to trust each, and how much of the last errors lasts.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gaugecast.analysis.seasonality.seasons import divides
from gaugecast.core.arrays import Floats, Ints, exponential_mean, golden_sequence, group_means
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import FitContext, SearchResult, floats
from gaugecast.models.distribution import Prediction, at_leads, unit_errors
from gaugecast.models.drivers import LinearInDrivers, own_models, with_drivers
from gaugecast.models.estimation.lead_regression import huber
from gaugecast.models.estimation.regressors import driver
from gaugecast.models.families.profile.predictors import NAMES, Habits

MIN_DAYS = 8
# A forecast follows this many days, by when the longest memory has faded to an eighth.
MEMORY_DAYS = 168
# The weights are fitted on this many days, and on at most this many cases at each lead.
FITTED_DAYS = 1100
MAX_CASES = 6000
# Each weight is held toward zero as if by this many cases in which it did nothing.
RIDGE = 30.0
# A driver acts at once, and through its means over these numbers of days.
DRIVER_DAYS = (0.125, 1.0, 3.0)


def knots(slots: int) -> list[int]:
    """The leads at which weights are fitted: the first steps, and then days that double."""
    within_day = [3**k for k in range(6) if 3**k < 0.6 * slots]
    return sorted({*within_day, *(slots * days for days in (1, 2, 4, 8, 16))})


def has_habits(record: Record, context: FitContext) -> bool:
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
class Profile(LinearInDrivers, tag="Profile"):
    """`weights` and `sd` are given at `leads`, and `by_slot` scales that sd through the day.

    `effects` are the coefficients of the terms of each of the `drivers`, taken about `centres`.
    """

    leads: tuple[int, ...]
    weights: tuple[tuple[float, ...], ...]
    sd: tuple[float, ...]
    by_slot: tuple[float, ...]
    drivers: tuple[str, ...] = ()
    centres: tuple[float, ...] = ()
    effects: tuple[tuple[float, ...], ...] = ()

    @property
    def name(self) -> str:
        return "profile"

    @property
    def slots(self) -> int:
        """The steps of a day."""
        return len(self.by_slot)

    def params(self) -> dict[str, float]:
        a_day = self.weights[self.leads.index(self.slots)]
        named = {name: weight for name, weight in zip(NAMES, a_day, strict=True) if weight}
        totals = {name: sum(own) for name, own in zip(self.drivers, self.effects, strict=True)}
        return named | totals | {"sigma2": self.sd[0] ** 2}

    def equation(self) -> str:
        terms = [
            f"{value:.3g} × {name}" for name, value in self.params().items() if name != "sigma2"
        ]
        right = "\n  + ".join(["the day's shape + its weekday's effect + the week's level", *terms])
        return f"a day ahead, y = {right}".replace("+ -", "− ")

    def _driven(self, record: Record, horizon: int) -> Floats:
        """What the drivers add at each step. One that is missing counts as its mean."""
        moves = {
            name: np.nan_to_num(driver(record, name, horizon) - centre)
            for name, centre in zip(self.drivers, self.centres, strict=True)
        }
        return self.driven_by(record, moves) if moves else np.zeros(len(record) + horizon)

    def driven_by(self, record: Record, moves: Mapping[str, Floats]) -> Floats:
        total = np.zeros_like(next(iter(moves.values())))
        for name, effects in zip(self.drivers, self.effects, strict=True):
            for effect, term in zip(effects, _driver_terms(moves[name], self.slots), strict=True):
                total += effect * term
        return total

    @cached_property
    def _table(self) -> Floats:
        return np.column_stack([self.weights, self.sd])

    def _moments(self, habits: Habits, origins: Ints, leads: Ints) -> tuple[Floats, Floats]:
        plain, columns = habits.predictors(origins, leads)
        rows = at_leads(self._table, self.leads, leads)
        slot = (origins + leads - 1 + habits.offset) % self.slots
        # Past the last lead that was fitted, the error goes on growing, though slowly.
        beyond = np.maximum(leads / self.leads[-1], 1) ** 0.15
        sd = rows[:, -1] * np.array(self.by_slot)[slot] * beyond
        return plain + np.sum(columns * rows[:, :-1], axis=1), sd

    def _ahead(self, record: Record, horizon: int) -> tuple[Floats, Floats]:
        record = record.recent(MEMORY_DAYS * self.slots)
        driven = self._driven(record, horizon)
        habits = Habits.of(record, record.values - driven[:-horizon])
        leads = np.arange(1, horizon + 1)
        mean, sd = self._moments(habits, np.full(horizon, len(record)), leads)
        return mean + driven[-horizon:], sd

    def predict(self, record: Record, horizon: int) -> Prediction:
        return Prediction.around(*self._ahead(record, horizon))

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        values = record.values - self._driven(record, 0)
        origins = np.arange(len(record))
        mean, sd = self._moments(Habits.of(record, values), origins, np.ones_like(origins))
        return np.where(origins > 2 * self.slots, values - mean, np.nan), sd

    def simulate(
        self, record: Record, horizon: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        mean, sd = self._ahead(record, horizon)
        growth = at_leads(self._table, self.leads, np.arange(1, horizon + 1))[:, -1]
        return np.asarray(mean[:, None] + sd[:, None] * unit_errors(growth, paths, rng))

    def refit(self, record: Record) -> "Profile":
        return fit_profile(record, self.drivers)


def _fit_drivers(record: Record, names: tuple[str, ...], slots: int) -> Profile:
    """Regress the series' departures from its own profile on those of the drivers' terms."""
    centres = [float(np.nanmean(driver(record, name))) for name in names]
    terms = [
        term
        for name, centre in zip(names, centres, strict=True)
        for term in _driver_terms(np.nan_to_num(driver(record, name) - centre), slots)
    ]
    effects = np.zeros((0, 0))
    if names:
        gaps = 0 * record.values
        own = Habits.of(record, record.values).errors
        design = np.column_stack([Habits.of(record, term + gaps).errors for term in terms])
        used = ~np.isnan(own)
        effects = huber(design[used], own[used], 1.0).reshape(len(names), -1)
    return Profile((), (), (), (1.0,) * slots, names, tuple(centres), tuple(map(floats, effects)))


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
        raise ModelError("profile needs a step of one day, or one that divides a day")
    if record.count < MIN_DAYS * slots:
        raise ModelError(f"profile needs {MIN_DAYS} days of values")
    record = record.recent(FITTED_DAYS * slots, 0.25)
    model = _fit_drivers(record, names, slots)
    values = record.values - model._driven(record, 0)
    habits = Habits.of(record, values)
    rows: list[Floats] = []
    sds: list[float] = []
    by_slot = np.ones(slots)
    for lead in knots(slots):
        origins, leads = _cases(len(record), slots, lead)
        seen = ~np.isnan(values[origins + leads - 1] + habits.errors[origins - 1])
        if np.count_nonzero(seen) < 4:  # the record is too short for this lead
            rows.append(rows[-1] / 2 if rows else np.zeros(len(NAMES)))
            sds.append(1.1 * sds[-1] if sds else float(np.nanstd(values)))
            continue
        targets = (origins + leads - 1)[seen]
        plain, columns = habits.predictors(origins[seen], leads[seen])
        rows.append(huber(columns, values[targets] - plain, RIDGE * min(lead, 8)))
        sizes = np.abs(values[targets] - plain - columns @ rows[-1])
        # The mean absolute error of normal errors is 0.8 σ. Few days flatter the weights.
        sds.append(1.25 * float(sizes.mean()) * (1 + 2 * slots / record.count))
        if lead == slots and sizes.any():
            usual = group_means(sizes / sizes.mean(), (targets + habits.offset) % slots, slots)
            trust = len(sizes) / (len(sizes) + 10 * slots)
            by_slot = 1 + trust * (np.nan_to_num(usual, nan=1.0) - 1)
    return replace(
        model,
        leads=tuple(knots(slots)),
        weights=tuple(map(floats, rows)),
        sd=floats(np.maximum.accumulate(sds)),
        by_slot=floats(by_slot),
    )


def identify(record: Record, context: FitContext) -> SearchResult:
    """The `profile` family."""
    models = own_models(record, context.seasons)
    return with_drivers(SearchResult(fit_profile(record, tuple(models))), record, models)
