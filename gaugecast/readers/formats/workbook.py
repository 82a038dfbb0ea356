"""Excel and OpenDocument workbooks."""

import io
from collections.abc import Iterator
from typing import TYPE_CHECKING

from gaugecast.config.source import ReadOptions
from gaugecast.errors import ReadError
from gaugecast.readers.formats.delimited import HEAD_LINES, from_rows
from gaugecast.readers.sources.files import Blob
from gaugecast.readers.tables.cells import is_datum
from gaugecast.readers.tables.layout import find_layout
from gaugecast.readers.tables.sheet import Sheet, listed, write_cell

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

# A sheet with under this share of the longest one's rows is a summary or a legend.
MINOR_SHEET = 0.1
Rows = list[list[str]]


def is_workbook(data: bytes) -> bool:
    """Whether a file is an OLE container, or a zip that was not unpacked."""
    return data.startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04"))


def _rows(sheet: "CalamineSheet") -> Rows:
    """The cells as text from the first column in use, a merged name over each of its columns."""
    rows = [list(map(write_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
    starts = [next(k for k, cell in enumerate(row) if cell) for row in rows if any(row)]
    margin = min(starts, default=0)
    for (top, left), (_, right) in sheet.merged_cell_ranges or ():
        row = rows[top] if top < min(len(rows), HEAD_LINES) else []
        # What is merged from the first column on is a title.
        if margin < left < len(row) and not is_datum(row[left]):
            for column in range(left, min(right + 1, len(row))):
                row[column] = row[left]
    return [row[margin:] for row in rows]


def _tables(blob: Blob, wanted: str | None) -> tuple[dict[str, Rows], list[str]]:
    """The rows of the sheet that is wanted, or else of the visible ones; and the hidden ones."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(blob.data))
        if wanted and wanted not in book.sheet_names:
            raise ReadError(f'{blob.name}: no sheet "{wanted}"; it has {listed(book.sheet_names)}')
        visible = SheetVisibleEnum.Visible
        shown = [own.name for own in book.sheets_metadata if own.visible == visible]
        hidden = [] if wanted else [name for name in book.sheet_names if name not in shown]
        names = [wanted] if wanted else shown
        return {name: _rows(book.get_sheet_by_name(name)) for name in names}, hidden
    except CalamineError as error:
        raise ReadError(
            f"{blob.name}: a damaged or locked workbook ({error}); save it again"
        ) from None


def read_workbook(blob: Blob, options: ReadOptions) -> Iterator[Sheet]:
    """The one sheet that holds the record."""
    tables, hidden = _tables(blob, options.sheet)
    sheets = {}
    for name, rows in tables.items():
        try:
            layout = find_layout(rows[:HEAD_LINES], blob.name)
            sheets[name] = from_rows(blob.name, rows, layout, None)
        except ReadError:
            if len(tables) == 1 and not hidden:
                raise
    if not sheets:
        advice = f'; set sheet = "{hidden[0]}" to read that hidden one' if hidden else ""
        raise ReadError(f"{blob.name}: no sheet holds rows of numbers or dates{advice}")
    name = max(sheets, key=lambda name: len(sheets[name]))
    sheet = sheets[name]
    major = [other for other in sheets if len(sheets[other]) > MINOR_SHEET * len(sheet)]
    if len(major) > 1:
        raise ReadError(
            f"{blob.name}: the sheets {listed(major)} all hold data; "
            f'set sheet = "{name}" or another'
        )
    minor = [other for other in sheets if other != name]
    left_out = f" (the much shorter {listed(minor)} left out)" if minor else ""
    sheet.notes.insert(0, f'workbook, sheet "{name}"{left_out}')
    if hidden:
        sheet.notes.append(f"left out the hidden {listed(hidden)}")
    yield sheet
