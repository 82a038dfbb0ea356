"""From a sheet to its series, as written: not yet sorted, merged or labelled."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from gaugecast.analysis.arrays import Ints, Texts, Times
from gaugecast.analysis.calendar import DAY, micros
from gaugecast.config import Reading, zone_info
from gaugecast.errors import ReadError
from gaugecast.readers import vocabulary
from gaugecast.readers.crosstab import unfold
from gaugecast.readers.layout import is_comment, is_datum
from gaugecast.readers.numbers import decimal_mark, parse_numbers
from gaugecast.readers.readings import Readings
from gaugecast.readers.roles import find_roles, find_times
from gaugecast.readers.sheet import Sheet, as_text, plain
from gaugecast.readers.times import Stamps, seconds_to_delta


@dataclass(frozen=True)
class Piece:
    """The readings of one column of one file, for one id (None in a table without ids)."""

    file: str
    id: str | None
    column: str
    readings: Readings


def _dated_rows(sheet: Sheet, stamps: Stamps, used: list[int]) -> np.ndarray:
    """Which rows have a time. The others must be plainly no data: footers, totals, empty rows."""
    dated = ~np.isnat(stamps.wall)
    if not dated.any():
        raise sheet.fault(
            used[0], f'"{sheet.columns[used[0]][0]}" is not a time; set time, or time_format', 0
        )
    passed = []
    for row in np.flatnonzero(~dated):
        cells = [
            str(value) if (value := column[row].as_py()) is not None else ""
            for column in sheet.columns
        ]
        label, others = (
            " ".join(cells[k] for k in used).strip(),
            [c for k, c in enumerate(cells) if k not in used],
        )
        first = next(filter(None, cells), "")
        if not first or is_comment([first]) or cells == sheet.names:
            continue
        summary = any(vocabulary.SUMMARY.match(plain(text)) for text in (label, first))
        numbers = any(cell and is_datum(cell) for cell in others)
        footer = not dated[row:].any() and not label[:1].isdigit() and bool(label)
        if not (summary or footer) and (numbers or (label[:1].isdigit() and is_datum(label))):
            problem = f'"{label}" is not a time' if label else "a value has no time"
            raise sheet.fault(
                used[0],
                f"{problem} (the others are {stamps.form}); mend or delete that row",
                int(row),
            )
        passed.append(str(sheet.lines[row]))
    if passed:
        sheet.notes.append(
            f"left out text or totals with no time, on line {', '.join(passed[:5])}{', ...' * (len(passed) > 5)}"
        )
    return dated


def _localize(wall: Times, zone: str, sheet: Sheet, rows: Ints) -> Times:
    """UTC for clock times. The hour that autumn repeats is told by the order of the rows."""
    index = pd.DatetimeIndex(wall)
    summer, winter = (
        index.tz_localize(zone_info(zone), np.full(len(wall), first), "NaT")
        .tz_convert(None)
        .to_numpy("M8[us]")
        for first in (True, False)
    )
    if np.isnat(summer).any():
        row = int(np.isnat(summer).argmax())
        raise ReadError(
            f"{sheet.file}: line {sheet.lines[rows[row]]}: {index[row]} does not exist in {zone}, whose clocks skip that "
            'hour; if the logger keeps winter time all year, set timezone to its offset, such as "+01:00"'
        )
    twice = np.flatnonzero(summer != winter)
    twice = twice[::-1] if wall[0] > wall[-1] else twice
    utc, latest = np.minimum(summer, winter), np.datetime64("0001-01-01", "us")
    for row in twice:
        if utc[row] <= latest < utc[row] + np.timedelta64(3, "h"):
            utc[row] = max(summer[row], winter[row])
        latest = utc[row]
    return np.asarray(utc)


def _instants(
    stamps: Stamps, sheet: Sheet, rows: Ints, chosen: str | None
) -> tuple[Times, str | None]:
    """The times of some rows, in UTC if their zone is known, and that zone."""
    wall = stamps.wall[rows]
    offsets = None if stamps.offsets is None else stamps.offsets[rows]
    if offsets is None or np.isnan(offsets).all():
        dates = not (micros(wall) % DAY).any()
        return (
            (wall, None)
            if chosen is None or dates
            else (_localize(wall, chosen, sheet, rows), chosen)
        )
    if (bare := np.isnan(offsets)).any():
        if chosen is None:
            line = sheet.lines[rows[bare.argmax()]]
            raise ReadError(
                f"{sheet.file}: line {line} gives no offset from UTC, and others do; set timezone"
            )
        wall[bare], offsets = (
            _localize(wall[bare], chosen, sheet, rows[bare]),
            np.nan_to_num(offsets),
        )
    if (
        chosen is None
        and stamps.zone is None
        and np.ptp(offsets)
        and not np.ptp(micros(wall) % DAY)
    ):
        return wall, None  # one reading a day at the same hour of a clock that changes in summer
    hours, minutes = divmod(int(abs(offsets[0])) // 60, 60)
    own = (
        "UTC"
        if np.ptp(offsets) or not offsets[0]
        else f"{'-' if offsets[0] < 0 else '+'}{hours:02}:{minutes:02}"
    )
    return wall - seconds_to_delta(offsets), chosen or stamps.zone or own


def _groups(sheet: Sheet, ids: list[int]) -> Iterator[tuple[str | None, Ints]]:
    if not ids:
        yield None, np.arange(len(sheet))
        return
    keys = pc.dictionary_encode(
        pc.binary_join_element_wise(*(as_text(sheet.columns[k]) for k in ids), ".")
    )
    codes = keys.indices.to_numpy()
    order = np.argsort(codes, kind="stable")
    for name, rows in zip(
        keys.dictionary.to_pylist(),
        np.split(order, np.cumsum(np.bincount(codes))[:-1]),
        strict=True,
    ):
        if not name:
            raise sheet.fault(ids[0], "the row names no station; fill it in", int(rows[0]))
        yield name, rows


def _flags(sheet: Sheet, columns: list[int], marks: Texts | None) -> Texts | None:
    """The flag columns and the marks found among the values, joined by spaces."""
    parts = [as_text(sheet.columns[k]) for k in columns] + (
        [] if marks is None else [marks.tolist()]
    )
    if not parts:
        return None
    joined = pc.dictionary_encode(pc.utf8_trim(pc.binary_join_element_wise(*parts, " "), " "))
    return np.asarray(np.array(joined.dictionary.to_pylist(), object)[joined.indices.to_numpy()])


def _unit(sheet: Sheet, column: int) -> str | None:
    name = sheet.names[column]
    found = re.search(r"[(\[](?:en |in )?([^)\]]+)[)\]]$", name)
    listed = [k for k, other in enumerate(sheet.names) if re.fullmatch("unite?s?", plain(other))]
    stated = pc.unique(as_text(sheet.columns[listed[0]])).to_pylist() if listed else []
    return sheet.units.get(name) or (found[1] if found else stated[0] if len(stated) == 1 else None)


def pieces(sheet: Sheet, options: Reading) -> Iterator[Piece]:
    """The series of a sheet. Its notes gain how each was read."""
    if long := unfold(sheet, options):
        sheet = long
        options = options.model_copy(
            update={"time": ("time",), "id": "id" if len(sheet.names) > 2 else None}
        )
    stamps, used = find_times(sheet, options)
    dated = _dated_rows(sheet, stamps, used)
    if not dated.all():
        offsets = None if stamps.offsets is None else stamps.offsets[dated]
        sheet, stamps = (
            sheet.keep(dated),
            Stamps(stamps.wall[dated], offsets, stamps.form, stamps.zone),
        )
    roles = find_roles(sheet, options, used, stamps.wall)
    mark = decimal_mark(sheet, roles.values, options.decimal)

    def names(columns: list[int]) -> str:
        return ", ".join(sheet.names[k] for k in columns[:12]) + ", ..." * (len(columns) > 12)

    flagging = sorted({k for columns in roles.flags.values() for k in columns})
    unused = [
        k for k in range(len(sheet.names)) if k not in {*used, *roles.ids, *roles.values, *flagging}
    ]
    for role, columns in (
        ("id", roles.ids),
        ("values", roles.values),
        ("flags", flagging),
        ("not used", unused),
    ):
        sheet.notes.extend([f"{role}: {names(columns)}"] * bool(columns))
    sheet.notes.append(
        f"time: {names(used) or 'none'} ({stamps.form}){'; decimal commas' * (mark == ',')}"
    )
    groups = [
        (name, rows, *_instants(stamps, sheet, rows, options.timezone))
        for name, rows in _groups(sheet, roles.ids)
    ]
    for column in roles.values:
        numbers = parse_numbers(sheet, column, mark, options.missing)
        flags, unit = _flags(sheet, roles.flags[column], numbers.marks), _unit(sheet, column)
        for name, rows, times, zone in groups:
            own = None if flags is None else flags[rows]
            readings = Readings(
                "", times, numbers.values[rows], own, zone, sheet.units.get(name or "", unit)
            )
            yield Piece(sheet.file, name, sheet.names[column], readings)
