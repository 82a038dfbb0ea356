"""The `runoff` family: a simulated catchment, corrected by its last errors and by learned trees."""

from dataclasses import dataclass, replace

import numpy as np

from gaugecast.core.arrays import Floats, Ints, dropna, golden_sequence, group_means, is_flat
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import FitContext, Forecaster, SearchResult
from gaugecast.models.distribution import Distribution
from gaugecast.models.drivers import YEAR, with_futures
from gaugecast.models.estimation.lead_regression import LeadRegression, Predictors, Sample
from gaugecast.models.families.profile.model import has_profile
from gaugecast.models.families.runoff.catchment import Catchment, calibrate
from gaugecast.models.families.runoff.predictors import (
    PAST_DAYS,
    Simulation,
    SimulationErrors,
    predictors,
)
from gaugecast.models.families.runoff.trees import Trees, grow
from gaugecast.models.families.runoff.weather import KINDS, Weather, drivers_by_kind

MIN_DAYS = 30
# The corrections learn from at most this many pairs of an origin and a lead. This share of the
# leads lies beyond the horizon, as far as a year.
MAX_CASES = 30_000
FAR_SHARE = 0.15
# The record is cut into this many blocks, and every fourth is held out to judge the trees.
BLOCKS = 23
# Trees are grown from this many values, and kept if they cut the held-out error.
TREES_FROM = 1000


def _history(
    catchment: Catchment, record: Record, has_profile: bool
) -> tuple[SimulationErrors, Simulation]:
    """The errors and the run of a whole record."""
    days = record.calendar.days
    weather = catchment.completed(catchment.weather.table(record.driver)[None], record)
    run = catchment.run(weather, days)[0]
    simulated = catchment.simulated(run, days)
    errors = SimulationErrors.of(record, simulated[0], has_profile)
    return errors, Simulation.of(record, 0, weather, run, simulated)


def _tree_rows(cases: Predictors, wide: Floats, centres: Floats) -> Floats:
    return np.column_stack([wide, centres - cases.baseline])


@dataclass(frozen=True)
class Runoff(Forecaster, tag="Runoff", aliases={"has_profile": "has_habits"}):
    """`regression` corrects the simulation, and `trees` add to that, in the errors' mean size.

    `size` is the series' standard deviation, and `days` its step.
    """

    catchment: Catchment
    days: float
    size: float
    logged: bool
    has_profile: bool
    horizon: int
    regression: LeadRegression
    trees: Trees | None = None

    @property
    def name(self) -> str:
        return "runoff"

    def params(self) -> dict[str, float]:
        return {each.name: value for each, value in self.catchment.described(self.days)}

    def equation(self) -> str:
        sources = zip(KINDS, self.catchment.weather.names, strict=True)
        driven = "; ".join(f"{kind} from {', '.join(names)}" for kind, names in sources if names)
        parts = ["the catchment's simulation", "what lasts of its last errors"]
        parts += ["the dry-weather profile"] if self.has_profile else []
        parts += [f"{len(self.trees.roots)} trees"] if self.trees else []
        rows = [
            f"  {each.name} = {f'{value:.3g} {each.unit}'.strip()}: {each.meaning}"
            for each, value in self.catchment.described(self.days)
        ]
        heading = f"with {driven}; a depth is in the unit of the rain:"
        return "\n".join([f"y = {' + '.join(parts)},", heading, *rows])

    def _centres_and_sizes(
        self, errors: SimulationErrors, simulation: Simulation, origins: Ints, leads: Ints
    ) -> tuple[Floats, Floats]:
        """The median and the mean size of the errors, a member a row."""
        farthest = self.regression.leads[-1]
        cases, wide = predictors(errors, simulation, origins, leads, self.size, farthest)
        centres, sizes = self.regression.predict(cases)
        if self.trees:
            centres += sizes * self.trees.predict(_tree_rows(cases, wide, centres))
        return centres.reshape(-1, len(leads)), sizes.reshape(-1, len(leads))

    def predict(self, record: Record, horizon: int) -> Distribution:
        catchment = self.catchment
        if not record.futures:  # earlier releases stored this model with no `WithDrivers` around it
            record = with_futures(record, horizon, dict.fromkeys(record.drivers))
        length = len(record)
        past = catchment.completed(catchment.weather.table(record.driver)[None], record)
        run, stores = catchment.run(past, self.days)
        simulated = catchment.simulated(run, self.days)[0]
        errors = SimulationErrors.of(record, simulated, self.has_profile)
        coming = catchment.weather.table(record.futures.__getitem__)
        coming = catchment.completed(coming, record, length)
        first = max(length - round(PAST_DAYS / self.days), 0)

        def joined(before: Floats, after: Floats) -> Floats:
            return np.concatenate([np.repeat(before[:, first:], len(after), axis=0), after], axis=1)

        run = joined(run, catchment.run(coming, self.days, stores)[0])
        simulation = Simulation.of(
            record, first, joined(past, coming), run, catchment.simulated(run, self.days)
        )
        leads = np.arange(1, horizon + 1)
        found = self._centres_and_sizes(errors, simulation, np.full(horizon, length), leads)
        return self.regression.distribution(*found)

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        origins = np.arange(1, len(record))
        history = _history(self.catchment, record, self.has_profile)
        centres, sizes = self._centres_and_sizes(*history, origins, np.ones_like(origins))
        errors = record.values - np.append(np.nan, centres)
        return errors, np.append(np.nan, self.regression.sd(sizes))

    def refit(self, record: Record) -> "Runoff":
        return _fit(
            record, self.logged, self.has_profile, self.horizon, self.catchment.weather.names
        )


