"""What happened, as the store now knows it: the values against which forecasts are scored."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gaugecast.core.arrays import Floats, Mask, Times
from gaugecast.core.calendar import TIDE
from gaugecast.core.rulings import standing_rulings
from gaugecast.store.ledger import Ledger
from gaugecast.store.reviews import Reviews
from gaugecast.store.rows import rows_of_runs
from gaugecast.store.runs import Run

# Records are read this many at a time.
CHUNK = 200


@dataclass(frozen=True)
class Actuals:
    """A series' sound values on the datum of their own day. NaN where there is none."""

    run: Run
    times: Times
    values: Floats

    @property
    def _slack(self) -> np.timedelta64:
        """A high water comes near the time that was forecast for it, not at it."""
        return np.timedelta64(TIDE // 3 if self.run.step == "tide" else 0, "us")

    def covers(self, times: Times) -> Mask:
        """Which times are not before the record, whose start `since` may have moved."""
        return np.asarray(times >= self.times[0] - self._slack)

    def at(self, times: Times) -> Floats:
        """The value at each time."""
        rows = np.minimum(np.searchsorted(self.times, times - self._slack), len(self.times) - 1)
        return np.where(np.abs(self.times[rows] - times) <= self._slack, self.values[rows], np.nan)


def _uncorrected(prepared: dict[str, np.ndarray], changes: dict[str, np.ndarray]) -> Floats:
    """The first correction of a time holds the value that it had before any."""
    values = prepared["value"].copy()
    moved = changes["kind"] == "rupture"
    times, first = np.unique(changes["time"][moved], return_index=True)
    _, rows, own = np.intersect1d(prepared["time"], times, return_indices=True)
    values[rows] = changes["old"][moved][first][own]
    return np.where(prepared["filled"], np.nan, values)


def actuals(ledger: Ledger, names: Sequence[str], as_of: np.datetime64 | None) -> Iterator[Actuals]:
    """From each series' latest prepared record, unless that was pruned.

    A value that is suspect or made up counts as missing, and so does one that was rejected since.
    """
    latest_runs = ledger.latest_runs(as_of)
    reviews = Reviews.read(ledger.files)
    goods = (latest_runs[name].good for name in names)
    runs = [run for run in goods if run and run.pointers.get("prepared")]
    for first in range(0, len(runs), CHUNK):
        chunk = runs[first : first + CHUNK]
        prepared, changes = (
            rows_of_runs(ledger.files, table, chunk) for table in ("prepared", "changes")
        )
        for run, record, log in zip(chunk, prepared, changes, strict=True):
            times = record.columns["time"]
            values = _uncorrected(record.columns, log.columns)
            for ruling, covered in standing_rulings(reviews.rulings(run.series, as_of), times):
                if ruling.verdict == "reject":
                    values[covered] = np.nan
            yield Actuals(run, times, values)
