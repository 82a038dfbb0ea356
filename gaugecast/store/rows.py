"""Where a series' rows lie, and how new rows are laid after those that still hold.

A pointer lists commits, as in "c1:298 c2 c3": the first 298 of the series' rows in the file of c1,
then all of its rows in c2 and c3. So a night that adds one value stores one row.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from gaugecast.core.arrays import Ints
from gaugecast.store import packs, parquet
from gaugecast.store.files import Files
from gaugecast.store.runs import Run
from gaugecast.store.tables import ADDED_COLUMNS, KEYS, TABLES, Columns, length

# Past this many pieces, the latest are merged, so that reading a series opens few files.
MAX_PIECES = 12


@dataclass(frozen=True)
class Rows:
    """A table of one result: the stored rows that it keeps, and the new ones that follow them."""

    new: Columns = field(default_factory=dict)
    kept: str = ""


@dataclass(frozen=True)
class StoredRows:
    """A series' rows as read, with each piece of their pointer and its number of rows."""

    columns: dict[str, np.ndarray]
    pieces: tuple[tuple[str, int], ...] = ()

    def __len__(self) -> int:
        return length(self.columns)

    @property
    def pointer(self) -> str:
        """Where the rows lie."""
        return " ".join(piece for piece, _ in self.pieces)

    def _shared(self, columns: dict[str, np.ndarray]) -> int:
        """How many of the first rows are the same."""
        count = min(len(self), length(columns))
        same = np.ones(count, bool)
        for name, new in columns.items() if count else ():
            old = self.columns[name][:count]
            new = new[:count]
            same &= (old == new) | (
                np.isnan(old) & np.isnan(new) if old.dtype.kind == "f" else False
            )
        return count if same.all() else int(same.argmin())

    def changed_to(self, columns: dict[str, np.ndarray]) -> Rows:
        """What must be written for the table to become this."""
        shared = self._shared(columns)
        total = length(columns)
        pieces = []
        kept = 0
        crowded = len(self.pieces) >= MAX_PIECES and shared < total
        for piece, size in self.pieces:
            # Only pieces that dwarf all that follows are worth keeping apart.
            if kept == shared or (crowded and size < 2 * (total - kept - size)):
                break
            taken = min(size, shared - kept)
            pieces.append(piece if taken == size else f"{piece.partition(':')[0]}:{taken}")
            kept += taken
        return Rows({name: values[kept:] for name, values in columns.items()}, " ".join(pieces))


def gather(
    files: Files, table: str, wanted: Sequence[tuple[str, str]], without: Collection[str] = ()
) -> tuple[pa.Table, list[list[tuple[str, int]]]]:
    """The rows at each (series, pointer) in turn, without their keys; and the size of each
    piece. They are read as if the files named in `without` were gone."""
    parts = [pa.schema(TABLES[table]).empty_table()]
    asked: dict[str, set[str]] = {}
    for series, pointer in wanted:
        for piece in pointer.split():
            asked.setdefault(piece.partition(":")[0], set()).add(series)
    places = {}
    offset = 0
    shelf = packs.TableFiles(files, table, without)
    for commit, names in sorted(asked.items()):
        name, part = shelf.rows(commit)
        complete = {*KEYS, *TABLES[table]} - ADDED_COLUMNS <= set(part.column_names)
        spans = packs.spans(part["series"]) if complete else {}
        if not names <= spans.keys():
            raise parquet.damaged(files, name, "rows are missing from it")
        part = part.drop_columns(list(KEYS))
        if len(names) < len(spans):  # hold only what was asked for
            spans = {series: spans[series] for series in names}
            part = part.take(_ranges(list(spans.values())))
        for series, (_, size) in spans.items():
            places[commit, series] = (offset, size)
            offset = offset + size
        parts.append(part)
    picked = []
    sizes = []
    for series, pointer in wanted:
        own = []
        for piece in pointer.split():
            commit, _, count = piece.partition(":")
            first, size = places[commit, series]
            picked.append((first, int(count or size)))
            own.append((piece, int(count or size)))
        sizes.append(own)
    whole = pa.concat_tables(parts, promote_options="default").combine_chunks()
    rows = whole.take(_ranges(picked))
    # A file has the interval levels of all its series, not only of those asked for.
    unused = [
        n for n in rows.column_names if n not in TABLES[table] and rows[n].null_count == len(rows)
    ]
    return rows.drop_columns(unused), sizes


def _ranges(spans: Sequence[tuple[int, int]]) -> Ints:
    firsts, sizes = np.array(spans, np.int64).reshape(-1, 2).T
    return np.asarray(np.repeat(firsts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum()))


def read_rows(files: Files, table: str, wanted: Sequence[tuple[str, str]]) -> list[StoredRows]:
    """The rows at each (series, pointer), as arrays."""
    rows, sizes = gather(files, table, wanted)
    arrays = {name: rows[name].to_numpy() for name in rows.column_names}
    held = []
    first = 0
    for pieces in sizes:
        stop = first + sum(size for _, size in pieces)
        held.append(
            StoredRows({name: values[first:stop] for name, values in arrays.items()}, tuple(pieces))
        )
        first = stop
    return held


def rows_of_runs(files: Files, table: str, runs: Sequence[Run | None]) -> list[StoredRows]:
    """A table of each run. It is empty where there is no run, or the run did not produce it."""
    wanted = [(run.series, run.pointers.get(table, "")) if run else ("", "") for run in runs]
    return read_rows(files, table, wanted)
