"""What each column beside the time is: the station, a measurement, a flag, or none of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from gaugecast.config.source import ReadOptions
from gaugecast.core.arrays import Ints, Times
from gaugecast.core.calendar import DAY, micros
from gaugecast.errors import ReadError
from gaugecast.readers.tables import vocabulary
from gaugecast.readers.tables.codes import holds_bookkeeping, holds_flags, names_flag, names_id
from gaugecast.readers.tables.numbers import is_numeric, loose_numbers
from gaugecast.readers.tables.sheet import Sheet, factorize, is_empty, is_text, listed, plain

# The id of one of these changes from row to row, and names no station.
_CATEGORY = re.compile(r"\b(type|class|category|kind|state|weather|condition|event)\b")
# How many months, dekads, weeks, days or hours there are in a period of about so many days.
_SUBDIVISIONS = {365: (12, 36, 52, 53, 365, 366), 30: (28, 29, 30, 31), 1: (24, 48, 96)}

# A column of numbers that is named as a flag is one if it has no more distinct codes than this.
MAX_CODES = 12
# A word, or letters that USGS joins as in "A:e".
_LETTERS = re.compile(r"[^\W\d_]+(:[^\W\d_]+)*")


def _is_named_id(sheet: Sheet, column: int, numeric: Sequence[int]) -> bool:
    key = sheet.keys[column]
    if column not in numeric:
        return vocabulary.mentions_id(key)
    decimal = any(re.fullmatch(r"-?\d*[.,]\d+", text) for text in sheet.samples[column])
    return vocabulary.names_id(key) and not decimal and len(numeric) > 1


def _repeats(key: Ints) -> int:
    return len(key) - int(key.max()) - 1


def _refined(key: Ints, codes: Ints) -> Ints:
    """Groups of rows, numbered from 0, parted further by a column."""
    return np.unique(key * (int(codes.max()) + 1) + codes, return_inverse=True)[1]


def _parts_rows(key: Ints, codes: Ints, *, named: bool, numeric: bool) -> bool:
    """Whether a column tells apart enough rows of the same time to be an id."""
    count = int(codes.max()) + 1
    repeated = _repeats(key)
    gain = repeated - _repeats(_refined(key, codes))
    if named:
        return gain > repeated / 2
    if numeric:  # a measurement parts them too, but it has many more values than a time has rows
        return gain == repeated > 0.2 * len(key) and count <= 2 * np.bincount(key).max()
    return gain > 0.2 * len(key) or gain >= max(0.9 * repeated, 12)


def _follow_on(sheet: Sheet, column: int, codes: Ints) -> bool:
    """Whether a column names stations whose rows never share a time."""
    key = sheet.keys[column]
    if key in ("code", "name", "nom") or _CATEGORY.search(key):
        return False
    return names_id(key) and 0 < codes.max() < len(codes) - 1


def _check_not_time(sheet: Sheet, column: int, times: Times) -> None:
    """Refuse to take the days of each month, or the like, for so many stations."""
    numbers = np.unique(loose_numbers(sheet.columns[column]))
    gaps = np.diff(np.unique(micros(times))) / DAY
    if numbers[0] not in (0, 1) or not len(gaps) or (np.diff(numbers) != 1).any():
        return
    for days, counts in _SUBDIVISIONS.items():
        if abs(np.median(gaps) / days - 1) < 0.1 and len(numbers) in counts:
            problem = (
                f"it counts from {numbers[0]:g} to {numbers[-1]:g} within each time, so it may be "
                "a part of the time or a station; list the columns from the year down under time, "
                f'or set id = "{sheet.names[column]}"'
            )
            raise sheet.fault(column, problem)


def _named_otherwise(sheet: Sheet, columns: Sequence[int], key: Ints) -> list[int]:
    """A column such as "Messstelle". It comes last, so that it renames no series found without."""
    for k in columns:
        if names_id(sheet.keys[k]) and not is_empty(sheet.columns[k]).any():
            codes = factorize(sheet.columns[k])
            parts_rows = _repeats(_refined(key, codes)) < _repeats(key)
            if parts_rows or 0 < np.count_nonzero(np.diff(codes)) < len(codes) / 4:
                return [k]
    return []


def _find_ids(sheet: Sheet, free: Sequence[int], numeric: Sequence[int], times: Times) -> list[int]:
    """The columns that tell apart rows of the same time, or that name stations which follow on."""
    free = [k for k in free if not vocabulary.FLAG.search(sheet.keys[k])]
    named = [k for k in free if _is_named_id(sheet, k, numeric)]
    others = [k for k in free if k not in named and (k not in numeric or len(numeric) > 1)]
    if not named and not others:
        return []
    steps = np.diff(micros(times))
    ordered = (steps > 0).all() or (steps < 0).all()
    key = np.arange(len(times)) if ordered else np.unique(micros(times), return_inverse=True)[1]
    ids: list[int] = []
    for k in [*named, *sorted(others, key=lambda k: k in numeric)]:
        if not _repeats(key) and k not in named:
            break
        codes = factorize(sheet.columns[k])
        if len(codes) > 3 and codes.max() + 1 > len(codes) / 1.5 and not _repeats(key):
            continue
        if k not in named and is_empty(sheet.columns[k]).any():
            continue
        if k in named and not ids:
            found = _follow_on(sheet, k, codes) or _repeats(_refined(key, codes)) < _repeats(key)
        else:
            found = _parts_rows(key, codes, named=k in named, numeric=k in numeric)
        if not found:
            continue
        if k in numeric and k not in named and not names_id(sheet.keys[k]):
            _check_not_time(sheet, k, times)
        ids.append(k)
        key = _refined(key, codes)
    return ids or _named_otherwise(sheet, others, key)


@dataclass(frozen=True)
class Roles:
    """The columns that name the series, those measured, and the flags of each of those.

    `station` is the one id of a table that names a single station. `set_aside` are the
    columns of numbers that are no series, yet count when the series are named.
    """

    ids: list[int]
    values: list[int]
    flags: dict[int, list[int]]
    station: str | None = None
    set_aside: tuple[int, ...] = ()


def _is_whole(sheet: Sheet, column: int) -> bool:
    return all(text.removeprefix("-").isdigit() for text in sheet.samples[column])


def _is_code(sheet: Sheet, column: int) -> bool:
    """Whether a column holds a few short codes or words."""
    texts = set(sheet.samples[column])
    return len(texts) <= 6 and all(len(text) <= 2 or _LETTERS.fullmatch(text) for text in texts)


def _owner(sheet: Sheet, column: int, columns: dict[str, int]) -> int | None:
    """The column that this one is the flag of by its name: X_cd, X flag, or QX."""
    key = sheet.keys[column]
    for found in vocabulary.FLAG.finditer(key):
        rest = f"{key[: found.start()]} {key[found.end() :]}".strip()
        if rest in columns:
            return columns[rest]
    for letter, rest in ((key[:1], key[1:].strip()), (key[-1:], key[:-1].strip())):
        # Far before a column "S", "SQ" is sunshine.
        near = columns.get(rest, len(sheet.names) + 1) <= column + 1
        if letter in ("q", "f") and near and _is_code(sheet, column):
            return columns[rest]
    return None


def _is_flag(sheet: Sheet, column: int, numeric: Sequence[int]) -> bool:
    """Whether a column is a flag, though its name does not say of what."""
    key = sheet.keys[column]
    texts = sheet.samples[column]
    if not sheet.headed:  # codes such as 010
        padded = any(re.fullmatch(r"0\d+", text) for text in texts) and _is_whole(sheet, column)
        return padded and is_text(sheet.columns[column]) and column in numeric[1:]
    if not vocabulary.FLAG.search(key):
        follows_value = any(k < column for k in numeric)
        return column not in numeric and follows_value and names_flag(key)
    if column in numeric:
        return _is_whole(sheet, column) and len(set(texts)) <= MAX_CODES
    # A constant before any measurement, such as agency_cd, is about the station.
    before = all(k > column or vocabulary.names_id(sheet.keys[k]) for k in numeric)
    about_other = bool(vocabulary.FLAG.sub("", key).replace("code", "").strip())
    return not (before and about_other and sheet.is_constant(column))


def _is_about_another(sheet: Sheet, column: int) -> bool:
    """Whether a column counts the values behind a measurement, or dates its extreme."""
    key = sheet.keys[column]
    found = vocabulary.COUNT_OF.fullmatch(key) or vocabulary.DATE_OF.fullmatch(key)
    if not found or not _is_whole(sheet, column):
        return False
    subject = found[found.lastindex or 0]
    return any(other.startswith(subject) for other in sheet.keys if other != key)


def _measures_nothing(sheet: Sheet, column: int, ids: Sequence[int]) -> bool:
    """Whether a column of numbers is about the station, the row or another column."""
    key = sheet.keys[column]
    cells = sheet.columns[column]
    if key in vocabulary.PLACE or vocabulary.names_id(key) or key == "ms":
        # A station may have been moved a few times.
        most = 3 * len(pc.unique(sheet.columns[ids[0]])) if ids else 1
        return key == "id" or len(pc.unique(cells)) <= most
    if key in vocabulary.COUNTER and _is_whole(sheet, column) and len(sheet.names) > 1:
        steps = np.abs(np.diff(loose_numbers(cells[:1000])))
        return bool(np.count_nonzero(steps == 1) >= len(steps) / 2)
    if vocabulary.TIME.fullmatch(key):
        steps = np.diff(loose_numbers(cells[:21]))
        if len(steps) == 20 and (steps == 1).all():
            return True  # the steps of an undated series, where "t" is no temperature
    return key in vocabulary.CALENDAR or _is_about_another(sheet, column)


def _trailing_codes(sheet: Sheet, free: Sequence[int], measured: Sequence[int]) -> list[int]:
    """Columns of a few short words just after a measurement qualify it, whatever their name."""
    return [
        k
        for k in free
        if k - 1 in measured
        and _is_code(sheet, k)
        and not (sheet.headed and sheet.is_constant(k))
        and not sheet.keys[k].startswith("unit")
    ]


def _attach(
    flags: Sequence[int], owners: dict[int, int], measured: Sequence[int], values: Sequence[int]
) -> dict[int, list[int]]:
    """The flags of each value: by name, or else by place. A lone one at the end is for all."""
    attached: dict[int, list[int]] = {value: [] for value in values}
    for flag in sorted(flags):
        owner = owners.get(flag)
        if owner is None and (len(flags) > 1 or flag < max(measured, default=0)):
            owner = max((k for k in measured if k < flag), default=None)
        for value in values if owner is None else {owner} & attached.keys():
            attached[value].append(flag)
    return attached


def _unfilled(sheet: Sheet, taken: Sequence[int]) -> int:
    """The column that would be measured if it held any value."""
    for k, texts in enumerate(sheet.samples):
        if k not in taken and all(plain(text) in vocabulary.MISSING for text in texts):
            return k
    raise ReadError(
        f"{sheet.file}: no column of numbers beside the time among {listed(sheet.names)}; "
        "name it with value"
    )


def _could_measure(key: str) -> bool:
    """Whether a column's name leaves it free to be a series."""
    taken = vocabulary.COUNTER | vocabulary.PLACE | vocabulary.CALENDAR
    words = (vocabulary.FLAG, vocabulary.REMARK)
    return (
        key not in taken
        and not any(each.search(key) for each in words)
        and any(map(str.isalnum, key))
    )


