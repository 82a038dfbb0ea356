"""Moving the past onto the present datum, and the ruptures that need no test."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from gaugecast.analysis.cleaning.jumps import Differences
from gaugecast.analysis.cleaning.unit_changes import find_unit_changes
from gaugecast.analysis.homogenization.rupture import Rupture
from gaugecast.config.series import HomogenizeOptions
from gaugecast.core.arrays import dropna
from gaugecast.core.calendar import YEAR_DAYS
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
        seasonal = row.seasonal_part(record.times[past])
        if np.isnan(row.ratio):
            moved = old + row.shift + seasonal
            how = f"shifted by {row.shift:+.5g}"
        else:
            moved = old * row.ratio * np.exp(seasonal)
            how = f"multiplied by {row.ratio:.5g}"
        if row.seasonal_amplitude > 0:
            how += " on average over the seasons"
        values[past] = (
            moved % FULL_TURN if bounds.is_angle else np.clip(moved, bounds.lower, bounds.upper)
        )
        reason = f"{how}, onto the datum in force since {record.calendar.show(row.time)}"
        log.append(Changes("rupture", reason, record.times[past], old, values[past]))
    return record.with_values(values), log


def correct_all(record: Record, rows: Sequence[Rupture]) -> Record:
    """The record with these steps taken out for testing, whether or not they are corrected."""
    return correct(record, [replace(row, corrected=True) for row in rows])[0]


def reversed_step(row: Rupture) -> Rupture:
    """The step whose correction undoes this one's."""
    peak = row.seasonal_peak + YEAR_DAYS / 2
    return replace(row, shift=-row.shift, ratio=1 / row.ratio, seasonal_peak=peak)


@dataclass(frozen=True, eq=False)
class Declared:
    """The ruptures that need no search: those declared with a size, and the changes of unit.

    `record` is without them. `unsized` are the positions of those declared with no size.
    """

    record: Record
    rows: list[Rupture]
    unsized: list[int]

    @staticmethod
    def of(record: Record, options: HomogenizeOptions) -> "Declared":
        """Those of a record."""
        rows, unsized = _declared_ruptures(record, options)
        units = _unit_ruptures(correct_all(record, rows), options)
        unsized = [at for at in unsized if all(record.times[at] != row.time for row in units)]
        return Declared(correct_all(record, rows + units), rows + units, unsized)

    def others(self, times: Sequence[np.datetime64]) -> list[int]:
        """The positions of those of the times that are none of these."""
        own = [*(row.time for row in self.rows), *self.record.times[self.unsized]]
        others = np.array([time for time in times if time not in own], "M8[us]")
        return list(map(int, np.searchsorted(self.record.times, others)))

    def in_own_unit(self, row: Rupture) -> Rupture:
        """A step is sized in the latest unit, but corrected before any later change of unit is."""
        factor = prod(own.ratio for own in self.rows if own.time > row.time and own.ratio > 0)
        return replace(
            row,
            shift=row.shift / factor,
            shift_low=row.shift_low / factor,
            shift_high=row.shift_high / factor,
            seasonal_amplitude=row.seasonal_amplitude / (1 if row.ratio > 0 else factor),
        )


def _declared_ruptures(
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


def _unit_ruptures(record: Record, options: HomogenizeOptions) -> list[Rupture]:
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
