"""A model on the local clock, whose daily cycle does not slip when summer time begins or ends."""

from dataclasses import dataclass, replace

import numpy as np

from gaugecast.core.arrays import Floats, Ints, Times, group_means
from gaugecast.core.calendar import SECOND, micros, to_wall
from gaugecast.core.record import Record
from gaugecast.models.distribution import Distribution
from gaugecast.models.wrappers.base import Wrapper

_HOUR = 3600


def _wall_ticks(record: Record, horizon: int) -> Ints:
    """The tick on the local clock of each step, and of `horizon` more."""
    calendar = record.calendar
    times = calendar.times(record.ticks(horizon))
    return np.asarray(micros(to_wall(times, calendar.zone)) // (calendar.count * SECOND))


def _on_wall(values: Floats, places: Ints) -> Floats:
    """The hour that the clocks repeat is averaged, and the one that they skip is bridged."""
    places = places[: len(values)]
    regridded = group_means(values, places, int(places.max()) + 1)
    skipped = np.flatnonzero(np.bincount(places) == 0)
    kept = np.flatnonzero(np.bincount(places))
    regridded[skipped] = np.interp(skipped, kept, regridded[kept])
    return regridded


def on_local_clock(record: Record) -> Record:
    """The record and its drivers, on a regular grid of local times with no zone."""
    ticks = _wall_ticks(record, max(record.steps_ahead.values(), default=0))
    places = ticks - ticks.min()
    made_up = _on_wall(record.made_up.astype(np.float64), places) > 0

    def coming(name: str, member: Floats) -> Floats:
        return _on_wall(np.append(record.driver(name), member), places)[len(made_up) :]

    return replace(
        record,
        values=_on_wall(record.values, places),
        calendar=replace(record.calendar, phase=0, zone=None),
        start=int(ticks.min()),
        filled=made_up,
        drivers={name: _on_wall(own, places) for name, own in record.drivers.items()},
        scenario={
            name: np.array([coming(name, member) for member in members])
            for name, members in record.scenario.items()
        },
    )


def follows_local_clock(record: Record) -> bool:
    """Whether a record has a zone, and a daily cycle that keeps to its clocks and not to the sun.

    Where the clocks have changed within the record, its values tell. Until then it is taken to
    follow them, unless it is a temperature.
    """
    calendar = record.calendar
    if calendar.unit != "second" or calendar.zone in (None, "UTC") or _HOUR % calendar.count:
        return False
    slots = 24 * _HOUR // calendar.count
    local = _wall_ticks(record, 0)
    offsets = local - record.ticks()
    if np.count_nonzero(offsets != np.median(offsets)) < 2 * slots:
        return record.quantity.name != "temperature"
    changes = np.diff(record.values)

    def unexplained(ticks: Ints) -> float:
        means = group_means(changes, ticks[1:] % slots, slots)
        return float(np.nansum((changes - means[ticks[1:] % slots]) ** 2))

    return unexplained(local) <= unexplained(record.ticks())


@dataclass(frozen=True)
class LocalClock(Wrapper, tag="LocalClock"):
    """`inner` sees the record on the local clock."""

    def transform(self, record: Record) -> Record:
        return on_local_clock(record)

    def predict(self, record: Record, horizon: int) -> Distribution:
        ticks = _wall_ticks(record.tail(2 * _HOUR // record.calendar.count), horizon)
        leads = np.maximum(ticks[-horizon:] - ticks[:-horizon].max() - 1, 0)
        return self.inner.predict(self.transform(record), int(leads.max()) + 1).take(leads)

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        ticks = _wall_ticks(record, 0)
        errors, sd = (part[ticks - ticks.min()] for part in super().innovations(record))
        return np.where(np.isnan(record.values), np.nan, errors), sd

    def future(self, record: Record, horizon: int) -> Times:
        return record.future(horizon)
