"""Taking a table of many series apart: a long one, a wide one, or one with a MultiIndex."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from gaugecast.config.patterns import choose
from gaugecast.core.series import Neighbours
from gaugecast.errors import DataError
from gaugecast.ingest.inputs import expand_names

# The columns of the series, the time and the value: ours, and statsforecast's.
LONG_LAYOUTS = (("series", "time", "value"), ("unique_id", "ds", "y"))
TIME_COLUMNS = ("time", "ds", "date")


@dataclass(frozen=True)
class Table:
    """The series by their keys; and for a long table, each one's rows, by time."""

    series: dict[Hashable, pd.Series]
    rows: dict[Hashable, pd.DataFrame] = field(default_factory=dict)

    def named(self, names: Sequence[str], own: Hashable) -> dict[str, pd.Series]:
        """What these names mean for one series: a column of its own rows, or other series."""
        by_name = {str(key): y for key, y in self.series.items()}
        found = {}
        for name in expand_names(names, by_name, str(own)):
            if own in self.rows and name in self.rows[own]:
                found[name] = self.rows[own][name]
            else:
                found[name] = by_name[choose(list(by_name), [name])[0]]
        return found


def names_in(given: Neighbours | str | Sequence[str]) -> list[str]:
    """The names of series that an argument holds, if it holds names and not data."""
    if isinstance(given, str):
        return [given]
    if isinstance(given, list | tuple) and all(isinstance(each, str) for each in given):
        return list(given)
    return []


def is_table(y: object) -> bool:
    """Whether an argument holds many series."""
    return isinstance(y, pd.DataFrame) or isinstance(getattr(y, "index", None), pd.MultiIndex)


def _holds_times(values: pd.Index | pd.Series) -> bool:
    kind = pd.api.types.infer_dtype(values)
    return kind in ("datetime64", "datetime", "date", "period")


def _as_times(column: pd.Series) -> pd.Index:
    if pd.api.types.infer_dtype(column) != "string":
        return pd.Index(column)
    try:
        return pd.DatetimeIndex(pd.to_datetime(column, format="ISO8601"))
    except ValueError:
        raise DataError(
            f'the column "{column.name}" holds text that is not ISO dates; try pandas.to_datetime'
        ) from None


def _from_long(table: pd.DataFrame, key: str, time: str, value: str) -> Table:
    if table[key].isna().any():
        raise DataError(f'some rows have no "{key}"; name their series, or drop them')
    timed = table.set_index(_as_times(table[time]))
    rows = dict(iter(timed.groupby(key, sort=False, observed=True)))
    return Table({name: own[value].rename(str(name)) for name, own in rows.items()}, rows)


def _from_multiindex(table: pd.DataFrame) -> Table:
    if table.index.nlevels != 2:
        raise DataError("a MultiIndex must have two levels, the series and the time")
    keys, times = (table.index.get_level_values(level) for level in (0, 1))
    if _holds_times(keys):
        keys, times = times, keys
    values = [name for name in ("value", "y") if name in table] or list(table.columns)
    if len(values) > 1:
        raise DataError('a table with a MultiIndex needs one column, or one called "value"')
    flat = table.reset_index(drop=True).assign(series=keys, time=times)
    return _from_long(flat, "series", "time", values[0])


def _from_wide(table: pd.DataFrame) -> Table:
    if not _holds_times(table.index):
        times = [name for name in table if name in TIME_COLUMNS or _holds_times(table[name])]
        if times:
            table = table.drop(columns=times[0]).set_index(_as_times(table[times[0]]))
    if not table.columns.is_unique:
        raise DataError("two columns have the same name; each series needs its own")
    if _holds_times(table.index) and not table.index.is_unique:
        texts = [name for name in table if table[name].dtype.kind not in "fiu"]
        if texts:
            raise DataError(
                f'times repeat beside the column "{texts[0]}"; call the columns of a long table '
                "series, time and value"
            )
    return Table({name: table[name].rename(str(name)) for name in table})


def split_table(table: pd.DataFrame | pd.Series) -> Table:
    """The series of a table."""
    frame = table.to_frame("value") if isinstance(table, pd.Series) else table
    if frame.empty:
        raise DataError("the table is empty")
    if isinstance(frame.index, pd.MultiIndex):
        return _from_multiindex(frame)
    for columns in LONG_LAYOUTS:
        if set(columns) <= set(frame.columns):
            return _from_long(frame, *columns)
    return _from_wide(frame)
