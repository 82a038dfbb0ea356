"""Cells to times. Whatever is ambiguous is decided from the whole column, or refused."""

import calendar
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gaugecast.analysis.arrays import Floats, Ints, Times
from gaugecast.analysis.calendar import DAY, SECOND, micros
from gaugecast.config import Reading
from gaugecast.readers import vocabulary
from gaugecast.readers.sheet import Sheet, as_text, is_text, mask

NAT = np.datetime64("NaT", "us")
_CLOCK = (
    r"(?P<hour>\d\d?)(?:(?:[:h]|)(?P<minute>\d\d)|h)?(?::?(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[ap]m)?"
    r"\s*(?P<zone>[a-z]{1,4})?\s*(?P<offset>[+-]\d\d?(?::?\d\d)?)?"
)
_STAMP = rf"^(?P<a>\d{{1,4}})[-/. ](?P<b>\d{{1,4}})(?:[-/. ](?P<c>\d{{1,4}}))?(?:[t _]+{_CLOCK})?$"
_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")
# Two-digit years up to this one are of this century.
PIVOT = 49


@dataclass(frozen=True)
class Stamps:
    """Times as written, NaT where a cell is none; seconds east of UTC, NaN where not stated.

    `zone` is the name that a typed column came with, whose times are then in UTC.
    """

    wall: Times
    offsets: Floats | None = None
    form: str = "ISO dates"
    zone: str | None = None


def compose(year: Floats, month: Floats, day: Floats, seconds: Floats | float = 0.0) -> Times:
    """Times from their parts; NaT for a date that does not exist."""
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    valid &= (
        (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0) & (seconds >= 0) & (seconds <= 86_400)
    )
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).view("M8[M]")
    days = months.astype("M8[D]") + np.where(valid, day - 1, 0).astype(np.int64)
    valid &= days.astype("M8[M]") == months
    clock = np.where(valid, np.round(seconds * SECOND), 0).astype(np.int64)
    return np.where(valid, days.astype("M8[us]") + clock.view("m8[us]"), NAT)


def full_year(year: Floats) -> Floats:
    """Two-digit years, from 1950 to 2049; or, where they run on through 49, from 1900."""
    early = np.any(year == PIVOT) and np.any(year == PIVOT + 1)
    present = np.unique(year[year < 100])
    pivot = present[np.diff(present, append=present[:1] + 100).argmax()] if early else PIVOT
    return np.where(
        year < 100, year + np.where((year <= pivot) & (pivot < PIVOT + 1), 2000, 1900), year
    )


def _number(cells: pa.Array) -> Floats:
    cells = pc.replace_substring(cells, ",", ".")
    return np.array(
        pc.cast(pc.if_else(pc.equal(cells, ""), None, cells), pa.float64()).to_numpy(
            zero_copy_only=False
        )
    )


def _each(cells: pa.Array, function: Callable[[str], object], kind: pa.DataType) -> pa.Array:
    """Apply a function once to each distinct cell."""
    distinct = pc.dictionary_encode(pc.fill_null(cells, ""))
    return pa.array([function(text) for text in distinct.dictionary.to_pylist()], kind).take(
        distinct.indices
    )


def zone_offset(text: str) -> float | None:
    """Seconds east of UTC for "+01:00" or "EST"; None for nothing, infinite for the unknown."""
    if found := re.fullmatch(r"([+-])(\d\d?):?(\d\d)?", text):
        return (int(found[2]) * 3600 + int(found[3] or 0) * 60) * (1 if found[1] == "+" else -1)
    return 3600 * vocabulary.ZONES.get(text.upper(), np.inf) if text else None


def zone_offsets(cells: pa.Array) -> Floats:
    """`zone_offset` of each cell."""
    return np.array(_each(cells, zone_offset, pa.float64()).to_numpy(zero_copy_only=False))


def _clock(parts: Mapping[str, pa.Array]) -> tuple[Floats, Floats | None]:
    hour, minute, second = (
        np.nan_to_num(_number(parts[name])) for name in ("hour", "minute", "second")
    )
    halves = mask(pc.not_equal(parts["half"], ""))
    hour = np.where(halves, hour % 12 + 12 * mask(pc.equal(parts["half"], "pm")), hour)
    named, numeric = zone_offsets(parts["zone"]), zone_offsets(parts["offset"])
    offsets = np.where(np.isnan(numeric), named, numeric)
    seconds = np.where(
        (minute < 60) & (second <= 60) & ~np.isinf(offsets), hour * 3600 + minute * 60 + second, -1
    )
    return seconds, None if np.isnan(offsets).all() else offsets


