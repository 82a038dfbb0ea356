"""The rows that some runs point at, and choosing among them by series and by time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gaugecast.config.patterns import choose
from gaugecast.core.instants import parse_period
from gaugecast.errors import ConfigError
from gaugecast.store import runs
from gaugecast.store.ledger import Ledger
from gaugecast.store.rows import gather
from gaugecast.store.tables import INSTANT, TIME

Names = str | Sequence[str]
_WHOLE_DAYS = r"^\d+(d|b|w|mo|y)$"


def patterns_of(series: Names) -> Sequence[str]:
    """A lone name as a list of one."""
    return [series] if series and isinstance(series, str) else series


def of_series(table: pa.Table, series: Names) -> pa.Table:
    """The rows of the series that these names and globs mean; all, if there are none."""
    if not series:
        return table
    names = choose(pc.unique(table["series"]).to_pylist(), patterns_of(series))
    return table.filter(pc.is_in(table["series"], pa.array(names)))


def rows_of(ledger: Ledger, name: str, chosen: pa.Table, keys: Sequence[str]) -> pa.Table:
    """The rows that these runs point at, each with the keys of its run."""
    wanted = zip(chosen["series"].to_pylist(), chosen[runs.POINTER + name].to_pylist(), strict=True)
    rows, sizes = gather(ledger.files, name, list(wanted))
    counts = np.array([sum(size for _, size in own) for own in sizes], np.int64)
    owner = np.repeat(np.arange(len(chosen)), counts)
    for k, key in enumerate(keys):
        rows = rows.add_column(k, key, chosen[key].take(owner))
    if not any(each.type == TIME for each in rows.schema):
        return rows
    zones = chosen["zone"]
    if name != "observations":  # days that were resampled from zoned readings have no zone
        zones = pc.if_else(pc.match_substring_regex(chosen["step"], _WHOLE_DAYS), None, zones)
    return rows.append_column("zone", zones.take(owner))


@dataclass(frozen=True)
class Window:
    """A span as the user wrote it, both ends included. Instants are read in `timezone`."""

    start: str | None = None
    end: str | None = None
    timezone: str = "UTC"

    def _bounds(self, zone: str | None) -> tuple[np.datetime64 | None, np.datetime64 | None]:
        first = parse_period(self.start, zone)[0] if self.start else None
        last = parse_period(self.end, zone)[1] if self.end else None
        if first is not None and last is not None and first > last:
            raise ConfigError(
                f"the span starts ({self.start}) after it ends ({self.end}); swap the times"
            )
        return first, last

    def _holds(self, times: np.ndarray, zone: str | None) -> np.ndarray:
        first, last = self._bounds(zone)
        inside = np.ones(len(times), bool)
        if first is not None:
            inside &= times >= first
        if last is not None:
            inside &= times <= last
        return inside

    def apply(self, table: pa.Table) -> pa.Table:
        """The rows whose `time` lies in it, on their series' clock; else by their instant."""
        if not self.start and not self.end:
            return table
        self._bounds(None)
        column = next(
            each for each in ("time", "as_of", "recorded_at") if each in table.schema.names
        )
        times = table[column].to_numpy()
        if table[column].type == INSTANT:
            return table.filter(self._holds(times, self.timezone))
        zones = table["zone"].cast(pa.string()).fill_null("").to_numpy()
        inside = np.zeros(len(table), bool)
        for zone in set(zones):
            inside[zones == zone] = self._holds(times[zones == zone], zone or None)
        return table.filter(inside)
