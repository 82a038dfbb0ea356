"""Tables as CSV that a spreadsheet opens safely."""

import re
from collections.abc import Callable
from typing import TextIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gaugecast.core.arrays import Texts, Times
from gaugecast.core.calendar import DAY, SECOND, micros, to_wall
from gaugecast.readers.dates.zones import utc_offset

# What a spreadsheet would run as a formula.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_INSTANTS = ("as_of", "recorded_at", "issued_at")
ROWS_AT_A_TIME = 200_000
TEXT = pa.large_string()


def _joined(separator: str, *columns: pa.Array | pa.Scalar) -> pa.Array:
    return pc.binary_join_element_wise(*columns, pa.scalar(separator, TEXT))


def _by_distinct(values: pd.Series | np.ndarray, write: Callable[..., str]) -> pa.Array:
    """Each value as text, a distinct one being written once; a missing one is empty."""
    codes, distinct = pd.factorize(values)
    texts = pa.array([*map(write, distinct.tolist()), ""], TEXT)
    return texts.take(np.where(codes < 0, len(distinct), codes))


def _time_texts(times: Times, zone: str | None, dates: bool | None = None) -> pa.Array:
    times = times.astype("M8[us]", copy=False)
    wall = to_wall(times, zone)
    known = micros(wall)[~np.isnat(times)]
    if dates is None:
        dates = zone is None and not (known % DAY).any()
    if dates:
        texts = pa.array(wall.astype("M8[D]"), from_pandas=True).cast(TEXT)
    else:
        stamps = wall if (known % SECOND).any() else wall.astype("M8[s]")
        texts = pc.binary_replace_slice(pa.array(stamps, from_pandas=True).cast(TEXT), 10, 11, "T")
    if zone:
        minutes = (micros(wall) - micros(times)) // (60 * SECOND)
        texts = _joined("", texts, _by_distinct(60 * minutes, utc_offset))
    return texts.fill_null("")


def write_times(times: Times, zone: str | None = None, dates: bool | None = None) -> Texts:
    """ISO 8601: bare dates where every time is midnight, and the offset where there is a zone."""
    return np.array(_time_texts(times, zone, dates).to_numpy(zero_copy_only=False), object)


def _text(cell: object) -> str:
    """A leading apostrophe keeps a text from being run as a formula."""
    text = str(cell)
    if _FORMULA.match(text):
        text = f"'{text}"
    if re.search(r'[",\n\r]', text):
        text = '"' + text.replace('"', '""') + '"'
    return text


def _numbers(column: pd.Series) -> pa.Array:
    """As Python writes them. Equal values share their text, but for the two zeros."""
    if column.dtype != np.float64:
        return pa.array(column.astype(str).where(column.notna(), "").tolist(), TEXT)
    values = column.to_numpy()
    negative_zero = (values == 0) & np.signbit(values)
    texts = _by_distinct(values + 0.0, repr)
    return pc.if_else(negative_zero, pa.scalar("-0.0", TEXT), texts)


def _times_by_series(table: pd.DataFrame, name: str) -> pa.Array:
    column = table[name]
    is_zoned = column.dt.tz is not None
    times = (column.dt.tz_convert(None) if is_zoned else column).to_numpy("M8[us]")
    if name in _INSTANTS or "series" not in table:
        return _time_texts(times, "UTC" if is_zoned else None)
    keys = pd.factorize(table["series"], use_na_sentinel=False)[0]
    zones = [None]
    if "zone" in table:
        codes, named = pd.factorize(table["zone"])
        zones += named.tolist()
        keys = keys * len(zones) + codes + 1
    order = np.argsort(keys, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    parts = [_time_texts(times[rows], zones[keys[rows[0]] % len(zones)] or None) for rows in groups]
    return pa.concat_arrays(parts).take(np.argsort(order, kind="stable"))


def _cells(table: pd.DataFrame, name: str) -> pa.Array:
    kind = table[name].dtype.kind
    if kind == "M":
        return _times_by_series(table, name)
    return _numbers(table[name]) if kind in "biuf" else _by_distinct(table[name], _text)


def write_csv(table: pd.DataFrame, file: TextIO) -> None:
    """Write a table. A `zone` column says in which zone each series' times are shown."""
    names = [name for name in table.columns if name != "zone"]
    file.write(",".join(map(_text, names)) + "\n")
    if table.empty:
        return
    columns = [_cells(table, name) for name in names]
    for start in range(0, len(table), ROWS_AT_A_TIME):
        lines = _joined(",", *(cells[start : start + ROWS_AT_A_TIME] for cells in columns))
        file.write("\n".join(lines.to_numpy(zero_copy_only=False)) + "\n")
