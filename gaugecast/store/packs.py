"""Finding a commit's rows: in its own file, or in a pack that `prune` made of many.

A pack is named LAST_FIRST_ID.parquet, after the commits that it spans. Its rows keep their keys.
"""

import re
import uuid
from collections.abc import Collection

import pyarrow as pa
import pyarrow.compute as pc

from gaugecast.store import parquet
from gaugecast.store.files import Files

_COMMIT = r"\d{8}-[0-9a-f]{8}"
FILE = re.compile(rf"(?P<last>{_COMMIT})(?:_(?P<first>{_COMMIT})_[0-9a-f]{{8}})?\.parquet")


def pack_name(commits: list[str]) -> str:
    """A new name for a pack of these commits."""
    return f"{max(commits)}_{min(commits)}_{uuid.uuid4().hex[:8]}"


def spans(column: pa.ChunkedArray) -> dict[str, tuple[int, int]]:
    """The first row and the number of rows of each value, in a column that holds them in runs."""
    encoded = pc.run_end_encode(column.combine_chunks())
    ends = encoded.run_ends.to_pylist()
    return {
        name: (first, end - first)
        for name, first, end in zip(encoded.values.to_pylist(), [0, *ends], ends, strict=False)
    }


class TableFiles:
    """The files of one table, `without` some. It holds the pack that it opened last."""

    def __init__(self, files: Files, table: str, without: Collection[str] = ()) -> None:
        self.files = files
        self.without = without
        self.folder = f"data/{table}"
        self._open: tuple[str, pa.Table, dict[str, tuple[int, int]]] = ("", pa.table({}), {})

    def _packs(self, commit: str) -> list[str]:
        found = filter(None, map(FILE.fullmatch, self.files.names(self.folder)))
        return [
            f"{self.folder}/{each[0]}"
            for each in found
            if (each["first"] or "~") <= commit <= each["last"]
            and f"{self.folder}/{each[0]}" not in self.without
        ]

    def rows(self, commit: str) -> tuple[str, pa.Table]:
        """The name of the file, and the commit's rows."""
        if commit not in self._open[2]:
            own = f"{self.folder}/{commit}.parquet"
            if own not in self.without and (data := self.files.read(own)) is not None:
                return own, parquet.parse(self.files, own, data)
            for name in self._packs(commit):
                pack = parquet.load(self.files, name)
                self._open = (
                    name,
                    pack,
                    spans(pack["commit"]) if "commit" in pack.column_names else {},
                )
                if commit in self._open[2]:
                    break
            else:
                raise parquet.damaged(self.files, own, "it is missing")
        name, pack, places = self._open
        return name, pack.slice(*places[commit])
