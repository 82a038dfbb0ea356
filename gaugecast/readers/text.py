"""Delimited text: its encoding, its delimiter, and its cells."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from gaugecast.config import Reading
from gaugecast.errors import ReadError
from gaugecast.readers.fetch import Blob
from gaugecast.readers.layout import Layout, filled, find_layout, is_comment, is_datum
from gaugecast.readers.sheet import Sheet

# The layout is decided on this many lines, or on as many as fit in this many bytes.
HEAD_LINES = 1000
HEAD_BYTES = 4_000_000
SPACES = " "
_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", SPACES: "spaces"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLANKS = " \t\u00a0\u202f\u200b\ufeff\u3000"


def _encoding(data: bytes) -> str:
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), None):
        return marked
    head = data[:4000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.isascii() or data.decode("utf-8")
    except UnicodeDecodeError:
        return "windows-1252"
    return "utf-8"


def decode(blob: Blob, encoding: str | None) -> tuple[bytes, str]:
    """The file as UTF-8 with plain line ends, and the name of its encoding."""
    data, name = blob.data, encoding or _encoding(blob.data)
    binary = ReadError(f"{blob.name}: a binary file, and none of xlsx, xls, Parquet, gzip or zip")
    try:
        if name != "utf-8" or encoding:
            data = data.decode(name).encode()
    except LookupError:
        raise ReadError(f'"{name}" is not an encoding; try "utf-8" or "windows-1252"') from None
    except UnicodeError as error:
        if b"\x00" in data and not name.startswith(("utf-16", "utf-32")):
            raise binary from None
        raise ReadError(f"{blob.name}: not whole {name} text ({error}); set encoding") from None
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    if re.search(rb"[\x00-\x08\x0e-\x19]", data[:65536]):
        raise binary
    if b"\x00" in data:
        raise ReadError(
            f"{blob.name}: the text runs into zero bytes, as after an interrupted write"
        )
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data or data.isspace():
        raise ReadError(f"{blob.name}: the file is empty")
    if re.match(rb"(?i)\s*<(!doctype|html|\?xml)", data[:200]):
        raise ReadError(
            f"{blob.name}: a web page or XML, not a table; check the address or the export"
        )
    return data, name


def _split(lines: Iterable[str], delimiter: str) -> Iterable[list[str]]:
    """One row for each line. A quoted cell that spans lines leaves empty rows after its own."""
    if delimiter == SPACES:
        for line in lines:
            yield [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
        return
    reader, done = (
        csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True),
        0,
    )
    for row in reader:
        yield [cell.strip(_BLANKS + "\n") for cell in row]
        yield from ([] for _ in range(reader.line_num - done - 1))
        done = reader.line_num


def _delimiter(lines: Sequence[str]) -> str:
    """The delimiter that cuts most lines into the same number of cells, with data among them."""
    body = [line for line in lines if re.search(r"\d", line) and not is_comment([line.lstrip()])]
    body = body[len(body) // 2 :][:200]
    scores = {}
    for delimiter in ("\t", ";", "|", ",", SPACES):
        try:
            rows = [row for row in _split(body, delimiter) if row]
        except csv.Error:
            continue
        cut = [row for row in rows if len(row) > 1 and any(map(is_datum, row))]
        if len(cut) > 0.6 * len(rows):
            cells = [cell for row in cut[:30] for cell in row if cell]
            scores[delimiter] = sum(map(is_datum, cells)) / len(cells)
    rare = next((mark for mark in "\t;|" if mark in scores), None)
    if rare or SPACES not in scores or "," not in scores:
        return rare or next(iter(scores), ",")
    # Both cut the lines: "2020-01-01 12,5" has decimal commas, "2020-01-01 00:00,12" has not.
    decimal = all(
        re.fullmatch(r"([^,]*[ \t][-+]?\d+,\d+)*([ \t][^,]*)?[ \t]*", line)
        for line in body
        if "," in line
    )
    return (
        SPACES
        if decimal and not any(re.search(r"[^\d\s],|,[^\d\s]", line) for line in lines[:1])
        else ","
    )


def _fast(body: pa.Buffer, width: int, delimiter: str) -> list[pa.Array] | None:
    """The columns by Arrow's parser; None where some row has another width."""
    names = [str(k) for k in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body),
            arrow_csv.ReadOptions(column_names=names, block_size=1 << 22),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return [pc.utf8_trim(column, _BLANKS + '"').combine_chunks() for column in table.columns]


def _join_stamps(rows: list[list[str]]) -> list[list[str]]:
    """Rejoin a date and its time of day, where spaces parted them under one name."""
    heads = [row for row in rows if row and not any(map(is_datum, row))]
    clock = re.compile(r"\d\d?:\d\d\S*")
    data = next((row for row in reversed(rows) if any(map(clock.fullmatch, row[1:]))), None)
    if not data or not heads or len(heads[-1]) != len(data) - 1:
        return rows
    at = next(k for k, cell in enumerate(data) if k and clock.fullmatch(cell))
    return [
        [*row[: at - 1], f"{row[at - 1]} {row[at]}", *row[at + 1 :]]
        if len(row) > at and clock.fullmatch(row[at])
        else row
        for row in rows
    ]