def _silent_stations(sheet: Sheet, taken: Sequence[int]) -> list[int]:
    blank = [k for k, texts in enumerate(sheet.samples) if not texts and k not in taken]
    return [k for k in blank if _could_measure(sheet.keys[k])]


def _without_codes(
    sheet: Sheet, numbers: Sequence[int], chosen: Sequence[int], used: Sequence[int]
) -> tuple[list[int], list[int]]:
    """The columns that do measure something, and the columns of flags among the others."""
    flags = [k for k in numbers if k not in chosen and holds_flags(sheet, k)]
    others = [k for k in numbers if k not in flags]
    first = min(used, default=0)
    kept = [k for k in others if k in chosen or not holds_bookkeeping(sheet, k, first)]
    if not any(sheet.samples[k] for k in kept):
        return list(numbers), []
    return kept, flags


def _only_station(sheet: Sheet, columns: Sequence[int]) -> str | None:
    named = [k for k in columns if names_id(sheet.keys[k]) and sheet.is_constant(k)]
    named.sort(key=lambda k: not vocabulary.names_id(sheet.keys[k]))
    return sheet.samples[named[0]][0] if named else None


def find_roles(sheet: Sheet, options: ReadOptions, used: Sequence[int], times: Times) -> Roles:
    """Sort the columns that do not give the time."""
    chosen = [sheet.find(name, "value") for name in options.value]
    given = [sheet.find(options.flag, "flag")] if options.flag else []
    free = [k for k, texts in enumerate(sheet.samples) if texts and k not in (*used, *given)]
    numeric = [k for k in free if k in chosen or is_numeric(sheet, k)]
    free = [k for k in free if k not in chosen]
    if options.id:
        ids = [sheet.find(options.id, "id")]
    else:
        ids = _find_ids(sheet, [k for k in free if k not in sheet.codes], numeric, times)
    free = [k for k in free if k not in ids]
    numeric = [k for k in numeric if k not in ids]

    columns = {key: k for k, key in enumerate(sheet.keys) if key and k not in used}
    owners = {k: owner for k in free if (owner := _owner(sheet, k, columns)) is not None}
    flags = [k for k in free if k in owners or _is_flag(sheet, k, numeric)]
    numbers = [k for k in numeric if k not in flags and not _measures_nothing(sheet, k, ids)]
    # In a plain wide table a blank column is a silent station; in an agency's, a sensor it lacks.
    if len(numbers) == len(free) > 1 and len(used) == 1 and not ids:
        numbers = sorted({*numbers, *_silent_stations(sheet, [*used, *given])})
    measured, numeric_flags = _without_codes(sheet, numbers, chosen, used)
    values = chosen or measured or [_unfilled(sheet, [*used, *ids, *flags, *given])]
    known_flags = [k for k in free if sheet.codes.get(k)]
    flags = sorted({*flags, *numeric_flags, *known_flags} - {*values})
    flags += _trailing_codes(sheet, sorted({*free} - {*numeric, *flags}), measured)
    attached = dict.fromkeys(values, given) if given else _attach(flags, owners, measured, values)

    station = _only_station(sheet, [k for k in free if k not in values])
    set_aside = () if chosen else tuple(k for k in numbers if k not in measured)
    return Roles(ids, values, attached, station, set_aside)
