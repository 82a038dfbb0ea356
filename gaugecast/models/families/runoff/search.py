"""Fitting the `runoff` family: the catchment, then the lines, the trees and the spread."""

from dataclasses import replace

import numpy as np
from scipy import special

from gaugecast.core.arrays import Floats, Ints, dropna, golden_sequence, group_means, is_flat
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import FitContext, SearchResult, floats
from gaugecast.models.estimation.lead_regression import huber, log_sizes
from gaugecast.models.families.profile.model import has_habits
from gaugecast.models.families.runoff.catchment import calibrate
from gaugecast.models.families.runoff.model import SCORES, Runoff, history
from gaugecast.models.families.runoff.predictors import Predictors
from gaugecast.models.families.runoff.trees import grow
from gaugecast.models.families.runoff.weather import YEAR, Weather, drivers_by_kind

MIN_VALUES = 300
MIN_DAYS = 30
# The corrections learn from at most this many pairs of an origin and a lead. This share of the
# leads lies beyond the horizon, as far as a year.
MAX_CASES = 30_000
FAR_SHARE = 0.15
# The record is cut into this many blocks, and every fourth is held out to judge the trees.
BLOCKS = 23
# Trees are grown from this many values, and kept if they cut the held-out error.
TREES_FROM = 1000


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


def _knots(farthest: int) -> tuple[int, ...]:
    return (1, *(2**k for k in range(1, 20) if 1.5 * 2**k < farthest), farthest)


def _lines(
    cases: Predictors, wanted: Floats, weights: Floats, knots: tuple[int, ...]
) -> tuple[tuple[float, ...], ...]:
    """A robust regression at each knot, on the cases whose lead is near it."""
    rows = []
    for knot in knots:
        distance = np.abs(np.log(cases.leads / knot))
        near = distance <= max(0.45, float(np.sort(distance)[:400][-1]))
        root = np.sqrt(weights[near] / weights[near].mean())
        rows.append(floats(huber(cases.linear[near] * root[:, None], wanted[near] * root, 1.0)))
    return tuple(rows)


def _shape(errors: Floats) -> tuple[float, ...]:
    return floats(np.quantile(errors, special.ndtr(SCORES)))


def _weights(values: Floats, logged: bool) -> Floats:
    """In logs, an error counts by the root of the flow, so that floods and droughts both do."""
    if not logged:
        return np.ones(len(values))
    return np.asarray(np.exp(np.clip(np.nan_to_num(values - np.nanmean(values)), -3, 3) / 2))


def _without_habits(record: Record) -> Record:
    """The record less its mean week."""
    week = 7 * record.calendar.slots_a_day
    slots = record.ticks() % week
    means = group_means(record.values, slots, week)
    return record.with_values(record.values - np.nan_to_num(means - np.nanmean(means))[slots])


def fit_runoff(
    record: Record, logged: bool, habits: bool, horizon: int, names: tuple[tuple[str, ...], ...]
) -> Runoff:
    """Fit the model. `names` are the drivers of each kind of weather."""
    days = record.calendar.days
    if record.calendar.unit not in ("second", "day") or days > 1:
        raise ModelError("runoff needs a step of one day or less")
    if record.count < max(MIN_VALUES, MIN_DAYS / days):
        raise ModelError(f"runoff needs {MIN_VALUES} values, over {MIN_DAYS} days or more")
    if is_flat(dropna(record.values)):
        raise ModelError("runoff needs a series that varies")
    wet_weather = _without_habits(record) if habits else record
    weather = Weather.of(record, names)
    catchment = calibrate(wet_weather, weather, not logged, _weights(record.values, logged))
    size = float(np.nanstd(record.values))
    farthest = max(min(round(YEAR / days), len(record) // 8), 2)
    origins, leads = _cases(record, min(horizon, farthest), farthest)
    cases = Predictors.of(*history(catchment, record, habits), origins, leads, size, farthest)
    actual = record.values[origins + leads - 1]
    knots = _knots(farthest)
    lines = _lines(cases, actual - cases.simulated, _weights(cases.simulated, logged), knots)
    model = Runoff(catchment, days, size, logged, habits, horizon, knots, lines)
    centre = model.on_the_lines(cases)
    model = replace(model, spread=floats(log_sizes(cases.unrest, (actual - centre) / size)))
    scale = model.scale(cases)
    errors = (actual - centre) / scale
    model = replace(model, shape=_shape(errors))
    if record.count < TREES_FROM:
        return model
    rows = np.column_stack([cases.wide, centre - cases.simulated])
    weights = _weights(centre, logged) * np.sqrt(scale)
    held = (origins + leads) * BLOCKS // len(record) % 4 == 2
    # Cases that share a target are much alike, so every other one is enough for the trial.
    tried = np.flatnonzero(~held)[::2]
    left = errors[held] - grow(rows[tried], errors[tried], weights[tried]).predict(rows[held])
    if np.abs(left) @ weights[held] > np.abs(errors[held]) @ weights[held]:
        return model
    return replace(model, trees=grow(rows, errors, weights), shape=_shape(left))


def identify(record: Record, context: FitContext) -> SearchResult:
    """The `runoff` family."""
    names = drivers_by_kind(record)
    model = fit_runoff(record, context.logged, has_habits(record, context), context.horizon, names)
    used = [name for own in names for name in own]
    notes = [
        f'The driver "{name}" is constant, or no kind of weather, so runoff leaves it out.'
        for name in record.drivers
        if name not in used
    ]
    return SearchResult(model, note=" ".join(notes))
