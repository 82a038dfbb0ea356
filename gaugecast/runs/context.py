"""One pass over the series as of one instant, and what came of it."""

from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np

from gaugecast.core.instants import show_instant
from gaugecast.pipeline.snapshot import AsOf, Snapshot
from gaugecast.pipeline.sources import Sources
from gaugecast.pipeline.state import IDENTIFY, REESTIMATE, UPDATE
from gaugecast.store.ledger import Ledger
from gaugecast.store.reviews import Reviews
from gaugecast.store.runs import Run
from gaugecast.version import __version__


class Summary:
    """The results that were `written`, those that stood `unchanged`, and the series that had no
    value yet (`waiting`). `notes` are warnings about the run itself.

    It is no dataclass, for Prefect would search each run in it whenever a task is given one.
    """

    def __init__(self, store: str, as_of: np.datetime64, notes: list[str]) -> None:
        self.store = store
        self.as_of = as_of
        self.notes = notes
        self.written: list[Run] = []
        self.unchanged: list[Run] = []
        self.waiting: list[str] = []

    @property
    def failed(self) -> list[Run]:
        """The series that are set aside, now or still."""
        return [run for run in (*self.written, *self.unchanged) if run.failed]

    def __str__(self) -> str:
        actions = Counter(run.action for run in self.written if run.ok)
        counts = {
            "with a newly chosen model": actions[IDENTIFY],
            "re-estimated": actions[REESTIMATE],
            "updated": actions[UPDATE],
            "unchanged": sum(run.ok for run in self.unchanged),
            "with no value yet": len(self.waiting),
            "failed": len(self.failed),
        }
        told = [f"{count:,} {what}" for what, count in counts.items() if count]
        head = f"{sum(counts.values()):,} series, as of {show_instant(self.as_of)}"
        return f"{head}: {', '.join(told)}" if told else head


class RunContext:
    """What the tasks of the flow's own process share. `origin` is issued or backfill."""

    def __init__(
        self,
        sources: Sources,
        ledger: Ledger,
        as_of: np.datetime64,
        origin: str = "issued",
        force: bool = False,
        flow_run: str = "",
    ) -> None:
        self.sources = sources
        self.plan = sources.plan
        self.ledger = ledger
        self.origin = origin
        self.force = force
        self.moment = AsOf(as_of, self.plan.project.timezone)
        self.latest_runs = ledger.latest_runs(as_of)
        self.reviews = Reviews.read(ledger.files)
        self.summary = Summary(self.plan.store, as_of, notes=list(sources.notes))
        self._flow_run = flow_run

    def last(self, series: str) -> Run | None:
        """The result that stands for a series as of this night."""
        return self.latest_runs[series].last if series in self.latest_runs else None

    def last_good(self, series: str) -> Run | None:
        """The last one that came through."""
        return self.latest_runs[series].good if series in self.latest_runs else None

    def asked(self, series: str) -> bool:
        """Whether the run is for this series. It never is for a retired one."""
        return series not in self.reviews.retired and self.sources.asked(series)

    def is_current(self, series: str) -> bool:
        """Whether the store has no result of a series that is later than this night."""
        latest = self.latest_runs.get(series)
        return latest is None or bool(self.moment.as_of >= latest.frontier)

    def replays(self, series: str) -> bool:
        """Whether this is a backfill, or a run that goes back in time."""
        return self.origin == "backfill" or not self.is_current(series)

    def ruled(self, snapshot: Snapshot) -> Snapshot:
        """A series under its rulings.

        A backfill, or a run that goes back in time, sees only those recorded by its instant. Any
        other sees them all: a night that is retried after a ruling must act on it.
        """
        until = self.moment.as_of if self.replays(snapshot.name) else None
        rulings = self.reviews.rulings(snapshot.name, until)
        return replace(snapshot, rulings=rulings) if rulings else snapshot

    @cached_property
    def known_names(self) -> dict[str, None]:
        """What a glob of drivers may match: the sources' series, and those of unread sources."""
        unread = [
            name
            for name, latest in self.latest_runs.items()
            if latest.written.source in self.sources.faults
            and latest.written.last_time is not None
            and name not in self.reviews.retired
        ]
        return dict.fromkeys([*self.sources.raws, *unread])

    def begin(self, series: str, source: str) -> Run:
        """A series' commit record, before any work."""
        last = self.last(series)
        as_of = self.moment.as_of
        return Run(
            series=series,
            as_of=as_of,
            revision=last.revision + 1 if last and last.as_of == as_of else 1,
            origin=self.origin,
            source=source,
            version=__version__,
            flow_run=self._flow_run,
            timezone=self.moment.zone,
        )