def from_rows(
    file: str, rows: Sequence[Sequence[str]], layout: Layout, delimiter: str | None
) -> Sheet:
    """A sheet from rows of any width. Comments and empty rows are passed over."""
    width, kept, lines = len(layout.names), [], []
    for number, row in enumerate(rows[layout.first :], layout.first + 1):
        if not any(row) or is_comment(row):
            continue
        if filled(row) > width and is_datum(row[0]):
            raise ReadError(
                f"{file}: line {number} has {filled(row)} cells where the table has {width}; if its "
                "numbers hold commas, quote them or save the file with semicolons"
            )
        kept.append([*row[:width], *[""] * (width - len(row))])
        lines.append(number)
    columns = [pa.array(column, pa.string()) for column in zip(*kept, strict=True)]
    return _sheet(file, layout, columns, np.array(lines), delimiter)


def _sheet(
    file: str, layout: Layout, columns: list[pa.Array], lines: np.ndarray, delimiter: str | None
) -> Sheet:
    units = {
        name: unit.strip("()[]")
        for name, unit in zip(layout.names, layout.units, strict=True)
        if unit
    }
    notes = [f"data from line {layout.first + 1}" + ("" if layout.headed else ", with no header")]
    return Sheet(file, layout.names, columns, lines, notes, delimiter, layout.headed, units)


def _check_rows(
    file: str, rows: Sequence[Sequence[str]], layout: Layout, delimiter: str, ended: bool
) -> None:
    """Refuse short rows where they can only be damage, or would shift values between columns."""
    data = [
        (k, row) for k, row in enumerate(rows) if k >= layout.first and row and is_datum(row[0])
    ]
    if not data:
        return
    width, count = Counter(len(row) for _, row in data).most_common(1)[0]
    (last, final), short = data[-1], [k for k, row in data if len(row) < width]
    if (
        not ended
        and last == len(rows) - 1
        and len(final) < width
        and count >= 0.9 * (len(data) - 1)
    ):
        raise ReadError(
            f"{file}: line {last + 1} stops short, so the file looks truncated; fetch it again"
        )
    inner = [k for k in short if k != last and len(rows[k]) > 1]
    if delimiter == SPACES and inner and width > 2:
        raise ReadError(
            f"{file}: line {inner[0] + 1} has {len(rows[inner[0]])} cells where others have {width}, and "
            "spaces cannot show which is empty; write NA in it"
        )


def read_text(file: str, data: bytes, encoding: str, options: Reading) -> Sheet:
    """The table of a decoded text file."""
    head = data[:HEAD_BYTES].split(b"\n", HEAD_LINES)
    head = head[:-1] if len(head) > HEAD_LINES or len(data) > HEAD_BYTES else head
    lines = [line.decode(errors="replace") for line in head]
    declared = re.fullmatch(r'(?i)"?sep=(.)"?\s*', lines[0]) if lines else None
    delimiter = options.delimiter or (declared[1] if declared else _delimiter(lines))
    try:
        # Each line is cut alone here, so that a stray quote in a title swallows nothing.
        rows = [next(iter(_split([line], delimiter)), []) for line in lines]
        layout = find_layout(_join_stamps(rows) if delimiter == SPACES else rows, file)
        start = sum(len(line) + 1 for line in head[: layout.first])
        stop = len(data) - len(data[-200:]) + len(data[-200:].rstrip(b"\n"))
        columns = None
        if delimiter != SPACES and delimiter.isascii():
            columns = _fast(pa.py_buffer(data)[start:stop], len(layout.names), delimiter)
        if columns and len(columns[0]) == data.count(b"\n", start, stop) + 1:
            sheet = _sheet(
                file, layout, columns, np.arange(len(columns[0])) + layout.first + 1, delimiter
            )
        else:
            rest = data[start:].decode().split("\n")
            rows = [*rows[: layout.first], *_split(rest, delimiter)]
            rows = _join_stamps(rows) if delimiter == SPACES else rows
            _check_quotes(file, rows)
            _check_rows(file, rows, layout, delimiter, data.endswith(b"\n"))
            sheet = from_rows(file, rows, layout, delimiter)
    except csv.Error as error:
        raise ReadError(f"{file}: {error}; look for a quote that is never closed") from None
    sheet.notes.insert(0, f"{encoding} text, separated by {_NAMES.get(delimiter, repr(delimiter))}")
    return sheet


def _check_quotes(file: str, rows: Sequence[Sequence[str]]) -> None:
    for number, row in enumerate(rows, 1):
        if any(re.search(r"\n\d[\d/.-]{5,}[^\n]*[,;\t|]", cell) for cell in row if "\n" in cell):
            raise ReadError(
                f"{file}: a quote opened on line {number} swallows the rows after it; close it"
            )
