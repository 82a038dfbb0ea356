"""A table as a container gave it: named columns, not yet interpreted."""

import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gaugecast.analysis.arrays import Ints, Mask
from gaugecast.errors import ReadError

# How many cells of a column are looked at to guess what it holds.
SAMPLE = 300


def plain(text: str) -> str:
    """A name without case, accents or punctuation, for comparing."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.sub(
        r"[\W_]+", " ", "".join(c for c in letters if not unicodedata.combining(c))
    ).strip()


def is_text(cells: pa.Array) -> bool:
    """Whether a column holds strings."""
    return bool(pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type))


def mask(cells: pa.Array) -> Mask:
    """A boolean column as an array, with nothing for false."""
    return np.asarray(pc.fill_null(cells, False).to_numpy(zero_copy_only=False), bool)


def as_text(cells: pa.Array) -> pa.Array:
    """Any column as strings, an absent cell as an empty one."""
    return pc.fill_null(cells if is_text(cells) else pc.cast(cells, pa.string()), "")


def spread(cells: pa.Array) -> pa.Array:
    """Some filled cells from all along a column, as strings."""
    picked = as_text(
        cells.take(np.linspace(0, len(cells) - 1, min(len(cells), SAMPLE)).astype(int))
    )
    picked = picked.filter(pc.not_equal(picked, ""))
    if len(picked) < min(len(cells), SAMPLE) // 4:
        filled = as_text(cells)
        picked = filled.filter(pc.not_equal(filled, ""))[:SAMPLE]
    return picked


@dataclass(frozen=True)
class Sheet:
    """Columns of one length. `lines` gives each row's line in the file; `notes` say how it was read.

    `delimiter` is set where the cells were written as text by a person or a program with a locale.
    """

    file: str
    names: list[str]
    columns: list[pa.Array]
    lines: Ints
    notes: list[str] = field(default_factory=list)
    delimiter: str | None = None
    headed: bool = True
    units: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str, option: str) -> int:
        """The column that the user named: as written, else in any case, else by its number."""
        for same in (str, str.casefold, plain):
            found = [k for k, own in enumerate(self.names) if same(own) == same(name.strip())]
            if found:
                return found[0]
        if name.isdigit() and 1 <= int(name) <= len(self.names):
            return int(name) - 1
        shown = ", ".join(self.names[:30]) + (", ..." if len(self.names) > 30 else "")
        raise ReadError(f'{self.file}: no column "{name}" for {option}; the columns are {shown}')

    def keep(self, rows: Mask) -> "Sheet":
        """Only these rows."""
        columns = [column.filter(pa.array(rows)) for column in self.columns]
        return Sheet(
            self.file,
            self.names,
            columns,
            self.lines[rows],
            self.notes,
            self.delimiter,
            self.headed,
            self.units,
        )

    def fault(self, column: int, problem: str, row: int | None = None) -> ReadError:
        """An error that names the file, the column and the line."""
        line = "" if row is None else f"line {self.lines[row]}, "
        return ReadError(f'{self.file}: {line}column "{self.names[column]}": {problem}')