def _cases(record: Record, horizon: int, farthest: int) -> tuple[Ints, Ints]:
    """Origins and leads whose target was observed."""
    targets = np.flatnonzero(~np.isnan(record.observed))
    numbers = np.arange(min(MAX_CASES, 6 * len(targets)))
    spread = golden_sequence(numbers)
    near = (horizon + 1) ** (spread / (1 - FAR_SHARE)) - 0.25
    far = horizon * (farthest / horizon) ** ((spread - 1 + FAR_SHARE) / FAR_SHARE)
    leads = np.maximum(np.round(np.where(spread < 1 - FAR_SHARE, near, far)), 1).astype(np.int64)
    origins = targets[numbers * len(targets) // len(numbers)] - leads + 1
    usable = origins > targets[0] + min(len(record) // 20, round(YEAR / record.calendar.days))
    return origins[usable], leads[usable]


def _weights(values: Floats, logged: bool) -> Floats:
    """In logs, an error counts by the root of the flow, so that floods and droughts both do."""
    if not logged:
        return np.ones(len(values))
    return np.asarray(np.exp(np.clip(np.nan_to_num(values - np.nanmean(values)), -3, 3) / 2))


def _without_profile(record: Record) -> Record:
    """The record less its mean week."""
    week = 7 * record.calendar.slots_a_day
    slots = record.ticks() % week
    means = group_means(record.values, slots, week)
    return record.with_values(record.values - np.nan_to_num(means - np.nanmean(means))[slots])


def _fit(
    record: Record, logged: bool, weekly: bool, horizon: int, names: tuple[tuple[str, ...], ...]
) -> Runoff:
    """Fit the model. `names` are the drivers of each kind of weather."""
    days = record.calendar.days
    if record.calendar.unit == "tide" or record.count * days < MIN_DAYS:
        raise ModelError(f"runoff needs evenly spaced values, over {MIN_DAYS} days or more")
    if is_flat(dropna(record.values)):
        raise ModelError("runoff needs a series that varies")
    wet_weather = _without_profile(record) if weekly else record
    weather = Weather.of(record, names)
    catchment = calibrate(wet_weather, weather, not logged, _weights(record.values, logged))
    size = float(np.nanstd(record.values))
    farthest = max(min(round(YEAR / days), len(record) // 8), 2)
    origins, leads = _cases(record, min(horizon, farthest), farthest)
    cases, wide = predictors(*_history(catchment, record, weekly), origins, leads, size, farthest)
    actual = record.values[origins + leads - 1]
    importance = _weights(cases.baseline, logged)

    def sample_at(lead: int) -> Sample:
        distance = np.abs(np.log(cases.leads / lead))
        near = distance <= max(0.45, float(np.sort(distance)[:400][-1]))
        return Sample(cases.for_constant_size(near), actual[near], 1.0, importance[near])

    regression = LeadRegression.fit(farthest, sample_at, 1).with_shared_sizes(cases, actual)
    centres, sizes = regression.predict(cases)
    errors = (actual - centres) / sizes
    model = Runoff(catchment, days, size, logged, weekly, horizon, regression.with_shape(errors))
    if record.count < TREES_FROM:
        return model
    rows = _tree_rows(cases, wide, centres)
    weights = _weights(centres, logged) * np.sqrt(sizes)
    held = (origins + leads) * BLOCKS // len(record) % 4 == 2
    # Cases that share a target are much alike, so every other one is enough for the trial.
    tried = np.flatnonzero(~held)[::2]
    left = errors[held] - grow(rows[tried], errors[tried], weights[tried]).predict(rows[held])
    if np.abs(left) @ weights[held] > np.abs(errors[held]) @ weights[held]:
        return model
    return replace(model, trees=grow(rows, errors, weights), regression=regression.with_shape(left))


def identify(record: Record, context: FitContext) -> SearchResult:
    """The `runoff` family."""
    names = drivers_by_kind(record)
    model = _fit(record, context.logged, has_profile(record, context), context.horizon, names)
    used = [name for own in names for name in own]
    notes = [
        f'The driver "{name}" is constant, or no kind of weather, so runoff leaves it out.'
        for name in record.drivers
        if name not in used
    ]
    return SearchResult(model, note=" ".join(notes))
