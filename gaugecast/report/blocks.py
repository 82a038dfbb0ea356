"""What a page is made of: sections of charts, tables and text."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaugecast.charts.chart import Chart, Mark
from gaugecast.report.outlook import number
from gaugecast.report.records import Series
from gaugecast.store.tables import Table

# A longer table is cut, and says how to get the rest.
MAX_ROWS = 60
EVIDENCE = ("test", "statistic", "threshold", "p_value", "verdict", "detail")


@dataclass(frozen=True)
class Grid:
    """A table of texts. `numeric` columns are set to the right, and a `folded` one starts
    closed."""

    title: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    folded: bool = False
    rest: str = ""


@dataclass(frozen=True)
class Formula:
    """Text whose lines and spaces are kept."""

    text: str


Block = Chart | Grid | Formula | str


@dataclass(frozen=True)
class Section:
    """A heading, and what stands under it. A text is a paragraph."""

    title: str
    blocks: Sequence[Block]


def band(x: np.ndarray, low: np.ndarray, high: np.ndarray, label: str) -> Mark:
    """An interval, pale enough for a line to show over it."""
    return Mark("band", x, low, label, "blue", high, 0.18)


def _cells(series: Series, values: np.ndarray) -> list[str]:
    if values.dtype.kind == "M":
        return [series.calendar.show(time) for time in values]
    if values.dtype.kind == "b":
        return ["yes" if value else "no" for value in values]
    return [number(value) if values.dtype.kind == "f" else str(value) for value in values]


def grid(
    series: Series,
    title: str,
    table: Table,
    names: Sequence[str] = (),
    rows: np.ndarray | None = None,
    folded: bool = False,
) -> list[Grid]:
    """A stored table, or some columns and rows of it, less any blank column. None if no row."""
    names = names or list(table)
    picked = np.arange(len(table[names[0]])) if rows is None else np.flatnonzero(rows)
    cells = {
        name: _cells(series, table[name][picked[:MAX_ROWS]]) for name in names if name in table
    }
    cells = {name: own for name, own in cells.items() if any(own)}
    numeric = [table[name].dtype.kind in "fi" for name in cells]
    if not cells:
        return []
    rest = ""
    if len(picked) > MAX_ROWS:
        rest = f"And {len(picked) - MAX_ROWS:,} more rows, which gaugecast export prints."
    head = [name.replace("_", " ") for name in cells]
    return [Grid(title, head, list(zip(*cells.values(), strict=True)), numeric, folded, rest)]
