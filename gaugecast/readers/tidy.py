"""Putting a series in order: missing codes, labels, duplicates, and the series derived from it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gaugecast.analysis import reshaping, waters
from gaugecast.analysis.arrays import group_means
from gaugecast.analysis.cadence import check_grid, infer_calendar, place
from gaugecast.analysis.calendar import SECOND, Calendar, micros
from gaugecast.analysis.changes import Changes
from gaugecast.analysis.codes import missing_codes
from gaugecast.analysis.record import regularize, require_calendar
from gaugecast.config import Reading
from gaugecast.errors import DataError
from gaugecast.readers.readings import Readings

# A stamp this near a time of the grid is that time, struck by an imperfect clock.
JITTER = 0.05


def _without_codes(readings: Readings, options: Reading) -> Readings:
    values = readings.values
    declared = [
        (float(code), values == float(code)) for code in options.missing if _is_number(code)
    ]
    infinite = [(code, values == code) for code in (np.inf, -np.inf)]
    given = [(code, where) for code, where in [*declared, *infinite] if where.any()]
    for _, where in given:
        values = np.where(where, np.nan, values)
    found = missing_codes(values, options.not_missing)
    if not given and not found:
        return readings
    values, flags, log = values.copy(), readings.all_flags.copy(), list(readings.log)
    for code, where in [*given, *found]:
        values[where] = np.nan
        flags[where] = [f"{flag} missing:{code:g}".strip() for flag in flags[where]]
        old, reason = readings.values[where], f"{code:g} stands for a missing value"
        log.append(Changes("missing code", reason, readings.times[where], old, values[where]))
    return replace(readings, values=values, flags=flags, log=tuple(log))


def _is_number(code: float | str) -> bool:
    try:
        float(code)
    except ValueError:
        return False
    return True


def _labelled(readings: Readings, options: Reading) -> Readings:
    """Date days, months and years by their first day, and put right a clock that is a little off.

    Readings that do not fit the calendar, as before a logger's step was changed, stay as they are.
    """
    times, zone = readings.times, readings.zone
    first = np.r_[True, times[1:] != times[:-1]]
    distinct = times[first]
    calendar = infer_calendar(distinct, zone)
    if calendar is None or calendar.unit == "tide":
        return readings
    ticks = place(distinct, calendar, zone)
    if not options.resample:
        check_grid(ticks, calendar)
    labels = calendar.times(ticks)
    if calendar.whole_days:
        # A few readings may share a day; many mean that the step was finer once.
        if np.mean(np.diff(ticks) == 0) > 0.02:
            return readings
        zone = None
    else:
        off = np.abs(micros(labels) - micros(distinct))
        labels = np.where(
            off <= max(JITTER * calendar.count, min(calendar.count / 5, 10)) * SECOND,
            labels,
            distinct,
        )
        shared = np.diff(ticks) == 0
        if shared.mean() > 0.02:
            labels = np.where(np.r_[shared, False] | np.r_[False, shared], distinct, labels)
    if zone == readings.zone and np.array_equal(labels, distinct):
        return readings
    relabelled = labels[np.cumsum(first) - 1]
    log = [
        replace(changes, time=relabelled[np.searchsorted(times, changes.time)])
        for changes in readings.log
    ]
    if not calendar.whole_days:
        moved = relabelled != times
        kept = readings.values[moved]
        log.append(Changes("moved", f"moved onto the {calendar} grid", times[moved], kept, kept))
    return replace(readings, times=relabelled, zone=zone, log=tuple(log))


def _merged(readings: Readings, rule: str) -> Readings:
    """One row for each time. A value prevails over a missing one; conflicts follow the rule."""
    times, values = readings.times, readings.values
    first = np.r_[True, times[1:] != times[:-1]]
    if first.all():
        return readings
    groups, seen = np.cumsum(first) - 1, np.flatnonzero(~np.isnan(values))
    chosen = np.flatnonzero(first)
    if rule == "first":
        held = np.r_[True, np.diff(groups[seen]) > 0][: len(seen)]
    else:
        held = np.r_[np.diff(groups[seen]) > 0, True][: len(seen)]
    chosen[groups[seen[held]]] = seen[held]
    merged = readings.take(chosen)
    lost = ~np.isnan(values) & (values != merged.values[groups])
    if not lost.any():
        return merged
    row = int(lost.argmax())
    conflict = (
        f"{times[row].astype('M8[s]')} has both {values[row]:g} and {merged.values[groups[row]]:g}"
    )
    if rule == "error":
        raise DataError(f'{conflict}; mend the file, or set duplicates = "last", "first" or "mean"')
    if rule == "mean":
        means = group_means(values, groups, len(chosen))
        lost = ~np.isnan(values) & np.isin(groups, groups[lost])
        merged = replace(
            merged,
            values=np.where(np.isin(np.arange(len(chosen)), groups[lost]), means, merged.values),
        )
    reason = f"conflicting values for one time: the {rule} is kept"
    changes = Changes("duplicate", reason, times[lost], values[lost], merged.values[groups[lost]])
    return replace(merged, log=(*merged.log, changes))


def _in_order(readings: Readings) -> Readings:
    if (readings.times[1:] >= readings.times[:-1]).all():
        return readings
    return readings.take(np.argsort(readings.times, kind="stable"))


def _waters(readings: Readings, options: Reading) -> Iterator[Readings]:
    if options.extremes:
        calendar = require_calendar(readings.times, readings.zone)
        record = regularize(
            readings.name, readings.times, readings.values, calendar, readings.zone
        )[0]
        for suffix, sign in (("high", 1), ("low", -1)):
            times, heights = waters.extract_waters(record, sign)
            yield Readings(
                f"{readings.name}.{suffix}", times, heights, None, readings.zone, readings.unit
            )
    elif waters.are_waters(readings.times, readings.values):
        high = waters.high_waters(readings.times, readings.values)
        for suffix, rows in (("high", high), ("low", ~high)):
            own = readings.take(rows)
            log = [changes.take(np.isin(changes.time, own.times)) for changes in own.log]
            yield replace(own, name=f"{own.name}.{suffix}", log=tuple(filter(len, log)))
    else:
        yield readings


def tidy(readings: Readings, options: Reading) -> list[Readings]:
    """The series in order, each time once; or its high and low waters."""
    readings = _without_codes(_in_order(readings), options)
    readings = _merged(_in_order(_labelled(readings, options)), options.duplicates)
    return list(_waters(readings, options))


def derive(readings: Readings, options: Reading) -> Readings:
    """A meter's increments, and then the resampled series, where the options ask for them."""
    if options.cumulative:
        counted, log = reshaping.increments(readings.times, readings.values)
        readings = replace(readings, values=counted, log=(*readings.log, *log))
    if options.resample:
        calendar = Calendar.parse(options.resample)
        times, values, log = reshaping.resample(
            readings.times,
            readings.values,
            readings.zone,
            calendar,
            options.aggregate,
            options.coverage,
        )
        zone = None if calendar.whole_days else readings.zone
        readings = replace(
            readings, times=times, values=values, flags=None, zone=zone, log=(*readings.log, *log)
        )
    return readings
