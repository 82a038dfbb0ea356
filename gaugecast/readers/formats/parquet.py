"""Parquet, as pandas, Polars, Spark and R write it."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from gaugecast.config.source import ReadOptions
from gaugecast.errors import ReadError
from gaugecast.readers.exceptions import NoRowsError
from gaugecast.readers.formats.arrow_csv import arrow_reader
from gaugecast.readers.sources.files import Blob, check_size
from gaugecast.readers.tables.sheet import Sheet, distinct_names


def is_parquet(data: bytes) -> bool:
    """Whether a file starts as Parquet does."""
    return data.startswith(b"PAR1")


def _period_frequency(field: pa.Field) -> str | None:
    """The frequency of pandas periods, whether or not pandas has made its type known to Arrow."""
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return str(field.type.freq)
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    return None


def _plain_cells(field: pa.Field, cells: pa.Array) -> pa.Array | None:
    """A column as times, numbers or strings; None for one that a table's cell cannot hold."""
    cells = getattr(cells, "storage", cells)
    if frequency := _period_frequency(field):
        ordinals = cells.fill_null(pd.NaT.value).to_numpy()
        periods = pd.PeriodIndex.from_ordinals(ordinals, freq=frequency)
        return pa.array(periods.asfreq("us", "start").asi8.view("M8[us]"), from_pandas=True)
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if pa.types.is_string_view(cells.type):  # older Arrow has no cast from it
        return pa.array(cells.to_pylist(), pa.string())
    if pa.types.is_large_string(cells.type):
        return cells.cast(pa.string())
    if pa.types.is_float16(cells.type):
        return cells.cast(pa.float32())
    if pa.types.is_nested(cells.type) or "binary" in str(cells.type):
        return None
    return cells


def read_parquet(blob: Blob, options: ReadOptions) -> Iterator[Sheet]:
    """The table of a Parquet file."""
    from pyarrow import parquet

    try:
        # In nanoseconds, Spark's INT96 times wrap round outside the years 1677 to 2262.
        file = parquet.ParquetFile(arrow_reader(blob.data), coerce_int96_timestamp_unit="us")
        size = 8 * file.metadata.num_rows * file.metadata.num_columns
        check_size(blob.name, size, options, "unpacks to")
        table = file.read()
        table.validate(full=True)
    except (pa.ArrowException, OSError):
        raise ReadError(
            f"{blob.name}: the Parquet file is damaged or cut short; fetch it again"
        ) from None
    if not table.num_rows:
        raise NoRowsError(f"{blob.name}: the table has no rows")
    names = []
    columns = []
    for field, column in zip(table.schema, table.columns, strict=True):
        if (cells := _plain_cells(field, column.combine_chunks())) is not None:
            is_index = field.name.startswith("__index_level_")
            names.append("index" if is_index else field.name.strip())
            columns.append(cells)
    if not columns:
        raise ReadError(f"{blob.name}: every column is nested or binary; save it as a flat table")
    lines = np.arange(table.num_rows) + 1
    yield Sheet(blob.name, distinct_names(names), columns, lines, ["Parquet"])
