"""Reading a source whole: its files merged, and its series named."""

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gaugecast.analysis.cadence import infer_calendar
from gaugecast.analysis.calendar import Calendar, to_wall
from gaugecast.config import Source, validate
from gaugecast.errors import DataError, ReadError
from gaugecast.readers.containers import sheets
from gaugecast.readers.fetch import stem
from gaugecast.readers.readings import Readings
from gaugecast.readers.secrets import hide
from gaugecast.readers.table import Piece, pieces
from gaugecast.readers.tidy import derive, tidy

# Files of one series overlap with the same values, but for some revisions. Above this share of
# conflicts, they are different stations.
MOST_CONFLICTS = 0.5


@dataclass(frozen=True)
class Contents:
    """The series of a source, and how it was read."""

    series: list[Readings]
    notes: list[str]


def _join(parts: Sequence[Piece], name: str) -> Readings:
    own = [part.readings for part in parts]
    if len(own) == 1:
        return replace(own[0], name=name)
    zones = {readings.zone for readings in own}
    if None in zones and len(zones) > 1:
        raise ReadError(
            f"{parts[0].file}: some files give a time zone and some do not; set timezone"
        )
    times, values = (
        np.concatenate([getattr(each, field) for each in own]) for field in ("times", "values")
    )
    flagged = any(each.flags is not None for each in own)
    flags = np.concatenate([each.all_flags for each in own]) if flagged else None
    order = np.argsort(times, kind="stable")
    same = np.diff(times[order]) == np.timedelta64(0, "us")
    if (
        same.sum() > 0.4 * len(times) >= 8
        and np.mean(np.abs(np.diff(values[order]))[same] > 0) > MOST_CONFLICTS
    ):
        raise ReadError(
            f"{parts[0].file} and {parts[-1].file} give different values for the same times, so they "
            "are not one series; list each as a source of its own"
        )
    return Readings(
        name, times, values, flags, own[-1].zone if len(zones) == 1 else "UTC", own[-1].unit
    )


def read_raw(source: Source) -> Contents:
    """Every series of a source, as written. Later files come after earlier ones."""
    grouped: dict[tuple[str | None, str], list[Piece]] = defaultdict(list)
    notes: list[str] = []
    files = 0
    for sheet in sheets(source):
        for piece in pieces(sheet, source):
            grouped[piece.id, piece.column.casefold()].append(piece)
        files += 1
        notes += [note for note in sheet.notes if note not in notes]
    notes += [f"{files} files, joined"] * (files > 1)
    filled = {
        key: parts
        for key, parts in grouped.items()
        if any(not np.isnan(part.readings.values).all() for part in parts)
    }
    if filled and len(filled) < len(grouped) and not source.value:
        notes.append(f"left out {len(grouped) - len(filled)} series with no value")
    several = len({column for _, column in grouped}) > 1
    series = []
    for (station, _), parts in (grouped if source.value or not filled else filled).items():
        label = ".".join(filter(None, (station, parts[0].column if several else None)))
        name = ".".join(filter(None, (source.name, label))) or (
            "query" if source.sql else stem(hide(source.path, source.path))
        )
        series.append(_join(parts, name))
    return Contents(series, notes)


def _describe(readings: Readings) -> str:
    calendar = infer_calendar(readings.times, readings.zone)
    show = (calendar or Calendar("second", zone=readings.zone)).show
    step = f"step {calendar}" if calendar else "no regular step"
    facts = [
        f"{len(readings):,} rows",
        f"{show(readings.times[0])} to {show(readings.times[-1])}",
        step,
    ]
    facts += [f"zone {readings.zone}"] * bool(readings.zone)
    facts += [f"{missing:,} missing"] if (missing := int(np.isnan(readings.values).sum())) else []
    counts: Counter[str] = Counter()
    for changes in readings.log:
        counts[changes.reason] += len(changes)
    return f"{readings.name}: {', '.join(facts)}" + "".join(
        f"; {reason} ({count})" for reason, count in counts.items() if count
    )


def read_source(source: Source) -> Contents:
    """Every series of a source, in order and derived as its options ask."""
    raw, series = read_raw(source), []
    for readings in raw.series:
        try:
            series += [derive(each, source) for each in tidy(readings, source)]
        except DataError as error:
            raise ReadError(f"{hide(source.path, source.path)}: {readings.name}: {error}") from None
    # Only the notes that tell of a change are worth a line each in a fleet.
    shown = [each for k, each in enumerate(series) if k < 20 or each.log][:60]
    more = [f"and {len(series) - len(shown)} more series"] * (len(series) > len(shown))
    return Contents(series, [*raw.notes, *map(_describe, shown), *more])


def to_frame(series: Sequence[Readings]) -> pd.DataFrame:
    """The tidy table. Times carry their zone where all the series share one."""
    zones = {each.zone for each in series}
    zone = zones.pop() if len(zones) == 1 else None if None in zones else "UTC"
    times = np.concatenate(
        [each.times if zone else to_wall(each.times, each.zone) for each in series]
    )
    names = pd.Series([each.name for each in series]).array
    flagged = any(each.flags is not None for each in series)
    flags = (
        np.concatenate([each.all_flags for each in series])
        if flagged
        else pd.Series([""]).array.repeat(len(times))
    )
    return pd.DataFrame(
        {
            "series": names.repeat([len(each) for each in series]),
            "time": Calendar("second", zone=zone).index(times),
            "value": np.concatenate([each.values for each in series]),
            "flag": flags,
        },
        copy=False,
    )


def read(
    source: str | os.PathLike[str],
    time: str | Sequence[str] = (),
    value: str | Sequence[str] = (),
    id: str | None = None,
    **options: object,
) -> pd.DataFrame:
    """Read a file, glob, URL or database into a table of `series, time, value, flag`.

    `options` are the other keys of a source in the config. `table.attrs["notes"]` says how the
    source was read.
    """
    given = {
        "path": os.fspath(source),
        "time": time or (),
        "value": value or (),
        "id": id,
        **options,
    }
    contents = read_source(validate(Source, given))
    table = to_frame(contents.series)
    table.attrs["notes"] = contents.notes
    return table
