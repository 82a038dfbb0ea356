"""Tables whose columns are times: years × months, months or days × years, and months × days."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from gaugecast.analysis.arrays import Floats
from gaugecast.config import Reading
from gaugecast.errors import ReadError
from gaugecast.readers import vocabulary
from gaugecast.readers.numbers import decimal_mark, parse_numbers
from gaugecast.readers.roles import loose_numbers, named_parts
from gaugecast.readers.sheet import Sheet, as_text, plain
from gaugecast.readers.times import compose
from gaugecast.readers.vocabulary import words

_YEAR = re.compile(r"([12]\d{3})(?:[-/](\d{2}|\d{4}))?")


@dataclass(frozen=True)
class _Across:
    """The columns that stand for times, what they count, and the number of each."""

    part: str
    columns: list[int]
    numbers: list[int]


def _across(sheet: Sheet) -> _Across | None:
    months = {
        k: month for k, name in enumerate(sheet.names) if (month := vocabulary.month_number(name))
    }
    if len(set(months.values())) == len(months) >= 6:
        return _Across("month", list(months), list(months.values()))
    years = {
        k: int(found[1])
        for k, name in enumerate(sheet.names)
        if (found := _YEAR.fullmatch(name))
        and (not found[2] or (int(found[2]) - int(found[1])) % 100 == 1)
    }
    if len(years) >= 2 and len(sheet) <= 400 and max(years.values()) <= 2200:
        return _Across("year", list(years), list(years.values()))
    counted = {
        k: int(found[1])
        for k, name in enumerate(sheet.names)
        if (found := re.fullmatch(r"(?i)(?:[a-z]{1,5} ?)?(\d\d?)", name))
    }
    numbers, parts = list(counted.values()), named_parts(sheet)
    if (
        sheet.headed
        and "year" in parts
        and numbers == list(range(1, 32 if "month" in parts else 13))
        and "day" not in parts
    ):
        return _Across("day" if "month" in parts else "month", list(counted), numbers)
    if not sheet.headed and len(sheet.names) == 13:
        first = loose_numbers(sheet.columns[0])
        if (
            np.mean(np.abs(np.diff(first)) == 1) > 0.8
            and np.nanmin(first) >= 1000
            and np.nanmax(first) <= 2200
        ):
            return _Across("month", list(range(1, 13)), list(range(1, 13)))
    return None


def _day_and_month(
    sheet: Sheet, labels: list[int], options: Reading
) -> tuple[Floats, Floats] | None:
    """The month and day of each row of a table with years across. The year of a label is a dummy."""
    keys = {plain(sheet.names[k]): k for k in labels}
    month_at, day_at = (
        next((keys[name] for name in vocabulary.PARTS[part] if name in keys), None)
        for part in ("month", "day")
    )
    if month_at is not None and day_at is not None:
        return loose_numbers(sheet.columns[month_at]), loose_numbers(sheet.columns[day_at])
    single = loose_numbers(sheet.columns[labels[0]])
    if np.isfinite(single).mean() > 0.6:
        if np.nanmax(single) <= 12:
            return single, np.ones(len(single))
        return (np.zeros(len(single)), single) if np.nanmax(single) <= 366 else None
    pairs, dummy_years = np.full((len(sheet), 2), np.nan), set()
    order = options.date_order
    for row, text in enumerate(as_text(sheet.columns[labels[0]]).to_pylist()):
        cells = re.findall(
            r"\d+|[a-z]{3,}", plain(text.split(":")[0] if ":" not in text else text[:10])
        )
        dummy_years |= {cell for cell in cells if len(cell) == 4 and cell.isdigit()}
        if len(cells) >= 3 and len(cells[0]) == 4 and cells[0].isdigit():
            cells, order = cells[1:3], "mdy"
        elif len(cells) >= 2 and (cells[0].isalpha() or cells[1].isalpha()):
            order = "mdy" if cells[0].isalpha() else "dmy"
        if len(cells) >= 2:
            pairs[row] = [
                int(cell) if cell.isdigit() else vocabulary.MONTHS.get(cell, np.nan)
                for cell in cells[:2]
            ]
    if np.isnan(pairs).any(axis=1).mean() > 0.4:
        return None
    if order is None:
        order = (
            "dmy" if np.nanmax(pairs[:, 0]) > 12 else "mdy" if np.nanmax(pairs[:, 1]) > 12 else None
        )
    if order is None:
        raise sheet.fault(
            labels[0], 'the day or the month may come first; set date_order = "dmy" or "mdy"'
        )
    month, day = pairs.T[::-1] if order == "dmy" else pairs.T
    # True dates, beside stations whose codes look like years, do not stay within one year.
    distinct = (
        len(np.unique(pairs[~np.isnan(pairs).any(axis=1)], axis=0))
        == np.isfinite(pairs).all(axis=1).sum()
    )
    numbers = np.array([int(name[:4]) for name in sheet.names if _YEAR.fullmatch(name)])
    in_turn = np.mean(np.abs(np.diff(numbers)) == 1) > 0.5
    return (
        (month, day)
        if distinct and len(dummy_years) <= 2 and (in_turn or not dummy_years)
        else None
    )


def unfold(sheet: Sheet, options: Reading) -> Sheet | None:
    """The same values as a long table, or None where the columns are not times."""
    across = _across(sheet)
    labels = [k for k in range(len(sheet.names)) if across and k < across.columns[0]]
    if across is None or not labels or options.value:
        return None
    numbers, ones = np.array(across.numbers, np.float64), np.ones((len(sheet), 1))
    ids = (
        [sheet.find(options.id, "id")]
        if options.id
        else [k for k in labels if vocabulary.ID.search(words(sheet.names[k]))][:1]
    )
    labels = [k for k in labels if k not in ids]
    parts = named_parts(sheet)
    if across.part == "year":
        down = _day_and_month(sheet, labels, options) if labels else (ones[:, 0], ones[:, 0])
        if down is None:
            return None
        month, day = down[0][:, None], down[1][:, None]
        # A water year is named by the year in which it starts, and runs on past December.
        known = np.fmax.accumulate(
            np.where(np.isnan(month[:, 0]), 0, np.arange(len(month)))
        ).astype(int)
        year = numbers + np.cumsum(np.diff(month[known, 0], prepend=0) < 0)[:, None] * (not ids)
        if (
            "-" not in "".join(sheet.names[k] for k in across.columns).replace("/", "-")
            and (year != numbers).any()
        ):
            sheet.notes.append("each column is taken as the year in which its first row falls")
    else:
        if not labels:
            return None
        at = parts.get("year", labels[0])
        texts = [
            found[1] if (found := _YEAR.fullmatch(text)) else text
            for text in as_text(sheet.columns[at]).to_pylist()
        ]
        year = loose_numbers(pa.array(texts))[:, None]
        if not np.nanmax(year, initial=0) > 31:
            raise ReadError(
                f"{sheet.file}: months run across, but no column gives the year; add one"
            )
        if across.part == "day":
            month, day = loose_numbers(sheet.columns[parts["month"]])[:, None], numbers
        else:
            days = [k for k in labels if plain(sheet.names[k]) in vocabulary.PARTS["day"]]
            month, day = numbers, loose_numbers(sheet.columns[days[0]])[:, None] if days else ones
            year = year + np.cumsum(np.diff(numbers, prepend=0) < 0)
            if (np.diff(numbers) < 0).any():
                sheet.notes.append("each row is taken as the year in which its first month falls")
    year, month, day = (np.array(part) for part in np.broadcast_arrays(year, month, day))
    if not np.nanmax(month):  # days of the year
        times = compose(year, month + 1, month + 1) + ((day - 1) * 86_400e6).astype("m8[us]")
        times[times >= compose(year + 1, month + 1, month + 1)] = np.datetime64("NaT")
    else:
        times = compose(year, month, day)
    dated = ~np.isnan(year + month + day).all(axis=1)
    for row in np.flatnonzero(~dated):
        label = " ".join(as_text(sheet.columns[k])[row].as_py() for k in labels)
        if re.search(r"\d", label) and not vocabulary.SUMMARY.match(plain(label)):
            raise sheet.fault(
                labels[0], f'"{label}" is not a time; mend or delete that row', int(row)
            )
    if (~dated).any():
        sheet.notes.append(
            f"left out {(~dated).sum()} rows with no time, from line {sheet.lines[~dated][0]}"
        )
    return _melt(sheet.keep(dated), across, times[dated], ids, options)


def _melt(
    sheet: Sheet, across: _Across, times: np.ndarray, ids: list[int], options: Reading
) -> Sheet:
    rows = np.tile(np.arange(len(sheet)), len(across.columns))
    cells = pa.concat_arrays([as_text(sheet.columns[k]) for k in across.columns])
    long = replace(
        sheet,
        names=["time", "value", *["id"] * len(ids)],
        columns=[pa.array(times.T.ravel()), cells, *(sheet.columns[k].take(rows) for k in ids)],
        lines=sheet.lines[rows],
        headed=True,
    )
    exists = ~np.isnat(times.T.ravel())
    if not exists.all():
        void = replace(long.keep(~exists), notes=[])
        count = np.isfinite(
            parse_numbers(void, 1, decimal_mark(long, [1], options.decimal)).values
        ).sum()
        sheet.notes.extend(
            [f"left out {count} values on dates that do not exist, such as 29 February"]
            * bool(count)
        )
    sheet.notes.append(f"unfolded a table with {across.part}s across")
    return long.keep(exists)
