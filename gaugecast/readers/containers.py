"""Workbooks, Parquet, JSON and SQL, as sheets. A file is told by its content, not its ending."""

import datetime
import html
import io
import json
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gaugecast.config import Reading, Source
from gaugecast.errors import ReadError, UnreachableError
from gaugecast.readers.fetch import MEGABYTE, Blob, fetch
from gaugecast.readers.layout import find_layout
from gaugecast.readers.secrets import expand, hide
from gaugecast.readers.sheet import Sheet
from gaugecast.readers.text import HEAD_LINES, decode, from_rows, read_text

_OLE = b"\xd0\xcf\x11\xe0"


def _cell(value: object) -> str:
    """A typed cell as text that reads back exactly."""
    if isinstance(value, float):
        return "" if np.isnan(value) else repr(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):  # a workbook's times are a hair off the second
        value = (value + datetime.timedelta(microseconds=500_000)).replace(microsecond=0)
    if isinstance(value, list):
        return ",".join(map(_cell, value))
    return "" if value is None else str(value).strip()


def _workbook(blob: Blob, options: Reading) -> Iterator[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(blob.data))
        names = book.sheet_names
        if options.sheet is not None and options.sheet not in names:
            raise ReadError(f'{blob.name}: no sheet "{options.sheet}"; it has {", ".join(names)}')
        tables = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in ([options.sheet] if options.sheet else names)
        }
    except CalamineError as error:
        raise ReadError(
            f"{blob.name}: a damaged or locked workbook ({error}); save it again"
        ) from None
    sheets = {}
    for name, table in tables.items():
        rows = [[_cell(value) for value in row] for row in table]
        margin = min(
            (next(k for k, cell in enumerate(row) if cell) for row in rows if any(row)), default=0
        )
        rows = [row[margin:] for row in rows]
        try:
            sheets[name] = from_rows(
                blob.name, rows, find_layout(rows[:HEAD_LINES], blob.name), None
            )
        except ReadError:
            if options.sheet:
                raise
    if not sheets:
        raise ReadError(f"{blob.name}: no sheet holds rows of numbers or dates")
    name = max(sheets, key=lambda name: len(sheets[name]))
    rivals = [other for other, sheet in sheets.items() if 10 * len(sheet) > len(sheets[name])]
    if len(rivals) > 1:
        raise ReadError(
            f'{blob.name}: the sheets {", ".join(rivals)} all hold data; set sheet = "{name}" or another'
        )
    others = f" (the much shorter {', '.join(set(sheets) - {name})} left out)" * (len(sheets) > 1)
    sheets[name].notes.insert(0, f'workbook, sheet "{name}"{others}')
    yield sheets[name]


def _arrow(file: str, table: pa.Table, note: str) -> Sheet:
    if not table.num_rows:
        raise ReadError(f"{file}: the table has no rows")
    names, columns = [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        cells = column.combine_chunks()
        if pa.types.is_dictionary(cells.type):
            cells = cells.dictionary_decode()
        if not (pa.types.is_nested(cells.type) or pa.types.is_binary(cells.type)):
            names.append("index" if name.startswith("__index_level_") else name.strip())
            columns.append(
                pc.cast(cells, pa.string()) if pa.types.is_large_string(cells.type) else cells
            )
    return Sheet(file, names, columns, np.arange(table.num_rows) + 1, [note])


def _parquet(blob: Blob, options: Reading) -> Sheet:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(blob.data))
        if (
            8 * file.metadata.num_rows * file.metadata.num_columns
            > options.max_megabytes * MEGABYTE
        ):
            raise ReadError(
                f"{blob.name} unpacks to over {options.max_megabytes:g} MB; raise max_megabytes"
            )
        return _arrow(blob.name, file.read(), "Parquet")
    except (pa.ArrowException, OSError):
        raise ReadError(
            f"{blob.name}: the Parquet file is damaged or cut short; fetch it again"
        ) from None


def _records(file: str, records: Sequence[Mapping[str, object]], note: str) -> Sheet:
    names = list(dict.fromkeys(name for record in records for name in record))
    cells = {
        name: pa.array([_cell(record.get(name)) for record in records], pa.string())
        for name in names
    }
    return _arrow(file, pa.table(cells), note)


