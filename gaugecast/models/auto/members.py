"""Fitting the members of `auto`, and racing the costly ones before they are searched in full."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from gaugecast.core.arrays import Floats, Ints
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models import registry
from gaugecast.models.auto.combination import median_and_spread
from gaugecast.models.auto.eligibility import Entry
from gaugecast.models.base import Candidate, FitContext, SearchResult
from gaugecast.models.rolling import actual_values, training_windows
from gaugecast.models.wrappers.base import Recent, Unlogged, log_floor

# From this many values, the orders that the backtest found stand, and are only fitted again.
SETTLED = 1500
# Searches inside `auto` stay under these orders, and this many fits of a variance equation.
MAX_ORDER = 5
MAX_FITS = 60
# A member that sees only a window is one of a fine step, whose fits are slow; it gets this many.
WINDOW_FITS = 8
# A scout runs from this many origins. A model is dropped if its errors, or its scout's, are
# this many times the best member's, both over the first leads and over all of them.
RACE_ORIGINS = 20
RACE_MARGIN = 1.15


@dataclass(frozen=True)
class Member:
    """A model's fit on the whole record, and its forecasts from each origin."""

    label: str
    found: SearchResult
    centres: Floats
    spreads: Floats


@contextmanager
def _arithmetic() -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except np.linalg.LinAlgError as error:
        raise ModelError(f"its equations are singular ({error})") from None


def identify_entry(record: Record, entry: Entry, context: FitContext) -> SearchResult:
    """Search a member's orders, within the limits that `auto` can afford."""
    limits: dict[str, int] = {}
    if registry.parse(entry.model).variance:
        limits = {"max_p": MAX_ORDER, "max_q": MAX_ORDER, "max_variance": 1, "budget": MAX_FITS}
    if registry.family_of(entry.model).drivers == "none":
        record = replace(record, drivers={})
    if entry.window and len(record) > entry.window:
        limits |= {"max_p": 2, "max_q": 2, "budget": WINDOW_FITS}
        cycles = tuple(cycle for cycle in context.seasons.cycles if 3 * cycle <= entry.window)
        context = replace(context, seasons=replace(context.seasons, cycles=cycles))
    options = context.settings.identify
    options = options.model_copy(update=limits | options.model_dump(exclude_none=True))
    context = replace(context, settings=context.settings.model_copy(update={"identify": options}))
    if entry.unlogged:
        values = record.with_values(np.exp(record.values))
        found = registry.identify(values, entry.model, replace(context, logged=False))
        return replace(found, estimate=Unlogged(found.estimate, log_floor(values)))
    if entry.window and len(record) > entry.window:
        found = registry.identify(record.recent(entry.window), entry.model, context)
        return replace(found, estimate=Recent(found.estimate, entry.window))
    return registry.identify(record, entry.model, context)


def _backtest(
    record: Record, entry: Entry, context: FitContext, origins: Ints, horizon: int
) -> tuple[SearchResult, Floats]:
    """The model of what precedes the origins, and its median and spread from each."""
    found = identify_entry(next(training_windows(record, origins)), entry, context)
    windows = training_windows(record, origins)
    return found, np.array([median_and_spread(found.estimate, past, horizon) for past in windows])


def fit_member(
    record: Record, entry: Entry, context: FitContext, origins: Ints, horizon: int
) -> Member:
    """Backtest a model, and fit it on the whole record."""
    forecasts = np.zeros((0, 2, horizon))
    with _arithmetic():
        if len(origins):
            found, forecasts = _backtest(record, entry, context, origins, horizon)
        if len(origins) and record.count >= SETTLED:
            found = replace(found, estimate=found.estimate.refit(record))
        else:
            found = identify_entry(record, entry, context)
        last = median_and_spread(found.estimate, record, horizon)
    if not (np.isfinite(forecasts).all() and np.isfinite(last).all()):
        raise ModelError("its forecasts are not finite")
    steady = entry.model == "arima-garch" and "alpha1" not in found.estimate.params()
    return Member("sarima" if steady else entry.label, found, forecasts[:, 0], forecasts[:, 1])


def _lag_behind(scout: Floats, members: Sequence[Floats], actual: Floats) -> float:
    """The scout's error over the best member's: over the first leads or all, whichever is less."""
    errors = np.nan_to_num(np.abs(np.array([scout, *members]) - actual))
    ratios = []
    for leads in (max(actual.shape[1] // 8, 1), actual.shape[1]):
        totals = errors[..., :leads].sum(axis=(1, 2))
        ratios.append(totals[0] / max(totals[1:].min(), 1e-300))
    return float(min(ratios))


def _dropped(model: str, when: str, runner: str, lag: float) -> Candidate:
    why = f"dropped {when}: {runner} erred {lag:.2f} times as much as the best"
    return Candidate(model, "rejected", why, score=lag)


def fit_members(
    record: Record, entries: Sequence[Entry], context: FitContext, origins: Ints, horizon: int
) -> tuple[list[Member], list[Candidate]]:
    """The members, and a row for each model that failed or lost its race."""
    members: dict[Entry, Member] = {}
    rejected = []
    racing = record.count >= SETTLED and len(origins) >= RACE_ORIGINS
    raced = np.s_[:: max(len(origins) // RACE_ORIGINS, 1)]
    actual = actual_values(record.observed, origins, horizon)

    @cache
    def scouted(model: str, window: int | None) -> Floats:
        with _arithmetic():
            scout = Entry(model, model, window=window)
            return _backtest(record, scout, context, origins[raced], horizon)[1][:, 0]

    for entry in sorted(entries, key=lambda entry: racing and entry.scout is not None):
        try:
            if racing and members and entry.scout:
                others = [member.centres[raced] for member in members.values()]
                lag = _lag_behind(scouted(entry.scout, entry.window), others, actual[raced])
                if lag > RACE_MARGIN:
                    rejected.append(_dropped(entry.model, "early", entry.scout, lag))
                    continue
            members[entry] = fit_member(record, entry, context, origins, horizon)
        except ModelError as error:
            rejected.append(Candidate(entry.model, "rejected", str(error)))
    finished = [member.centres for member in members.values()]
    for entry, member in list(members.items()) if racing else ():
        if (lag := _lag_behind(member.centres, finished, actual)) > RACE_MARGIN:
            rejected.append(_dropped(entry.model, "after the backtest", "it", lag))
            del members[entry]
    return [members[entry] for entry in entries if entry in members], rejected
