"""Giving each reading its label on the calendar, and refusing one that would distort the record."""

from dataclasses import replace

import numpy as np

from gaugecast.analysis.cleaning import high_low_water
from gaugecast.config.source import ReadOptions
from gaugecast.core.arrays import Ints, Mask, Times
from gaugecast.core.calendar import DAY, SECOND, Calendar, micros, to_wall
from gaugecast.core.changes import Changes
from gaugecast.core.frequency import FEW, check_grid, infer_calendar, place
from gaugecast.core.readings import Readings
from gaugecast.errors import DataError
from gaugecast.readers.tables import vocabulary
from gaugecast.readers.tables.sheet import plain

# A stamp this near a time of the grid, in steps, is that time, struck by an imperfect clock.
JITTER = 0.05
# A few readings may share a step; above this share of them, the step was finer once.
MAX_SHARED = 0.02
# Moving more than this share of the dates would make another record of it.
MAX_MOVED = 0.5
# Hourly readings may turn daily. A step further than that from most rows' is more likely a slip.
MAX_COARSENING = 25
# A column that is read half as often as the table's rows, or less, is blank in about half of them.
MIN_BLANK = 0.45


def first_of_each(times: Times) -> Mask:
    """Which of the sorted times differ from the one before."""
    stamps = micros(times)
    return np.append(True, stamps[1:] != stamps[:-1])


def _often_shared(ticks: Ints) -> bool:
    return bool(np.count_nonzero(ticks[1:] == ticks[:-1]) > MAX_SHARED * (len(ticks) - 1))


def _without_jitter(times: Times, ticks: Ints, calendar: Calendar) -> Times:
    """Sub-daily times, put on the grid where they are only a little off it."""
    labels = calendar.times(ticks)
    off = np.abs(micros(labels) - micros(times))
    stays = off > max(JITTER * calendar.count, min(calendar.count / 5, 10)) * SECOND
    if _often_shared(ticks):
        shared = np.diff(ticks) == 0
        stays |= np.append(shared, False) | np.append(False, shared)
    return np.where(stays, times, labels)


def _moved(readings: Readings, labels: Times, calendar: Calendar) -> Mask:
    """Which rows a label moves, as opposed to naming the period that holds them."""
    if not calendar.whole_days:
        return np.asarray(labels != readings.times)
    if calendar.unit not in ("day", "business"):
        return np.zeros(len(labels), bool)
    wall = to_wall(readings.times, readings.zone)
    return np.asarray(np.abs(micros(labels) - micros(wall)) >= DAY)


def _relabelled(readings: Readings, labels: Times, calendar: Calendar) -> Readings:
    times = readings.times
    log = [replace(old, time=labels[np.searchsorted(times, old.time)]) for old in readings.log]
    moved = _moved(readings, labels, calendar)
    if moved.any():
        values = readings.values[moved]
        log.append(
            Changes("moved", f"moved onto the {calendar} grid", times[moved], values, values)
        )
    zone = None if calendar.whole_days else readings.zone
    return replace(readings, times=labels, zone=zone, log=tuple(log))


def _is_on_grid(times: Times, calendar: Calendar) -> bool:
    """Whether sub-daily times are all exactly on the grid, as a clean record's are."""
    stamps, step = micros(times), calendar.count * SECOND
    if calendar.unit != "second" or (stamps[0] - calendar.phase * SECOND) % step:
        return False
    spans = np.diff(stamps)
    return not (spans[spans != step] % step).any()


def _check_step(times: Times, calendar: Calendar) -> None:
    """Refuse a step that would average most of the rows away."""
    step = calendar.days * DAY
    if np.ptp(micros(times[[0, -1]])) >= step * (len(times) - 1):
        return
    usual = float(np.median(np.diff(micros(times))))
    if step > MAX_COARSENING * usual:
        apart = Calendar.parse(f"{max(round(usual / SECOND), 1)}s")
        raise DataError(
            f"most rows are {apart} apart but the latest are {calendar} apart, so most would be "
            f'averaged away; set resample = "{calendar}" if that is meant, or delete the latest'
        )


def _check_moves(readings: Readings, labels: Times, calendar: Calendar) -> None:
    moved = _moved(readings, labels, calendar)
    if moved.sum() > max(FEW, MAX_MOVED * len(moved)):
        row = int(moved.argmax())
        example = f"{calendar.show(readings.times[row])} to {calendar.show(labels[row])}"
        raise DataError(
            f"{moved.sum():,} of {len(moved):,} dates would be moved onto the {calendar} grid of "
            f'the latest ({example}); set resample = "{calendar}" to take the mean of each period'
        )


def keep_rows(readings: Readings, rows: Mask) -> Readings:
    """Only these rows, and the changes that were made to them."""
    kept = readings.take(rows)
    log = [changes.take(np.isin(changes.time, kept.times)) for changes in kept.log]
    return replace(kept, log=tuple(filter(len, log)))


def without_foreign_rows(readings: Readings) -> Readings:
    """Drop the blanks of a column that is read less often than the others of its table."""
    seen = ~np.isnan(readings.values)
    if not FEW <= np.count_nonzero(seen) <= (1 - MIN_BLANK) * len(seen):
        return readings
    times = readings.times[seen]
    if not high_low_water.are_waters(times, readings.values[seen]):
        of_rows = infer_calendar(np.unique(readings.times), readings.zone)
        of_values = infer_calendar(np.unique(times), readings.zone)
        if not of_rows or not of_values or of_values.days < 1.9 * of_rows.days:
            return readings
        # Values that come and go, as rain or a summer's readings do, have no step of their own.
        steps = np.diff(place(np.unique(times), of_values, readings.zone))
        if np.mean(steps == 1) < 0.8:
            return readings
    return keep_rows(readings, seen)


def _says_nothing(flag: str) -> bool:
    return plain(flag) in vocabulary.MISSING or vocabulary.is_prose(flag)


def _without_events(readings: Readings, between: Mask) -> Readings:
    """Drop the rows between the steps that hold no value, such as a logger's events."""
    events = between & np.isnan(readings.values)
    if readings.flags is not None:
        events[events] = [_says_nothing(flag) for flag in readings.flags[events]]
    return readings.take(~events) if events.any() and not events.all() else readings


def labelled(readings: Readings, options: ReadOptions) -> Readings:
    """Date days, months and years by their first day, and put right a clock that is a little off.

    Readings that do not fit the calendar, as before a logger's step was changed, stay as they are.
    """
    first = first_of_each(readings.times)
    once = readings if first.all() else readings.take(first)
    calendar = infer_calendar(once.times, readings.zone)
    if calendar is None or calendar.unit == "tide":
        return readings
    # Waters come about six hours apart, but their times are measurements, and follow no grid.
    if high_low_water.are_waters(once.times, once.values):
        return readings
    ticks = place(once.times, calendar, readings.zone)
    if not options.resample:
        check_grid(ticks, calendar)
        _check_step(once.times, calendar)
    if _is_on_grid(once.times, calendar) or (calendar.whole_days and _often_shared(ticks)):
        return readings
    grid = calendar.times(ticks)
    if calendar.whole_days and not options.resample:
        _check_moves(once, grid, calendar)
    labels = grid if calendar.whole_days else _without_jitter(once.times, ticks, calendar)
    rows = np.cumsum(first) - 1
    readings = _relabelled(readings, labels[rows], calendar)
    return _without_events(readings, (labels != grid)[rows])