def _extract(cells: pa.Array, pattern: str) -> dict[str, pa.Array]:
    found = pc.extract_regex(cells, pattern)
    return {
        field.name: pc.fill_null(part, "")
        for field, part in zip(found.type, found.flatten(), strict=True)
    }


def parse_clock(cells: pa.Array) -> tuple[Floats, Floats | None]:
    """A column of times of day, as seconds (negative where a cell is none), and their offsets."""
    parts = _extract(pc.utf8_lower(as_text(cells)), f"^{_CLOCK}$")
    seconds, offsets = _clock(parts)
    return np.where(mask(pc.equal(parts["hour"], "")), -1, seconds), offsets


def _spelt_out(text: str) -> str:
    """A date with a month's name, a quarter, a week or no separators, in numbers, year first."""
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    if found := re.fullmatch(r"(\d{4})[- ]?[qt]([1-4])|[qt]([1-4])[- ]?(\d{4})", text):
        return f"{found[1] or found[4]}-{3 * int(found[2] or found[3]) - 2}-1"
    if found := re.fullmatch(r"(\d{4})-?w(\d\d)", text):
        return str(pd.to_datetime(f"{found[1]} {found[2]} 1", format="%G %V %u", errors="coerce"))
    text = re.sub(
        r"^(\d{4})m(\d\d?)$", r"\1-\2", re.sub(r"^(\d{4})(\d\d)(\d\d)(?=[t ]\d)", r"\1-\2-\3", text)
    )
    text = re.sub(rf"^({'|'.join(vocabulary.WEEKDAYS)}|mar(?=\.? \d+ [a-z]))\b\.?,? ", "", text)
    text = re.sub(r"(?<=\d)(er|st|nd|rd|th)\b| (a|at)(?= \d)|,(?= )", "", text)
    found = re.fullmatch(
        r"(?:(\d{1,4})[-/. ]*)?([a-z]{3,9})\.?[-/. ]*(\d{1,4})(?:[-/. ]+(\d{2,4})\b(?![:h]))?(.*)",
        text,
    )
    if not found or found[2] not in vocabulary.MONTHS:
        found = re.fullmatch(r"(\d{4})[-/. ]*([a-z]{3,9})\.?", text)
        return (
            f"{found[1]}-{vocabulary.MONTHS[found[2]]}-1"
            if found and found[2] in vocabulary.MONTHS
            else text
        )
    before, after, last = found[1], found[3], found[4]
    day, year = (
        (after, last)
        if last
        else (after, before)
        if before and len(before) > 2
        else (before or "1", after)
    )
    return f"{year if len(year) > 2 else '_' + year}-{vocabulary.MONTHS[found[2]]}-{day}{found[5]}"


def _regularity(times: Times) -> float:
    """The share of intervals that are the usual one, counted in months where they are that long."""
    distinct = np.unique(times[~np.isnat(times)])
    gaps = np.diff(micros(distinct))
    if len(gaps) and gaps.min() >= 28 * DAY:
        gaps = np.diff(distinct.astype("M8[M]").view(np.int64))
    return float(np.unique(gaps, return_counts=True)[1].max() / len(gaps)) if len(gaps) else 0.0


def _decide(sheet: Sheet, column: int, readings: Mapping[str, Times]) -> str:
    """The order under which most cells are dates, or else the only one that gives a regular step."""
    counts = {order: int(np.count_nonzero(~np.isnat(times))) for order, times in readings.items()}
    best = [order for order, count in counts.items() if count == max(counts.values())]
    best = [
        order
        for k, order in enumerate(best)
        if not any(
            np.array_equal(readings[order], readings[other], equal_nan=True) for other in best[:k]
        )
    ]
    regular = {order: _regularity(readings[order]) for order in best} if len(best) > 1 else {}
    best = sorted(best, key=lambda order: -regular.get(order, 0))
    # Three years of the first of each month are not the first twelve days of three Januaries.
    if len(best) == 1 or (regular[best[0]] > 0.97 and regular[best[1]] < regular[best[0]] - 0.02):
        return best[0]
    first, second = readings[best[0]], readings[best[1]]
    row = int(((first != second) & ~np.isnat(first)).argmax())
    dates = [np.datetime64(times[row], "D").item() for times in (first, second)]
    meanings = " or ".join(
        f"{date.day} {calendar.month_name[date.month]} {date.year}" for date in dates
    )
    text = sheet.columns[column][row].as_py()
    raise sheet.fault(
        column, f'{text} may be {meanings}; set date_order = "{best[0]}" or "{best[1]}"', row
    )


