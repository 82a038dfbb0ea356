"""Moving the past onto the present datum, and the ruptures that need no test."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from gaugecast.analysis.cleaning.jumps import Differences
from gaugecast.analysis.cleaning.unit_changes import find_unit_changes
from gaugecast.analysis.homogenization.rupture import Rupture
from gaugecast.config.series import HomogenizeOptions
from gaugecast.core.arrays import dropna
from gaugecast.core.changes import Changes
from gaugecast.core.quantity import FULL_TURN
from gaugecast.core.record import Record


def correct(record: Record, rows: Sequence[Rupture]) -> tuple[Record, list[Changes]]:
    """Move the past onto the present datum, oldest step first, and within its bounds."""
    values = record.values.copy()
    bounds = record.quantity
    log = []
    for row in sorted((row for row in rows if row.corrected), key=lambda row: row.time):
        past = (record.times < row.time) & ~np.isnan(values)
        old = values[past]
        if np.isnan(row.ratio):
            moved = old + row.shift
            how = f"shifted by {row.shift:+.5g}"
        else:
            moved = old * row.ratio
            how = f"multiplied by {row.ratio:.5g}"
        values[past] = (
            moved % FULL_TURN if bounds.is_angle else np.clip(moved, bounds.lower, bounds.upper)
        )
        reason = f"{how}, onto the datum in force since {record.calendar.show(row.time)}"
        log.append(Changes("rupture", reason, record.times[past], old, values[past]))
    return record.with_values(values), log


def declared_ruptures(
    record: Record, options: HomogenizeOptions
) -> tuple[list[Rupture], list[int]]:
    """The declared ruptures that come with a size, and the positions of those that do not.

    One that lies ahead of the record, as in a backfill, does not apply yet.
    """
    rows = []
    unsized = set()
    places = _positions(record, (known.time for known in options.known))
    for known, at in zip(options.known, places, strict=True):
        if at == len(record) or not len(dropna(record.values[:at])):
            continue
        if known.shift is None:
            unsized.add(at)
            continue
        reason = "declared in the settings, with its size"
        rows.append(Rupture.dated(record.times[at], known.shift, _status(options), reason))
    return rows, sorted(unsized)


def unit_ruptures(record: Record, options: HomogenizeOptions) -> list[Rupture]:
    """The changes of unit, each of which is corrected by its ratio."""
    if not record.quantity.is_continuous:
        return []
    vetoes = _positions(record, options.veto)
    rows = []
    for change in find_unit_changes(Differences.of(record.observed, record.quantity)):
        status = _status(options)
        reason = "a change of unit: the level and its changes scaled alike"
        if any(abs(at - change.at) <= 2 for at in vetoes):
            status = "vetoed"
            reason = "vetoed in the settings"
        shift = float(dropna(record.values[: change.at])[-1] * (change.ratio - 1))
        row = Rupture.dated(record.times[change.at], shift, status, reason)
        rows.append(replace(row, ratio=change.ratio))
    return rows


def _status(options: HomogenizeOptions) -> str:
    return "corrected" if options.action == "correct" else "reported"


def _positions(record: Record, times: Iterable[object]) -> list[int]:
    """The first observation at or after each time; 0 or the length where there is no such step."""
    seen = np.r_[np.flatnonzero(~np.isnan(record.values)), len(record)]
    return [int(seen[np.searchsorted(seen, record.position(time))]) for time in times]
