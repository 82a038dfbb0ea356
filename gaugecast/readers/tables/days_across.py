"""Tables with a row for each month and a column for each of its days, such as Cota01 to Cota31."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gaugecast.config.source import ReadOptions
from gaugecast.core.arrays import Floats, Mask, Times
from gaugecast.core.calendar import micros
from gaugecast.errors import ReadError
from gaugecast.readers.dates.column_kinds import holds_dates, named_parts
from gaugecast.readers.dates.numeric_dates import NAT, add_seconds, compose
from gaugecast.readers.dates.parse_dates import parse_clock, parse_times
from gaugecast.readers.tables import vocabulary
from gaugecast.readers.tables.codes import names_id
from gaugecast.readers.tables.numbers import is_numeric, loose_numbers
from gaugecast.readers.tables.sheet import Sheet, as_text, factorize, is_empty, map_distinct

_DAY = re.compile(r"(\D*?)(\d\d?)(\D*)")
# A column that ranks the versions of a month, from raw to checked.
_VERSION = re.compile(r"consist|\b(revision|version)\b")
# A column that sums up a month, and so names no series.
_SUMMARY = re.compile(r"max|min|mean|medi|total|sum|\b(dia|days?|num)\b|status")


@dataclass(frozen=True)
class Days:
    """The 31 columns of values, those of each kind of flag, and each row's month.

    `used` are the columns that give the month.
    """

    values: list[int]
    flags: list[list[int]]
    months: Times
    used: list[int]


def _families(sheet: Sheet) -> list[list[int]]:
    """Each set of columns whose names differ only by a number that runs from 1 to 31."""
    families: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for column, name in enumerate(sheet.names):
        if found := _DAY.fullmatch(name):
            families[found[1], found[3]][int(found[2])] = column
    return [list(own.values()) for own in families.values() if list(own) == list(range(1, 32))]


def _months_from_dates(sheet: Sheet, column: int, options: ReadOptions) -> Times | None:
    for order in ("dmy", "mdy"):
        try:
            stamps = parse_times(sheet, column, options.model_copy(update={"date_order": order}))
        except ReadError:
            return None
        known = stamps.wall[~np.isnat(stamps.wall)]
        if len(known) and (known == known.astype("M8[M]")).all():
            return stamps.wall
    return None


def _lacks_impossible_days(sheet: Sheet, last: int, months: Times) -> bool:
    """Whether the 31st column is idle in the short months, as that of a 31st station is not."""
    short = np.isnat(times_of_days(months)[:, -1]) & ~np.isnat(months)
    cells = set(as_text(sheet.columns[last]).filter(pa.array(short)).to_pylist()) - {""}
    return bool(short.any() and (not cells or (len(cells) == 1 and short.sum() > 2)))


def find_days(sheet: Sheet, options: ReadOptions) -> Days | None:
    """The days across a sheet; None if its columns are something else."""
    families = _families(sheet)
    if not families:
        return None
    values, *flags = families
    parts = named_parts(sheet)
    if list(parts) == ["year", "month"]:
        year, month = (loose_numbers(sheet.columns[k]) for k in parts.values())
        return Days(values, flags, compose(year, month), list(parts.values()))
    for column in range(values[0]):
        if holds_dates(sheet, column) or vocabulary.TIME.search(sheet.keys[column]):
            months = _months_from_dates(sheet, column, options)
            if months is not None and _lacks_impossible_days(sheet, values[-1], months):
                return Days(values, flags, months, [column])
    return None


def _without_dummy_date(text: str) -> str:
    return re.sub(r"^\S+[-/.]\d+[ T]", "", text)


def _clock(sheet: Sheet, labels: list[int]) -> tuple[Floats, list[int]]:
    """The time of day of each row, NaN for a row of daily values; and the column that gives it."""
    for k in labels:
        if sheet.keys[k] in vocabulary.TIME_OF_DAY:
            clocks = map_distinct(sheet.columns[k], _without_dummy_date, pa.string())
            return parse_clock(clocks)[0], [k]
    return np.full(len(sheet), np.nan), []


def _latest_versions(sheet: Sheet, column: int, keys: list[np.ndarray]) -> Mask:
    rank = np.nan_to_num(loose_numbers(sheet.columns[column]))
    groups = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()
    highest = np.full(len(sheet), -np.inf)
    np.maximum.at(highest, groups, rank)
    return np.asarray(rank == highest[groups])


def choose_rows(sheet: Sheet, days: Days) -> tuple[Mask, Times, list[int]]:
    """Which of a month's rows are read, when each starts, and the columns that may name a series.

    Daily values prevail over readings at set hours, and a checked version over a raw one.
    """
    labels = [k for k in range(days.values[0]) if k not in days.used]
    seconds, clock = _clock(sheet, labels)
    rows = ~np.isnat(days.months)
    daily = rows & is_empty(sheet.columns[clock[0]]) if clock else rows
    if daily.any() and (daily != rows).any():
        example = f'"{sheet.names[clock[0]]}" = "{sheet.samples[clock[0]][0]}"'
        sheet.notes.append(
            f"left out {np.count_nonzero(daily != rows)} rows of readings at set hours, beside "
            f"the daily values; where = {{ {example} }} reads some"
        )
        rows = daily
    starts = add_seconds(days.months, np.nan_to_num(seconds))
    versions = [k for k in labels if _VERSION.search(sheet.keys[k])]
    labels = [k for k in labels if k not in (*clock, *versions)]
    labels = [k for k in labels if not (_SUMMARY.search(sheet.keys[k]) and is_numeric(sheet, k))]
    if versions:
        names = [k for k in labels if names_id(sheet.keys[k]) or not is_numeric(sheet, k)]
        keys = [micros(starts), rows, *(factorize(sheet.columns[k]) for k in names)]
        latest = _latest_versions(sheet, versions[0], keys)
        if superseded := np.count_nonzero(rows & ~latest):
            name = sheet.names[versions[0]]
            sheet.notes.append(f"left out {superseded} rows that a higher {name} replaces")
        rows = rows & latest
    return rows, starts, labels


def times_of_days(starts: Times) -> Times:
    """The time of each row's 31 cells; NaT for a day that its month lacks."""
    times = starts[:, None] + np.arange(31).astype("m8[D]")
    inside = times.astype("M8[M]") == starts.astype("M8[M]")[:, None]
    return np.where(inside, times, NAT)