def _from_text(sheet: Sheet, column: int, order: str | None) -> Stamps:
    cells = pc.utf8_lower(as_text(sheet.columns[column]))
    named = mask(
        pc.match_substring_regex(cells, r"^[^:]{0,8}[^\d\s:/.,+t-]|^\d{8}[t ]|^\d{4}[- ]?t\d$|^t\d")
    )
    short = np.zeros(len(cells), bool)
    if named.any():
        cells = _each(cells, _spelt_out, pa.string())
        short = mask(pc.starts_with(cells, "_"))
        cells = pc.utf8_ltrim(cells, "_")
    parts = _extract(pc.replace_substring(cells, ", ", " "), _STAMP)
    a, b, c = (_number(parts[name]) for name in "abc")
    seconds, offsets = _clock(parts)
    year_first = (pc.utf8_length(parts["a"]).to_numpy() > 2) | short
    monthly = np.isnan(c) & (year_first | (pc.utf8_length(parts["b"]).to_numpy() > 2))
    a = np.where(short, full_year(np.where(short, a, np.nan)), a)
    settled = compose(
        np.where(year_first, a, b), np.where(year_first, b, a), np.where(monthly, 1, c), seconds
    )
    open_ = ~year_first & ~monthly & ~np.isnan(a)
    if not open_.any():
        return Stamps(
            settled, offsets, "dates with month names" if named.any() else "dates, year first"
        )
    two_digits = pc.utf8_length(parts["c"]).to_numpy() <= 2
    year = np.where(two_digits, full_year(np.where(open_, c, np.nan)), c)
    readings = {"dmy": compose(year, b, a, seconds), "mdy": compose(year, a, b, seconds)}
    if two_digits[open_].all():
        readings["ymd"] = compose(full_year(np.where(open_, a, np.nan)), b, c, seconds)
    readings = {name: np.where(open_, times, settled) for name, times in readings.items()}
    order = order if order in readings else _decide(sheet, column, readings)
    form = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}[order]
    return Stamps(readings[order], offsets, f"dates, {form}")


