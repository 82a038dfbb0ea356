"""Tables whose columns are times: months, years, days of the month or hours across."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from gaugecast.config.source import ReadOptions
from gaugecast.core.arrays import Floats, Mask, Times
from gaugecast.errors import ReadError
from gaugecast.readers.dates.column_kinds import named_parts
from gaugecast.readers.dates.numeric_dates import add_seconds, compose, from_day_of_year
from gaugecast.readers.dates.time_columns import find_times
from gaugecast.readers.tables import vocabulary
from gaugecast.readers.tables.cells import is_datum, is_time
from gaugecast.readers.tables.days_across import Days, choose_rows, find_days, times_of_days
from gaugecast.readers.tables.numbers import loose_numbers
from gaugecast.readers.tables.sheet import Sheet, as_text, floats, map_distinct, plain

_YEAR = re.compile(r"([12]\d{3})(?:[-/](\d{2}|\d{4}))?")
_COUNTED = re.compile(r"(?i)(?:[a-z]{1,5} ?)?(\d\d?)")
_HOUR = re.compile(r"(?i)(\d\d?)(?::00(?::00)?|h(?:00)?)|h(?:r|our|eure)? ?(\d\d)")


@dataclass(frozen=True)
class _Across:
    """What the columns count, and the number of each, by column."""

    part: str
    numbers: dict[int, int]


@dataclass(frozen=True)
class _Grid:
    """The time of each cell, which rows name a time at all, and the columns that name it."""

    times: Times
    dated: Mask
    used: Sequence[int]


def _numbered(sheet: Sheet, pattern: re.Pattern[str]) -> dict[int, int]:
    matches = enumerate(map(pattern.fullmatch, sheet.names))
    return {k: int(found[1] or found[2]) for k, found in matches if found}


def _lists_years(cells: pa.Array) -> bool:
    years = loose_numbers(cells)
    in_turn = len(years) > 1 and np.mean(np.abs(np.diff(years)) == 1) > 0.8
    return bool(in_turn and np.nanmin(years) >= 1000 and np.nanmax(years) <= 2200)


def _across(sheet: Sheet) -> _Across | None:
    if not sheet.headed:
        monthly = len(sheet.names) == 13 and _lists_years(sheet.columns[0])
        return _Across("month", {k: k for k in range(1, 13)}) if monthly else None
    months = {
        k: vocabulary.MONTHS[key] for k, key in enumerate(sheet.keys) if key in vocabulary.MONTHS
    }
    if len(set(months.values())) == len(months) >= 6:
        return _Across("month", months)
    years = _numbered(sheet, _YEAR)
    if len(years) >= 2 and max(years.values()) <= 2200:
        return _Across("year", years)
    hours = _numbered(sheet, _HOUR)
    if list(hours.values()) in (list(range(24)), list(range(1, 25))):
        return _Across("hour", hours)
    counted = _numbered(sheet, _COUNTED)
    if list(counted.values()) == list(range(1, 13)) and list(named_parts(sheet)) == ["year"]:
        return _Across("month", counted)
    return None


def _part(sheet: Sheet, labels: Sequence[int], part: str) -> int | None:
    return next((k for k in labels if sheet.keys[k] in vocabulary.PARTS[part]), None)


def _years_on(sheet: Sheet, months: Floats, labels: Sequence[str], options: ReadOptions) -> Floats:
    """What to add to a year's name for each of its months, where they run on past December."""
    known = ~np.isnan(months)
    passed = np.zeros(len(months))
    passed[known] = np.cumsum(np.diff(months[known], prepend=0) < 0)
    if passed.max() != 1 or months[known][0] == 1:  # calendar years, perhaps of several stations
        return np.zeros(len(months))
    if any(re.fullmatch(r"\d{4}[-/]\d+", label) for label in labels):
        return passed
    if options.water_year is None:
        raise ReadError(
            f"{sheet.file}: the months run on past December, so a year may be named by its start "
            'or by its end; set water_year = "start" or "end"'
        )
    return passed - 1 if options.water_year == "end" else passed


