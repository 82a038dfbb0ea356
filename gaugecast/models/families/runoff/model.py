"""The `runoff` family: a simulated catchment, corrected by its last errors and by learned trees."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from gaugecast.analysis.transform import choose_transform
from gaugecast.core.arrays import (
    Floats,
    Ints,
    dropna,
    golden_sequence,
    group_means,
    interpolate_gaps,
    is_flat,
)
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import FitContext, Forecaster, SearchResult
from gaugecast.models.distribution import Distribution
from gaugecast.models.drivers import YEAR, with_futures
from gaugecast.models.estimation.lead_regression import LeadRegression, Predictors, Sample
from gaugecast.models.estimation.upstream import travel_times
from gaugecast.models.families.profile.model import has_profile
from gaugecast.models.families.runoff.catchment import Catchment, calibrate
from gaugecast.models.families.runoff.predictors import (
    PAST_DAYS,
    Simulation,
    SimulationErrors,
    predictors,
)
from gaugecast.models.families.runoff.scale import FlowScale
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
# The errors are averaged over these numbers of days. A mean over more than a twelfth of the record
# would only stand for the date, so it is cut to that.
ERROR_DAYS = (3.0, 15.0, 200.0)


def _tree_rows(cases: Predictors, wide: Floats, centres: Floats) -> Floats:
    return np.column_stack([wide, centres - cases.baseline])


@dataclass(frozen=True)
class SimulatedCatchment:
    """A catchment at a step of `days`, and how its errors are followed: on the `scale` of a flow,
    or as they are; over `memories`; and by the week, if it `has_profile`. `logged` is of a record
    that holds logs.

    An earlier release stored models of logs that have no scale, and work on the logs themselves.
    """

    catchment: Catchment
    days: float
    logged: bool
    has_profile: bool
    scale: FlowScale | None = field(default=None, kw_only=True)
    memories: tuple[float, ...] = field(default=ERROR_DAYS, kw_only=True)

    def on_scale(self, values: Floats) -> Floats:
        """The values of a record, as the corrections see them."""
        if self.scale is None:
            return values
        return self.scale.transform(np.exp(values) if self.logged else values)

    def off_scale(self, z: Floats) -> Floats:
        """The inverse of `on_scale`."""
        if self.scale is None:
            return z
        flows = self.scale.inverse_transform(z)
        return np.log(np.maximum(flows, 1e-3 * self.scale.offset)) if self.logged else flows

    def _simulated(self, run: Floats, gauge: Callable[[str], Floats]) -> Floats:
        values = self.catchment.simulated(run, self.days, gauge)
        return self.scale.transform(values) if self.scale else values

    def simulate(self, record: Record) -> tuple[SimulationErrors, Simulation]:
        """The errors over a record, and the run: of the record, or of any `futures` it has."""
        catchment = self.catchment
        weather = catchment.completed(catchment.weather.table(record.driver)[None], record)
        run, stores = catchment.run(weather, self.days)
        gauges = {
            name: interpolate_gaps(record.driver(name))[None] for name, *_ in catchment.inflows
        }
        simulated = self._simulated(run, gauges.__getitem__)
        scaled = record.with_values(self.on_scale(record.values))
        errors = SimulationErrors.of(scaled, simulated[0], self.memories, self.has_profile)
        if not record.futures:
            return errors, Simulation.of(record, 0, weather, run, simulated)
        first = max(len(record) - round(PAST_DAYS / self.days), 0)

        def joined(before: Floats, after: Floats) -> Floats:
            return np.concatenate([np.repeat(before[:, first:], len(after), axis=0), after], axis=1)

        coming = catchment.weather.table(record.futures.__getitem__)
        coming = catchment.completed(coming, record, len(record))
        run = joined(run, catchment.run(coming, self.days, stores)[0])
        simulated = self._simulated(run, lambda name: joined(gauges[name], record.futures[name]))
        return errors, Simulation.of(record, first, joined(weather, coming), run, simulated)


@dataclass(frozen=True)
class Runoff(SimulatedCatchment, Forecaster, tag="Runoff", aliases={"has_profile": "has_habits"}):
    """`regression` corrects the simulation, and `trees` add to that, in the errors' mean size.

    `size` is the standard deviation of the series on its scale. `upstream` has each gauge's travel.
    """

    size: float
    horizon: int
    regression: LeadRegression
    trees: Trees | None = None
    upstream: tuple[tuple[str, float], ...] = ()

    @property
    def name(self) -> str:
        return "runoff"

    def params(self) -> dict[str, float]:
        own = {each.name: value for each, value in self.catchment.described(self.days)}
        return own | {f"travel time from {name}": steps for name, steps in self.upstream}

    def equation(self) -> str:
        sources = zip(KINDS, self.catchment.weather.names, strict=True)
        driven = "; ".join(f"{kind} from {', '.join(names)}" for kind, names in sources if names)
        parts = ["the catchment's simulation", "what lasts of its last errors"]
        parts += [f"what flows from {name}" for name, _ in self.upstream]
        parts += ["the dry-weather profile"] if self.has_profile else []
        parts += [f"{len(self.trees.roots)} trees"] if self.trees else []
        rows = [
            f"  {each.name} = {f'{value:.3g} {each.unit}'.strip()}: {each.meaning}"
            for each, value in self.catchment.described(self.days)
        ]
        heading = f"with {driven}; a depth is in the unit of the rain:"
        return "\n".join([f"y = {' + '.join(parts)},", heading, *rows])

    def _centres_and_sizes(
        self, record: Record, origins: Ints, leads: Ints
    ) -> tuple[Floats, Floats]:
        """The median and the mean size of the errors, on the scale, a member a row."""
        regression = self.regression
        cases, wide = predictors(
            *self.simulate(record),
            origins,
            leads,
            self.size,
            regression.leads[-1],
            regression.adds_sizes,
        )
        centres, sizes = regression.predict(cases)
        if self.trees:
            centres += sizes * self.trees.predict(_tree_rows(cases, wide, centres))
        return centres.reshape(-1, len(leads)), sizes.reshape(-1, len(leads))

    def predict(self, record: Record, horizon: int) -> Distribution:
        if not record.futures:  # earlier releases stored this model with no `WithDrivers` around it
            record = with_futures(record, horizon, dict.fromkeys(record.drivers))
        leads = np.arange(1, horizon + 1)
        found = self._centres_and_sizes(record, np.full(horizon, len(record)), leads)
        return self.regression.distribution(*found).map(self.off_scale)

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        origins = np.arange(1, len(record))
        centres, sizes = self._centres_and_sizes(record, origins, np.ones_like(origins))
        sd = self.regression.sd(sizes[0])
        low, centre, high = self.off_scale(centres[0] + np.outer([-1, 0, 1], sd))
        return record.values - np.append(np.nan, centre), np.append(np.nan, (high - low) / 2)

    def refit(self, record: Record) -> "Runoff":
        is_flow = self.logged or self.scale is not None
        earlier = self.catchment if self.regression.adds_sizes else None
        weather = Weather.of(record, self.catchment.weather.names)
        times = dict(self.upstream)
        simulated = _calibrated(
            record, weather, times, is_flow, self.logged, self.has_profile, earlier
        )
        return _corrected(record, simulated, times, self.horizon)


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


def _without_profile(record: Record) -> Record:
    """The record less its mean week."""
    week = 7 * record.calendar.slots_a_day
    slots = record.ticks() % week
    means = group_means(record.values, slots, week)
    return record.with_values(record.values - np.nan_to_num(means - np.nanmean(means))[slots])


def _calibrated(
    record: Record,
    weather: Weather,
    times: Mapping[str, float],
    is_flow: bool,
    logged: bool,
    weekly: bool,
    earlier: Catchment | None = None,
) -> SimulatedCatchment:
    days = record.calendar.days
    if logged:
        record = record.with_values(np.exp(record.values))
    wet_weather = _without_profile(record) if weekly else record
    return SimulatedCatchment(
        calibrate(wet_weather, weather, times, is_flow, earlier),
        days,
        logged,
        weekly,
        scale=FlowScale.of(record.values) if is_flow else None,
        memories=tuple(min(span, len(record) * days / 12) for span in ERROR_DAYS),
    )


def _corrected(
    record: Record, simulated: SimulatedCatchment, times: Mapping[str, float], horizon: int
) -> Runoff:
    """Fit the regression, and then the trees, to the errors of a simulation."""
    values = simulated.on_scale(record.values)
    size = float(np.nanstd(values))
    farthest = max(min(round(YEAR / simulated.days), len(record) // 8), 2)
    origins, leads = _cases(record, min(horizon, farthest), farthest)
    cases, wide = predictors(*simulated.simulate(record), origins, leads, size, farthest)
    actual = values[origins + leads - 1]
    importance = np.ones(len(actual))
    if simulated.scale:
        importance = simulated.scale.importance(cases.baseline)

    def sample_at(lead: int) -> Sample:
        distance = np.abs(np.log(cases.leads / lead))
        near = distance <= max(0.45, float(np.sort(distance)[:400][-1]))
        return Sample(cases.take(near), actual[near], 1.0, importance[near])

    regression = LeadRegression.fit(farthest, sample_at, 1, adds_sizes=True)
    centres, sizes = regression.predict(cases)
    errors = (actual - centres) / sizes
    model = Runoff(
        **vars(simulated),
        size=size,
        horizon=horizon,
        regression=regression.with_shape(errors),
        upstream=tuple(times.items()),
    )
    if record.count < TREES_FROM:
        return model
    rows = _tree_rows(cases, wide, centres)
    weights = importance * np.sqrt(sizes)
    held = (origins + leads) * BLOCKS // len(record) % 4 == 2
    # Cases that share a target are much alike, so every other one is enough for the trial.
    tried = np.flatnonzero(~held)[::2]
    left = errors[held] - grow(rows[tried], errors[tried], weights[tried]).predict(rows[held])
    if np.abs(left) @ weights[held] > np.abs(errors[held]) @ weights[held]:
        return model
    return replace(model, trees=grow(rows, errors, weights), regression=regression.with_shape(left))


def identify(record: Record, context: FitContext) -> SearchResult:
    """The `runoff` family."""
    if record.calendar.unit == "tide" or record.count * record.calendar.days < MIN_DAYS:
        raise ModelError(f"runoff needs evenly spaced values, over {MIN_DAYS} days or more")
    if is_flat(dropna(record.values)):
        raise ModelError("runoff needs a series that varies")
    weather = Weather.of(record, drivers_by_kind(record))
    of_weather = [name for own in weather.names for name in own]
    times = travel_times(record.with_drivers(record.drivers.keys() - set(of_weather)))
    is_flow = (
        context.logged
        or choose_transform(record, context.seasons.main, "auto", "skewed").logs
        or bool(times and np.nanmin(record.values) >= 0 and record.quantity.name != "level")
    )
    weekly = has_profile(record, context)
    simulated = _calibrated(record, weather, times, is_flow, context.logged, weekly)
    model = _corrected(record, simulated, times, context.horizon)
    notes = [
        f'The driver "{name}" is constant, or neither weather nor upstream; runoff leaves it out.'
        for name in record.drivers
        if name not in (*of_weather, *times)
    ]
    return SearchResult(model, note=" ".join(notes))