def _from_decimal_years(years: Floats) -> Times:
    whole, step = (
        np.floor(years),
        np.nanmedian(np.diff(np.unique(years))) if len(years) > 1 else 1.0,
    )
    if step > 0.07:
        # A month is dated at its start or at its middle, and printed to a few decimals.
        twelfths = (years - whole) * 12
        starts = np.nanmedian(np.abs(twelfths - np.round(twelfths))) < 0.25 and step < 0.9
        month = np.round(twelfths) if starts else np.floor(twelfths) * (step < 0.9)
        return compose(whole + month // 12, month % 12 + 1, np.ones(len(years)))
    first, following = (
        compose(whole + k, np.ones(len(years)), np.ones(len(years))) for k in (0, 1)
    )
    seconds = (years - whole) * ((following - first) / np.timedelta64(1, "s"))
    times = first + (np.round(seconds / 60) * 60 * SECOND).astype("m8[us]")
    starts = step > 0.002 and np.nanmedian(np.abs((seconds / 86_400 + 0.5) % 1 - 0.5)) < 0.25
    return (
        (times + np.timedelta64(12 * starts, "h")).astype("M8[D]").astype("M8[us]")
        if step > 0.002
        else times
    )


def from_numbers(values: Floats) -> Stamps | None:
    """Years, decimal years, compact dates, Excel serials or Unix times, by their size."""
    seen = values[np.isfinite(values)]
    if not len(seen):
        return None
    low, high = np.quantile(seen, [0.02, 0.98], method="nearest")
    whole, ones = bool((seen % 1 == 0).all()), np.ones(len(values))
    values = np.where(np.isfinite(values), values, np.nan)
    if low >= 1 and high <= 2500:
        return (
            Stamps(compose(values, ones, ones), None, "years")
            if whole
            else Stamps(_from_decimal_years(values), None, "decimal years")
        )
    for digits in (6, 8, 10, 12, 14) if whole else ():
        if 10 ** (digits - 1) <= low and high < 2.2 * 10 ** (digits - 1):
            padded = values * 10.0 ** (14 - digits)
            year, month, day, hour, minute, second = (
                padded // 10.0**k % (10_000 if k == 10 else 100) for k in range(10, -1, -2)
            )
            clock = np.where((minute < 60) & (second < 60), hour * 3600 + minute * 60 + second, -1)
            times = compose(year, month, day if digits > 6 else ones, clock)
            if np.count_nonzero(~np.isnat(times)) >= 0.98 * len(seen):
                return Stamps(times, None, "compact dates")
    if low >= 1 and high <= 80_000:
        times = _EXCEL_EPOCH + (np.round(values * 86_400) * SECOND).astype("m8[us]")
        return Stamps(times, None, "Excel serial dates")
    size = max(abs(low), abs(high))
    for limit, scale in ((1e10, 1e6), (1e13, 1e3), (1e16, 1.0), (1e19, 1e-3)):
        if limit / 300 <= size < limit:
            return Stamps(
                np.round(values * scale).astype("m8[us]") + np.datetime64(0, "us"),
                np.zeros(len(values)),
                "Unix times",
            )
    return None


def _iso(cells: pa.Array) -> Stamps | None:
    """Arrow's own parser, where every cell is in one ISO form."""
    try:
        return Stamps(pc.cast(cells, pa.timestamp("us")).to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        pass
    try:
        utc = pc.cast(cells, pa.timestamp("us", "UTC")).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    ending = re.compile(r"(Z|[+-]\d\d(:?\d\d)?)$")
    tails = _each(
        pc.utf8_slice_codeunits(cells, -6),
        lambda tail: zone_offset(next(ending.finditer(tail or "Z"))[1]),
        pa.float64(),
    )
    offsets = np.array(tails.to_numpy(zero_copy_only=False))
    return Stamps(utc + (offsets * SECOND).astype("m8[us]"), offsets)


def parse_times(sheet: Sheet, column: int, options: Reading) -> Stamps:
    """One column as times."""
    cells = sheet.columns[column]
    if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        zone = getattr(cells.type, "tz", None)
        times = pc.cast(cells, pa.timestamp("us", zone), safe=False).to_numpy(zero_copy_only=False)
        return Stamps(times, np.zeros(len(times)) if zone else None, "times", zone)
    if options.time_format:
        texts, zoned = as_text(cells).to_pandas(), "%z" in options.time_format
        try:
            parsed = pd.to_datetime(texts, format=options.time_format, errors="coerce", utc=True)
        except ValueError as error:
            raise sheet.fault(column, f"time_format cannot be used: {error}") from None
        times = parsed.dt.tz_localize(None).to_numpy("M8[us]")
        return Stamps(times, np.zeros(len(times)) if zoned else None, options.time_format)
    if is_text(cells) and (stamps := _iso(cells)):
        return stamps
    cells = as_text(cells)
    numeric = pc.match_substring_regex(cells, r"^-?\d+([.,]\d*)?([eE]\+?\d+)?$")
    if mask(numeric).mean() > 0.5:
        return from_numbers(_number(pc.if_else(numeric, cells, ""))) or Stamps(
            np.full(len(cells), NAT)
        )
    years = pc.extract_regex(cells, r"^(?P<first>\d{4})[-/](?P<second>\d\d|\d{4})$")
    if years.null_count < len(cells) / 2:
        first, second = (_number(pc.fill_null(part, "")) for part in years.flatten())
        if np.nanmax(np.abs((second - first - 1) % 100)) == 0 and len(np.unique(first)) > 1:
            return Stamps(
                compose(first, np.ones(len(first)), np.ones(len(first))),
                None,
                "water years, by the year they start in",
            )
    return _from_text(sheet, column, options.date_order)


def seconds_to_delta(seconds: Floats | Ints) -> np.ndarray:
    """Seconds as a time difference."""
    return np.round(seconds * SECOND).astype("m8[us]")