def _two_numbers(text: str) -> tuple[float, float, str | None]:
    """The day and the month of a label, in the order written; and that order, if it shows it."""
    cells = re.findall(r"\d+|[a-z]{3,}", plain(re.sub(r"[ T]\d+:.*", "", text)))
    order = None
    if len(cells) >= 3 and re.fullmatch(r"\d{4}", cells[0]):
        cells, order = cells[1:], "mdy"
    elif any(cell in vocabulary.MONTHS for cell in cells[:2]):
        order = "mdy" if cells[0].isalpha() else "dmy"
    numbers = [int(cell) if cell.isdigit() else vocabulary.MONTHS.get(cell) for cell in cells]
    if len(numbers) < 2 or not numbers[0] or not numbers[1]:
        return np.nan, np.nan, None
    return numbers[0], numbers[1], order


def _days_down(
    sheet: Sheet, column: int, years: Floats, order: str | None
) -> tuple[Floats, Floats] | None:
    """The month and the day of labels such as 13/02, whose year, if they have one, is a dummy."""
    texts = as_text(sheet.columns[column]).to_pylist()
    labels = [_two_numbers(text) for text in texts]
    pairs = np.array([label[:2] for label in labels], np.float64)
    known = pairs[~np.isnan(pairs[:, 0])]
    # True dates, beside stations whose codes look like years, are no dummies.
    dummies = {year for text in texts for year in re.findall(r"\d{4}", text)}
    in_turn = np.mean(np.abs(np.diff(years)) == 1) > 0.5
    if len(known) < 0.6 * len(pairs) or len(dummies) > (2 if in_turn else 0):
        return None
    order = next((label[2] for label in labels if label[2]), order)
    if order is None and known.max() <= 12:
        raise sheet.fault(
            column, 'the day or the month may come first; set date_order = "dmy" or "mdy"'
        )
    day_first = order == "dmy" if order else known[:, 0].max() > 12
    return (pairs[:, 1], pairs[:, 0]) if day_first else (pairs[:, 0], pairs[:, 1])


def _years_across(
    sheet: Sheet, across: _Across, labels: Sequence[int], options: ReadOptions
) -> _Grid | None:
    years = np.array(list(across.numbers.values()), np.float64)
    ones = np.ones(len(sheet))
    used = [
        k for k in (_part(sheet, labels, "month"), _part(sheet, labels, "day")) if k is not None
    ]
    if len(used) == 2:
        month, day = (loose_numbers(sheet.columns[k]) for k in used)
    else:
        timed = (k for k in labels if any(map(is_time, sheet.samples[k][:3])))
        used = used or list(timed)[:1]
        if not used:
            return _Grid(compose(years * ones[:, None]), ones > 0, [])
        single = loose_numbers(sheet.columns[used[0]])
        if np.isfinite(single).mean() <= 0.6:
            if not (found := _days_down(sheet, used[0], years, options.date_order)):
                return None
            month, day = found
        elif np.nanmax(single) <= 12:
            month, day = single, ones
        elif 31 < np.nanmax(single) <= 366:
            return _Grid(from_day_of_year(years, single[:, None]), ~np.isnan(single), used)
        else:
            return None
    added = _years_on(sheet, month, [sheet.names[k] for k in across.numbers], options)
    times = compose(years + added[:, None], month[:, None], day[:, None])
    return _Grid(times, ~np.isnan(month + day), used)


def _years_down(
    sheet: Sheet, across: _Across, labels: Sequence[int], options: ReadOptions
) -> _Grid:
    def year_of(text: str) -> float | None:
        found = re.fullmatch(r"(\d{3,4})(\.0|[-/]\d{2,4})?", text)
        return float(found[1]) if found else None

    listing = (k for k in labels if any(map(year_of, sheet.samples[k][:3])))
    at = _part(sheet, labels, "year")
    if at is None and (at := next(listing, None)) is None:
        raise ReadError(f"{sheet.file}: months run across, but no column gives the year; add one")
    year = floats(map_distinct(sheet.columns[at], year_of, pa.float64()))[:, None]
    numbers = np.array(list(across.numbers.values()), np.float64)
    other = _part(sheet, labels, "day")
    down = np.ones_like(year) if other is None else loose_numbers(sheet.columns[other])[:, None]
    added = _years_on(sheet, numbers, sheet.samples[at], options)
    times = compose(year + added, numbers, down)
    return _Grid(times, ~np.isnan(year + down)[:, 0], [at] if other is None else [at, other])


