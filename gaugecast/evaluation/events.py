"""Warnings scored as a duty officer does: by events, and not by days.

docs/warnings.md gives the definitions. Backtests and issued forecasts are all scored here.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import nan

import numpy as np
import pandas as pd

from gaugecast.config.series import Threshold
from gaugecast.core.arrays import Floats, Ints, Mask, dropna
from gaugecast.core.record import Record
from gaugecast.core.rows import frame

# The chances at which a user might warn, from the most cautious to the least.
CHANCES = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
# A needless warning counts again after this many days. Else one that never ends would cost nothing.
ALARM_DAYS = 7


@dataclass(frozen=True)
class Event:
    """One stay beyond a level, and what was said of it. `origin` is the last time known to the
    forecast that gave the peak. An error is actual less forecast, and spans are in steps."""

    threshold: str
    start: np.datetime64
    end: np.datetime64
    hit: bool
    notice: float
    highest_chance: float
    peak: float
    peak_time: np.datetime64
    origin: np.datetime64
    forecast_peak: float
    peak_error: float
    timing_error: float


@dataclass(frozen=True)
class Score:
    """What warning at one `chance` gave. `notice` and the errors are means over the events."""

    threshold: str
    side: str
    level: float
    chance: float
    events: int
    hits: int
    misses: int
    false_alarms: int
    csi: float
    notice: float
    peak_error: float
    timing_error: float
    brier_skill: float
    forecasts: int
    warned: int
    unjudged: int
    out_of_reach: int


def _mean(values: Iterable[float]) -> float:
    known = dropna(np.array(list(values), float))
    return float(known.mean()) if len(known) else nan


@dataclass(frozen=True, eq=False)
class Watch:
    """A threshold, a record, and the forecasts that were made of it.

    `origins` rise, and each is the position of the first value that a forecast did not know.
    `forecasts` has `chance_by` and the median `forecast`: an origin a row, and a lead a column.
    A forecast that is shorter than the others is missing from its end on.
    """

    name: str
    threshold: Threshold
    record: Record
    origins: Ints
    forecasts: Mapping[str, Floats]

    @property
    def horizon(self) -> int:
        """That of the longest forecast."""
        return int(self.forecasts["chance_by"].shape[1])

    @property
    def sign(self) -> int:
        """Times this, a value that is further beyond the level is greater."""
        return 1 if self.threshold.side == "above" else -1

    @property
    def _day(self) -> int:
        """The steps in a day, and at least one."""
        return max(round(np.nan_to_num(1 / self.record.calendar.days)), 1)

    @cached_property
    def _values(self) -> Floats:
        return self.record.observed

    @cached_property
    def _seen(self) -> Ints:
        """How many values were observed before each position."""
        return np.append(0, np.cumsum(~np.isnan(self._values)))

    @cached_property
    def _beyond(self) -> Mask:
        return np.asarray(self.sign * self._values > self.sign * self.threshold.level)

    @cached_property
    def _under_way(self) -> Mask:
        """Whether an event is under way before each position, as far as could be known then.

        It is over after a day's values within the level, or after a gap longer than the horizon.
        """
        places = np.arange(len(self._values) + 1)
        after = np.maximum.accumulate(places * np.append(False, self._beyond))
        is_recent = places - after < self.horizon + self._day
        return np.asarray((after > 0) & is_recent & (self._seen - self._seen[after] < self._day))

    @cached_property
    def _starts(self) -> Ints:
        return np.flatnonzero(self._beyond & ~self._under_way[:-1])

    @cached_property
    def _ends(self) -> Ints:
        """The position after the last that each forecast reaches."""
        return np.asarray(self.origins + (~np.isnan(self.forecasts["chance_by"])).sum(axis=1))

    @cached_property
    def _chances(self) -> Floats:
        """Each forecast's chance of an event. One that was made during an event gives none."""
        chances = np.fmax.reduce(self.forecasts["chance_by"], axis=1)
        return np.where(self._under_way[self.origins], np.nan, chances)

    @cached_property
    def _next_start(self) -> Floats:
        """Where the first event after each origin starts."""
        return np.append(self._starts, np.inf)[np.searchsorted(self._starts, self.origins)]

    @cached_property
    def _foresees(self) -> Mask:
        """Which forecasts could have warned of an event."""
        return np.asarray(~np.isnan(self._chances) & (self._next_start < self._ends))

    @cached_property
    def _is_verified(self) -> Mask:
        """Which forecasts have run out, with less than a day's values missing."""
        length = len(self._values)
        seen = self._seen[np.minimum(self._ends, length)] - self._seen[self.origins]
        return np.asarray((self._ends <= length) & (self._ends - self.origins - seen < self._day))

    def _false_alarms(self, warned: Mask) -> int:
        """Needless warnings in a row are one. Those that lead into a true one were only early."""
        spell = np.cumsum(~warned)
        came_true = np.isin(spell, spell[warned & self._foresees])
        early = came_true & (self._next_start < self._ends + self.horizon)
        needless = warned & self._is_verified & ~self._foresees & ~early
        longest = max(self.horizon, ALARM_DAYS * self._day)
        count, last_spell, since = 0, -1, 0
        for own, origin in zip(spell[needless], self.origins[needless], strict=True):
            if own != last_spell or origin - since >= longest:
                count, last_spell, since = count + 1, own, origin
        return count

    def _event(self, start: int, chance: float) -> Event:
        times = self.record.times
        stop = int(self._starts[self._starts > start].min(initial=len(times)))
        end = start + int(np.flatnonzero(self._beyond[start:stop])[-1])
        peak = start + int(np.nanargmax(self.sign * self._values[start : end + 1]))
        before = np.flatnonzero(self._foresees & (self._next_start == start))
        warnings = before[self._chances[before] >= chance]
        reaching = np.flatnonzero((self.origins <= peak) & (peak < self._ends))
        row = next(iter(reaching[reaching >= before[-1]]), before[-1])
        origin = int(self.origins[row])
        median = self.forecasts["forecast"][row, : min(end + 1 + self._day, stop) - origin]
        is_over = stop < len(times) or not self._under_way[-1]
        height = lateness = nan
        if is_over and row in reaching and not np.isnan(median).all():
            lead = int(np.nanargmax(self.sign * median))
            height, lateness = median[lead], float(peak - origin - lead)
        return Event(
            threshold=self.name,
            start=times[start],
            end=times[end],
            hit=len(warnings) > 0,
            notice=float(start - self.origins[warnings[0]] + 1) if len(warnings) else nan,
            highest_chance=self._chances[before].max(),
            peak=self._values[peak],
            peak_time=times[peak],
            origin=times[origin - 1],
            forecast_peak=height,
            peak_error=self._values[peak] - height,
            timing_error=lateness,
        )

    def events(self, chance: float | None = None) -> list[Event]:
        """Those that some forecast could have warned of. By default, at the threshold's chance."""
        starts = np.unique(self._next_start[self._foresees])
        return [self._event(int(start), chance or self.threshold.chance) for start in starts]

    def _brier_skill(self) -> float:
        """The gain over always giving, as the chance, the share of forecasts that met an event."""
        scored = self._is_verified & ~np.isnan(self._chances)
        came = self._foresees[scored]
        if came.all() or not came.any():
            return nan
        return float(1 - np.mean((self._chances[scored] - came) ** 2) / came.var())

    def score(self, chance: float | None = None) -> Score:
        """Had a warning gone out at this chance. By default it is the threshold's own."""
        chance = chance or self.threshold.chance
        events = self.events(chance)
        warned = self._chances >= chance
        hits = sum(event.hit for event in events)
        false_alarms = self._false_alarms(warned)
        watched = (self.origins[0] <= self._starts) & (self._starts < self._ends.max())
        return Score(
            threshold=self.name,
            side=self.threshold.side,
            level=self.threshold.level,
            chance=chance,
            events=len(events),
            hits=hits,
            misses=len(events) - hits,
            false_alarms=false_alarms,
            csi=hits / (len(events) + false_alarms) if events or false_alarms else nan,
            notice=_mean(event.notice for event in events),
            peak_error=_mean(abs(event.peak_error) for event in events),
            timing_error=_mean(abs(event.timing_error) for event in events),
            brier_skill=self._brier_skill(),
            forecasts=len(self.origins),
            warned=int(warned.sum()),
            unjudged=int((warned & ~self._is_verified & ~self._foresees).sum()),
            out_of_reach=int(watched.sum()) - len(events),
        )

    def scores_by_chance(self) -> list[Score]:
        """At each of the usual chances, and at the threshold's own."""
        return [self.score(chance) for chance in sorted({*CHANCES, self.threshold.chance})]


EVENT_TIMES = ("start", "end", "peak_time", "origin")
TABLE_NAMES = ("warnings", "warnings_by_chance", "events")


def tabulate(
    name: str, keys: Sequence[str], watches: Iterable[tuple[Sequence[object], Watch]]
) -> pd.DataFrame:
    """One of `TABLE_NAMES`. Each watch comes with the values of the `keys` that head its rows."""
    heads: list[Sequence[object]] = []
    rows: list[Event | Score] = []
    for own, watch in watches:
        if name == "events":
            rows += watch.events()
        else:
            rows += [watch.score()] if name == "warnings" else watch.scores_by_chance()
        heads += [own] * (len(rows) - len(heads))
    table = frame(rows, Event if name == "events" else Score)
    table = table.astype({column: "M8[us]" for column in EVENT_TIMES if column in table})
    return pd.concat([pd.DataFrame(heads, columns=list(keys)), table], axis=1)