def _water_services(file: str, document: dict[str, object]) -> Sheet:
    """USGS WaterServices: a series for each site, and for each parameter where there are several."""
    blocks = pd.json_normalize(document, ["value", "timeSeries"], max_level=1).to_dict("records")
    rows, units = [], {}
    kinds = {block["name"].split(":", 2)[-1] for block in blocks}
    for block in blocks:
        site, code = block["sourceInfo.siteCode"][0]["value"], block["name"].split(":", 2)[-1]
        for number, method in enumerate(block["values"]):
            name = (
                site
                + f".{code.removesuffix(':00000')}" * (len(kinds) > 1)
                + f".{number + 1}" * (number > 0)
            )
            units[name] = html.unescape(block["variable.unit"]["unitCode"])
            for point in method["value"]:
                absent = float(point["value"]) == block["variable.noDataValue"]
                value, flag = None if absent else point["value"], point["qualifiers"]
                rows.append(
                    {"series": name, "time": point["dateTime"], "value": value, "flag": flag}
                )
    sheet = _records(file, rows, "USGS WaterServices JSON")
    sheet.units.update(units)
    return sheet


def _longest_records(document: object) -> list[Mapping[str, object]]:
    """The longest list of objects anywhere in a document, or an object of equal lists."""
    if isinstance(document, list):
        if document and all(isinstance(item, dict) for item in document):
            return list(pd.json_normalize(document).to_dict("records"))
        if document and all(isinstance(item, list) for item in document):
            return [{f"column{k + 1}": cell for k, cell in enumerate(row)} for row in document]
    if not isinstance(document, dict):
        return []
    lists = [
        value
        for value in document.values()
        if isinstance(value, list) and value and not isinstance(value[0], dict | list)
    ]
    if len(lists) == len(document) > 1 and len(set(map(len, lists))) == 1:
        return [dict(zip(document, row, strict=True)) for row in zip(*lists, strict=True)]
    return max(map(_longest_records, document.values()), key=len, default=[])


def _json(file: str, data: bytes) -> Sheet:
    try:
        try:
            document = json.loads(data)
        except json.JSONDecodeError as error:
            if "Extra data" not in error.msg:
                raise
            document = [json.loads(line) for line in data.splitlines() if line.strip()]
    except json.JSONDecodeError as error:
        raise ReadError(
            f"{file}: the JSON is damaged or cut short at line {error.lineno}: {error.msg}"
        ) from None
    except RecursionError:
        raise ReadError(f"{file}: the JSON is nested too deep to be a table") from None
    if (
        isinstance(document, dict)
        and isinstance(document.get("value"), dict)
        and "timeSeries" in document["value"]
    ):
        try:
            return _water_services(file, document)
        except (KeyError, IndexError, TypeError) as error:
            raise ReadError(f"{file}: not whole WaterServices JSON (at {error})") from None
    if not (records := _longest_records(document)):
        raise ReadError(
            f'{file}: the JSON holds no list of records such as {{"time": ..., "value": ...}}'
        )
    return _records(file, records, "JSON records")


def _query(source: Source, sql: str) -> Sheet:
    import sqlalchemy

    name = hide(source.path, source.path)
    try:
        url = sqlalchemy.make_url(expand(source.path))
        if url.get_backend_name() == "sqlite" and url.database and not url.query:
            # Read-only, or a mistyped path would create an empty database.
            url = url.set(database=f"file:{url.database}", query={"mode": "ro", "uri": "true"})
        engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
        with engine.connect() as connection:  # never committed, so a query cannot write
            result = connection.exec_driver_sql(
                expand(sql), execution_options={"no_parameters": True}
            )
            records = [{str(key): value for key, value in row.items()} for row in result.mappings()]
    except ImportError as error:
        raise ReadError(
            f"{name}: the database driver is missing; pip install {error.name}"
        ) from None
    except sqlalchemy.exc.SQLAlchemyError as error:
        cause = hide(str(getattr(error, "orig", None) or error), source.path, sql).splitlines()[0]
        kind = UnreachableError if "connect" in cause.lower() else ReadError
        raise kind(f"{name}: the query failed ({cause})") from None
    return _records(name, records, "SQL query")


def sheets(source: Source) -> Iterator[Sheet]:
    """The table of each file of a source, or that of its query."""
    if source.sql:
        yield _query(source, source.sql)
        return
    for blob in fetch(source):
        if blob.data.startswith((_OLE, b"PK\x03\x04")):
            yield from _workbook(blob, source)
        elif blob.data.startswith(b"PAR1"):
            yield _parquet(blob, source)
        else:
            data, encoding = decode(blob, source.encoding)
            start = data[:400].lstrip()
            if start.startswith(b"{") or (
                start.startswith(b"[") and start[1:].lstrip()[:1] in b"{[]"
            ):
                yield _json(blob.name, data)
            else:
                yield read_text(blob.name, data, encoding, source)
