"""What each column is: the time (or its parts), the station, a measurement, or a flag."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gaugecast.analysis.arrays import Floats, Times
from gaugecast.analysis.calendar import Calendar, micros
from gaugecast.config import Reading
from gaugecast.errors import ReadError
from gaugecast.readers import vocabulary
from gaugecast.readers.layout import is_datum
from gaugecast.readers.numbers import is_numeric
from gaugecast.readers.sheet import Sheet, as_text, is_text, mask, plain, spread
from gaugecast.readers.times import (
    Stamps,
    compose,
    from_numbers,
    full_year,
    parse_clock,
    parse_times,
    seconds_to_delta,
    zone_offsets,
)
from gaugecast.readers.vocabulary import words

_CLOCK = re.compile(r"(?i)\d\d?[:h]\d\d(:\d\d([.,]\d+)?)?\s*([ap]m|z|[+-]\d\d:?\d\d)?|\d\d?h")


def loose_numbers(cells: pa.Array) -> Floats:
    """Plain numbers and month names as numbers, anything else as NaN."""
    distinct = pc.dictionary_encode(as_text(cells))
    numbers = [
        float(text.replace(",", "."))
        if re.fullmatch(r"-?\d+([.,]\d*)?", text)
        else vocabulary.month_number(text) or np.nan
        for text in distinct.dictionary.to_pylist()
    ]
    return np.asarray(np.array(numbers, np.float64)[distinct.indices.to_numpy()])


def _share(cells: pa.Array, test: re.Pattern[str] | None = None) -> float:
    """The share of a column that matches, or else that looks like written dates."""
    texts = spread(cells).to_pylist()[:: max(len(cells) // 60, 1) if len(cells) < 300 else 5]
    if test:
        return sum(bool(test.fullmatch(text)) for text in texts) / max(len(texts), 1)
    dates = [
        is_datum(text)
        and not _CLOCK.fullmatch(text)
        and bool(
            re.search(
                r"\d[-/]\w|[a-zA-Z]{3}|\d[QTMWqt]\d|\d\.\d+\.\d\d(?!\d)|\d\.\d+\.\d{4}|:", text
            )
        )
        for text in texts
    ]
    return sum(dates) / max(len(texts), 1)


def holds_dates(cells: pa.Array) -> bool:
    """Whether a column is typed as dates, or written as such."""
    return bool(
        pa.types.is_timestamp(cells.type)
        or pa.types.is_date(cells.type)
        or (is_text(cells) and _share(cells) > 0.6)
    )


def named_parts(sheet: Sheet) -> dict[str, int]:
    """The columns named year, month, day and so on. Each counts only after the one above it."""
    parts: dict[str, int] = {}
    keys = [plain(re.sub(r"_\d$|\(.*\)", "", name)) for name in sheet.names]
    for part, names in vocabulary.PARTS.items():
        found = [k for k, key in enumerate(keys) if key in names and k not in parts.values()]
        if part == "minute":  # "min" beside "max" is a measurement
            found = [k for k in found if k == parts["hour"] + 1 and "max" not in keys]
        if not found or holds_dates(sheet.columns[found[0]]):
            break
        parts[part] = found[0]
    return parts


def _unnamed_parts(sheet: Sheet) -> dict[str, int]:
    """Year, month, day, hour and minute in the first columns of a table with no header."""
    limits = {
        "year": (1000, 2200),
        "month": (1, 12),
        "day": (1, 31),
        "hour": (0, 24),
        "minute": (0, 59),
    }
    parts, rows = {}, np.zeros(min(len(sheet), 5000))
    for k, (part, (low, high)) in enumerate(limits.items()):
        values = (
            loose_numbers(sheet.columns[k][:5000]) if k < len(sheet.names) - 1 else rows * np.nan
        )
        if (
            len(np.unique(rows)) == len(rows) > 1
            or not np.mean((values >= low) & (values <= high) & (values % 1 == 0)) > 0.95
        ):
            break
        parts[part], rows = k, rows * 100 + values
    return parts


def _from_parts(sheet: Sheet, parts: dict[str, int]) -> Stamps:
    ones = np.ones(len(sheet))
    year, month, day = (
        loose_numbers(sheet.columns[parts[part]]) if part in parts else ones
        for part in ("year", "month", "day")
    )
    if np.nanmax(year, initial=0) < 100 and "month" in parts:
        year = full_year(year)
    form = f"columns of {', '.join(parts)}"
    stamps = Stamps(compose(year, month, day), None, form)
    return _with_clock(
        sheet, stamps, [parts[part] for part in ("hour", "minute", "second") if part in parts]
    )


def _with_clock(sheet: Sheet, dates: Stamps, columns: list[int]) -> Stamps:
    """Add a column of times of day, or columns of hours, minutes and seconds."""
    if not columns:
        return dates
    cells, offsets = sheet.columns[columns[0]], None
    if _share(cells, _CLOCK) > 0.6:
        seconds, offsets = parse_clock(cells)
    else:
        hours = loose_numbers(cells)
        seconds = (
            hours // 100 * 3600 + hours % 100 * 60
            if np.nanmax(hours, initial=0) >= 100
            else hours * 3600
        )
        for scale, column in zip((60, 1), columns[1:], strict=False):
            seconds = seconds + scale * loose_numbers(sheet.columns[column])
    seconds = np.where((seconds >= 0) & (seconds <= 86_400), seconds, np.nan)
    return replace(
        dates,
        wall=dates.wall + seconds_to_delta(seconds),
        offsets=dates.offsets if offsets is None else offsets,
    )


def _is_time_in_numbers(sheet: Sheet, column: int) -> bool:
    """Whether an unnamed column of numbers runs in order, at a plausible date."""
    values = loose_numbers(sheet.columns[column][:5000])
    stamps, moves = from_numbers(values), np.diff(values[~np.isnan(values)])
    if stamps is None or not len(moves) or max(np.mean(moves >= 0), np.mean(moves <= 0)) < 0.95:
        return False
    sizes = np.abs(moves[moves != 0])
    steady = len(sizes) > 0 and np.mean(np.abs(sizes / np.median(sizes) - 1) < 0.12) > 0.6
    return bool(steady and np.nanmin(values) >= 500)


def _time_columns(sheet: Sheet) -> list[int] | dict[str, int]:
    """One column of times, perhaps with one of times of day; or the parts of a time."""
    named = [k for k, name in enumerate(sheet.names) if vocabulary.TIME.search(words(name))]
    dated = [
        k
        for k in dict.fromkeys([*named, *range(min(len(sheet.names), 40)), len(sheet.names) - 1])
        if holds_dates(sheet.columns[k])
    ]
    parts = named_parts(sheet) if sheet.headed else _unnamed_parts(sheet)
    # Beside a column of dates, those of the year and the month only repeat it.
    if len(parts) > 1 and not (dated and len(parts) <= 3):
        return parts
    if dated:
        # A column such as "exported on" has one value; the record's own time has the most.
        return [
            max(
                dated,
                key=lambda k: len(pc.unique(sheet.columns[k][:5000])) * (1 + 0.01 * (k in named)),
            )
        ]
    for column in named:
        values = loose_numbers(sheet.columns[column][:5000])
        counts_rows = np.nanmin(values, initial=2) <= 1 and column != parts.get("year")
        if not counts_rows and from_numbers(values):
            return [column]
    for column in range(min(len(sheet.names) - 1, 3)):
        if not vocabulary.ID.search(words(sheet.names[column])) and _is_time_in_numbers(
            sheet, column
        ):
            return [column]
    raise ReadError(
        f"{sheet.file}: no column of times among {', '.join(sheet.names[:12])}; name it with time, or "
        'give an undated series a start and a step (start = "2000-01-01", step = "1d")'
    )


def _counted(sheet: Sheet, options: Reading) -> Stamps:
    if not (options.start and options.step):
        raise ReadError(
            f'{sheet.file}: an undated series needs both start and step, such as step = "1d"'
        )
    calendar = Calendar.parse(options.step)
    start = np.array([calendar.instant(options.start)])
    unit = replace(calendar, count=1, phase=0)
    ticks = unit.ticks(start) + np.arange(len(sheet)) * calendar.count
    return Stamps(unit.times(ticks), None, f"counted from {options.start} by {options.step}")


def find_times(sheet: Sheet, options: Reading) -> tuple[Stamps, list[int]]:
    """The time of each row, and the columns that gave it."""
    if options.start:
        return _counted(sheet, options), [sheet.find(name, "time") for name in options.time]
    found: list[int] | dict[str, int] = [
        sheet.find(name, "time") for name in options.time
    ] or _time_columns(sheet)
    if (
        isinstance(found, list)
        and len(found) > 1
        and not holds_dates(sheet.columns[found[0]])
        and not np.nanmax(loose_numbers(sheet.columns[found[0]]), initial=0) > 9999
    ):
        found = dict(zip(vocabulary.PARTS, found, strict=False))
    if isinstance(found, dict):
        stamps, used = _from_parts(sheet, found), list(found.values())
    else:
        stamps, used = parse_times(sheet, found[0], options), found
        keys = [plain(name) for name in sheet.names]
        days = [k for k, key in enumerate(keys) if key in vocabulary.DAY_OF_YEAR]
        if stamps.form == "years" and days:
            wall = stamps.wall + seconds_to_delta(
                (loose_numbers(sheet.columns[days[0]]) - 1) * 86_400
            )
            stamps, used = Stamps(wall, None, "years and days of the year"), [*used, days[0]]
            found = used[:1]
        if len(found) == 1 and _whole_days(stamps.wall):
            found = found + _clock_columns(sheet, keys, used)
        stamps, used = _with_clock(sheet, stamps, found[1:]), list(dict.fromkeys([*used, *found]))
    zones = [k for k, name in enumerate(sheet.names) if vocabulary.ZONE.match(plain(name))]
    if (
        zones
        and stamps.offsets is None
        and np.isfinite(offsets := zone_offsets(as_text(sheet.columns[zones[0]]))).any()
    ):
        wall = np.where(np.isinf(offsets), np.datetime64("NaT"), stamps.wall)
        stamps, used = replace(stamps, wall=wall, offsets=offsets), [*used, zones[0]]
    elif stamps.offsets is None and any(vocabulary.UTC.search(plain(sheet.names[k])) for k in used):
        stamps = replace(stamps, offsets=np.zeros(len(sheet)))
    return stamps, used


def _whole_days(wall: Times) -> bool:
    head = wall[:5000]
    return not (micros(head[~np.isnat(head)]) % 86_400_000_000).any()


def _clock_columns(sheet: Sheet, keys: list[str], used: list[int]) -> list[int]:
    for k in range(min(len(keys), 40)):
        if (
            k not in used
            and _share(sheet.columns[k], _CLOCK) > 0.6
            and (
                k - 1 in used
                or vocabulary.TIME.search(keys[k])
                or keys[k] in vocabulary.PARTS["hour"]
            )
        ):
            return [k]
        if k not in used and keys[k] in (*vocabulary.PARTS["hour"], "time"):
            values = loose_numbers(sheet.columns[k][:5000])
            # "HR" beside a date may be relative humidity: hours are whole, and the dates then repeat.
            dates = sheet.columns[used[0]][:5000]
            if (
                np.nanmax(values, initial=0) <= 2400
                and len(pc.unique(dates)) < len(dates)
                and np.mean(values % 1 == 0) > 0.9
            ):
                return (
                    [k, k + 1]
                    if keys[k + 1 : k + 2]
                    and keys[k + 1] in vocabulary.PARTS["minute"]
                    and "max" not in keys
                    else [k]
                )
    return []


@dataclass(frozen=True)
class Roles:
    """The columns that name the series, those measured, and the flags of each of those."""

    ids: list[int]
    values: list[int]
    flags: dict[int, list[int]]


def _codes(cells: pa.Array) -> np.ndarray:
    return np.asarray(pc.dictionary_encode(as_text(cells)).indices.to_numpy(), np.int64)


def _find_ids(sheet: Sheet, free: list[int], times: Times) -> list[int]:
    """The columns that tell apart rows of the same time, or that name stations which follow on."""
    named = [
        k
        for k in free
        if vocabulary.ID.search(words(sheet.names[k]))
        and not vocabulary.FLAG.search(words(sheet.names[k]))
    ]
    stamps = micros(times)
    steps = np.diff(stamps)
    ordered = bool((steps > 0).all() or (steps < 0).all())
    others = (
        []
        if ordered
        else [
            k
            for k in free
            if k not in named
            and not vocabulary.FLAG.search(words(sheet.names[k]))
            and (not is_numeric(sheet.columns[k]) or (not sheet.headed and k < 2))
        ]
    )
    if not named and not others:
        return []
    ids: list[int] = []
    key = np.unique(stamps, return_inverse=True)[1]
    repeated = len(key) - int(key.max()) - 1
    for k in [*named, *others]:
        codes = _codes(sheet.columns[k])
        count = int(codes.max()) + 1
        if count == 1 or count > len(codes) / (1.5 if len(codes) > 3 else 1):
            continue
        merged = np.unique(key * count + codes, return_inverse=True)[1]
        left = len(key) - int(merged.max()) - 1
        follows_on = (
            k in named
            and not ids
            and not repeated
            and not re.search(r"\b(code|name|nom)\b", words(sheet.names[k]))
        )
        if follows_on or (repeated - left > (0 if k in named and not ids else 0.2 * len(key))):
            ids, key, repeated = [*ids, k], merged, left
    return ids


def _owner(sheet: Sheet, column: int, candidates: list[int]) -> int | None:
    """The measurement that a column is the flag of by its name: X_cd, X flag, or QX."""
    name = plain(sheet.names[column])
    for other in candidates:
        own = plain(sheet.names[other])
        rest = name.replace(own, "", 1).strip()
        if (
            other != column
            and (name.startswith(own) or name.endswith(own))
            and (
                vocabulary.FLAG.fullmatch(rest)
                or (rest in ("q", "f") and _is_code(sheet.columns[column]))
            )
        ):
            return other
    return None


def _is_code(cells: pa.Array) -> bool:
    texts = set(spread(cells).to_pylist())
    return len(texts) <= 6 and all(len(text) <= 2 or text.isalpha() for text in texts)


def _is_padded_code(cells: pa.Array) -> bool:
    """Whether a column holds codes such as 010, which are no measurements."""
    texts = spread(cells).to_pylist()
    return (
        is_text(cells)
        and any(re.fullmatch(r"0\d+", text) for text in texts)
        and all(map(str.isdigit, texts))
    )


def _is_described(sheet: Sheet, column: int, ids: list[int]) -> bool:
    """Whether a numeric column is about the station or the row, and measures nothing."""
    name, cells = words(sheet.names[column]), sheet.columns[column]
    if vocabulary.PLACE.match(name) or vocabulary.ID.search(name):
        within = len(pc.unique(sheet.columns[ids[0]])) if ids else 1
        if len(pc.unique(cells)) <= within * (3 if ids else 1) or name == "id":
            return True
    if vocabulary.COUNTER.match(name) and (np.diff(loose_numbers(cells[:1000])) == 1).all():
        return True
    parts = [
        word for names in list(vocabulary.PARTS.values())[:3] for word in names if len(word) > 2
    ]
    return name in (*parts, *vocabulary.DAY_OF_YEAR, "week", "semaine", "timestamp", "epoch")


def find_roles(sheet: Sheet, options: Reading, used: list[int], times: Times) -> Roles:
    """Sort the columns that do not give the time."""
    chosen = [sheet.find(name, "value") for name in options.value]
    flag = [sheet.find(options.flag, "flag")] if options.flag else []
    free = [
        k
        for k in range(len(sheet.names))
        if k not in (*used, *flag) and len(spread(sheet.columns[k]))
    ]
    ids = (
        [sheet.find(options.id, "id")]
        if options.id
        else _find_ids(sheet, [k for k in free if k not in chosen], times)
    )
    free = [k for k in free if k not in ids]
    numeric = [k for k in free if k in chosen or is_numeric(sheet.columns[k])]
    marked = [
        k
        for k in free
        if k not in chosen
        and re.search(r"^[qf]|\b[qf]$|" + vocabulary.FLAG.pattern, words(sheet.names[k]))
    ]
    owners = {
        k: _owner(sheet, k, [j for j in range(len(sheet.names)) if j not in used]) for k in marked
    }
    flags = [
        k
        for k in marked
        if owners[k] is not None
        or (
            vocabulary.FLAG.search(words(sheet.names[k]))
            and (k not in numeric or len(set(spread(sheet.columns[k]).to_pylist())) <= 12)
        )
    ]
    if not sheet.headed:
        padded = [k for k in numeric[1:] if k not in chosen and _is_padded_code(sheet.columns[k])]
        flags += padded
    measured = [k for k in numeric if k not in flags and not _is_described(sheet, k, ids)]
    values = chosen or measured
    if not values:
        if empty := [
            k
            for k in range(len(sheet.names))
            if k not in (*used, *ids, *flags, *flag)
            and not mask(
                pc.match_substring_regex(as_text(sheet.columns[k]), r"(?i)^(?:[^n]|n[^a/u])")
            ).any()
        ]:
            return Roles(ids, empty[:1], {empty[0]: []})
        raise ReadError(
            f"{sheet.file}: no column of numbers beside the time among {', '.join(sheet.names[:12])}; name it with value"
        )
    # A column of a few short words just after a measurement qualifies it, whatever its name.
    flags += [
        k for k in free
        if k not in (*numeric, *flags) and k - 1 in measured and _is_code(sheet.columns[k])
        and len(pc.unique(sheet.columns[k])) > 1 and not re.match("unit", plain(sheet.names[k]))
    ]  # fmt: skip
    attached: dict[int, list[int]] = {value: list(flag) for value in values}
    for k in [] if flag else sorted(flags):
        owner = owners.get(k)
        if owner is None and any(j > k for j in measured) | (len(flags) > 1):
            owner = max((j for j in measured if j < k), default=None)
        for value in values:
            if owner in (None, value):
                attached[value].append(k)
    return Roles(ids, values, attached)