def _hours_across(
    sheet: Sheet, across: _Across, labels: Sequence[int], options: ReadOptions
) -> _Grid:
    names = [sheet.names[k] for k in labels]
    columns = [sheet.columns[k] for k in labels]
    days, used = find_times(replace(sheet, names=names, columns=columns), options)
    seconds = 3600.0 * np.array(list(across.numbers.values()))
    times = add_seconds(days.wall[:, None], seconds)
    return _Grid(times, ~np.isnat(days.wall), [labels[k] for k in used])


def _check_undated(sheet: Sheet, grid: _Grid) -> None:
    """Rows with no time must be plainly no data: totals, notes or repeated headers."""
    undated = np.flatnonzero(~grid.dated)
    for row in undated.tolist():
        cells = sheet.row(row)
        label = " ".join(cells[k] for k in grid.used).strip()
        remark = not label[:1].isdigit() and not grid.dated[row:].any()
        holds_values = sum(map(is_datum, cells)) > 1 and cells != sheet.names
        if holds_values and not remark and not vocabulary.SUMMARY.match(plain(label)):
            raise sheet.fault(
                grid.used[0], f'"{label}" is not a time; mend or delete that row', row
            )
    if len(undated):
        first = sheet.lines[undated[0]]
        sheet.notes.append(f"left out {len(undated)} rows with no time, from line {first}")


def _stacked(sheet: Sheet, columns: Iterable[int]) -> pa.Array:
    return pa.concat_arrays([as_text(sheet.columns[k]) for k in columns])


def _melt(
    sheet: Sheet,
    across: _Across,
    grid: _Grid,
    others: Sequence[int],
    flags: Sequence[Sequence[int]] = (),
) -> Sheet:
    """A long table of time, value and flags, with the `others` columns that may name a station."""
    sheet = sheet.keep(grid.dated)
    times = grid.times[grid.dated].T.ravel()
    rows = np.tile(np.arange(len(sheet)), len(across.numbers))
    cells = _stacked(sheet, across.numbers)
    void = np.isnat(times)
    fillers = sum(is_datum(text) for text in cells.filter(pa.array(void)).to_pylist())
    if fillers:
        sheet.notes.append(
            f"left out {fillers} values on dates that do not exist, such as 29 February"
        )
    sheet.notes.append(f"unfolded a table with {across.part}s across")
    names = ["time", "value", *(sheet.names[k] for k in others)]
    columns = [pa.array(times), cells, *(sheet.columns[k].take(rows) for k in others)]
    for number, family in enumerate(flags, 1):
        names.append(f"flag {number}")
        columns.append(_stacked(sheet, family))
    long = replace(sheet, names=names, columns=columns, lines=sheet.lines[rows], headed=True)
    return long.keep(~void)


def _melt_days(sheet: Sheet, days: Days, options: ReadOptions) -> Sheet:
    rows, starts, labels = choose_rows(sheet, days)
    if options.id:
        labels = sorted({*labels, sheet.find(options.id, "id")})
    grid = _Grid(times_of_days(starts), ~np.isnat(days.months), days.used)
    _check_undated(sheet, grid)
    across = _Across("day", {column: day for day, column in enumerate(days.values, 1)})
    return _melt(sheet, across, replace(grid, dated=rows), labels, days.flags)


def melt(sheet: Sheet, options: ReadOptions) -> Sheet | None:
    """The same values as a long table, or None where the columns are not times."""
    if options.value:
        return None
    if days := find_days(sheet, options):
        return _melt_days(sheet, days, options)
    across = _across(sheet)
    if across is None:
        return None
    before = list(range(min(across.numbers)))
    # After the months, "Year" is their total, unless nothing comes before them.
    if not before and across.part == "month":
        before = [k for k, key in enumerate(sheet.keys) if key in vocabulary.PARTS["year"]]
    if not before:
        return None
    station = sheet.find(options.id, "id") if options.id else None
    labels = [k for k in before if k != station and not vocabulary.names_id(sheet.keys[k])]
    unfolders = {"year": _years_across, "hour": _hours_across}
    grid = unfolders.get(across.part, _years_down)(sheet, across, labels, options)
    if grid is None:
        return None
    _check_undated(sheet, grid)
    others = [k for k in range(min(across.numbers)) if k not in grid.used]
    return _melt(sheet, across, grid, others)
