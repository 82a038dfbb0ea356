"""Setting what a source says beside what the store has on record."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gaugecast.config.source import Source
from gaugecast.core.instants import MICROSECOND
from gaugecast.core.readings import Readings
from gaugecast.pipeline.snapshot import Snapshot, digest
from gaugecast.pipeline.sources import WATERS
from gaugecast.readers.sources.windows import is_windowed
from gaugecast.runs.context import RunContext
from gaugecast.store.observations import Merged, in_force, merge
from gaugecast.store.rows import Rows, StoredRows, read_rows

# The options of a source that do not bear on the observations which it gives.
_NEUTRAL = {
    "path",
    "name",
    "headers",
    "fetch_to",
    "overlap",
    "max_span",
    "timeout",
    "retries",
    "max_megabytes",
    "cumulative",
    "resample",
    "aggregate",
    "coverage",
}


def reading_hash(source: Source) -> str:
    """The hash of how a source is read."""
    return digest(source.model_dump_json(exclude=_NEUTRAL, exclude_defaults=True))


@dataclass(frozen=True)
class Observed:
    """A series' observations as of the night, and the rows that its log gains."""

    readings: Readings
    rows: Rows
    first_row: int
    lost: int


class ObservationLogs:
    """Gives the snapshots of some series, reading the store once for all of them."""

    def __init__(self, context: RunContext, raw_names: Iterable[str]) -> None:
        self.context = context
        self.raw_names = set(raw_names)
        self._tidied: dict[str, list[Readings]] = {}

    def tidied(self, raw_name: str) -> list[Readings]:
        """The series that a raw one gives, as far as it was known."""
        if raw_name not in self._tidied:
            sources = self.context.sources
            if sources.raws[raw_name].partial:
                self._tidied[raw_name] = self._of_feed(raw_name)
            else:
                self._tidied[raw_name] = sources.tidied(raw_name, self.context.moment)
        return self._tidied[raw_name]

    def _of_feed(self, raw_name: str) -> list[Readings]:
        """The latest rows of each series; none for one that is silent, or on a night long past."""
        context = self.context
        names = [raw_name + end for end in ("", *WATERS) if raw_name + end in context.latest_runs]
        latest = {name: context.latest_runs[name] for name in names}
        series = {
            name: Readings(
                name, np.empty(0, "M8[us]"), np.empty(0), None, own.written.zone, own.written.unit
            )
            for name, own in latest.items()
            if own.written.reading
        }
        if all(context.moment.as_of >= own.frontier for own in latest.values()):
            series |= {own.name: own for own in context.sources.tidied(raw_name, context.moment)}
        return list(series.values())

    @cached_property
    def logs(self) -> dict[str, StoredRows]:
        """The observations on record. The empty name has an empty log."""
        latest = self.context.latest_runs
        names = [name + end for name in self.raw_names for end in ("", *WATERS)]
        pointers = {
            name: latest[name].written.pointers.get("observations", "")
            for name in names
            if name in latest
        }
        pointers[""] = ""
        rows = read_rows(self.context.ledger.files, "observations", list(pointers.items()))
        return dict(zip(pointers, rows, strict=True))

    def observe(self, read: Readings, source: Source) -> Observed:
        """Merge a reading into its log.

        What is learnt of the past is recorded after every result so far, so that those stay
        reproducible.
        """
        as_of = self.context.moment.as_of
        latest = self.context.latest_runs.get(read.name)
        stored = self.logs.get(read.name, self.logs[""])
        current = latest is None or bool(as_of >= latest.frontier)
        recorded = as_of if latest is None or current else latest.frontier + MICROSECOND
        first_row = latest.written.first_row if latest else 0
        afresh = latest is not None and latest.written.reading != reading_hash(source)
        partial = is_windowed(source) and not afresh
        if len(read):
            merged = merge(stored.columns, first_row, read, recorded, current, afresh, partial)
        else:
            merged = Merged(stored.columns, first_row, 0)
        unchanged = merged.log is stored.columns
        rows = Rows(kept=stored.pointer) if unchanged else stored.changed_to(merged.log)
        standing = in_force(merged.log, merged.first_row, as_of)
        readings = replace(
            read, times=standing["time"], values=standing["value"], flags=standing["flag"]
        )
        return Observed(readings, rows, merged.first_row, merged.lost)

    def snapshot(self, series: str) -> Snapshot | None:
        """A series that another needs, as a driver or a reference. None if there is none yet."""
        context = self.context
        owner = context.sources.owner(series)
        if owner is None:
            return None
        source = context.sources.raws[owner].source
        for read in self.tidied(owner):
            if read.name == series:
                readings = self.observe(read, source).readings
                return Snapshot.of(readings, source, context.plan.settings(series), context.moment)
        return None
