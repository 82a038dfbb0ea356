"""Forecasts from rolling origins."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaugecast.core.arrays import Floats, Ints, golden_sequence
from gaugecast.core.quantity import FULL_TURN, angle_difference
from gaugecast.core.record import Record

# At most this share of a record is held out, and at most this many origins are taken in it.
HELD_OUT = 0.3
MAX_ORIGINS = 200
# Far forecasts overlap, so there are fewer origins once they would make more values than this.
MAX_FORECASTS = 24_000
# What precedes the first origin holds this many values, and two cycles of the whole period.
MIN_GIVEN = 10
# Backtests look this far ahead at most.
MAX_LEAD = 1000


@dataclass(frozen=True)
class RollingForecasts:
    """The `actual` values that follow each origin (a row), by lead; and for each model the columns
    of its forecasts of them. An origin is the position of the first value that is not known.

    `record` is the one that they were made on, if a model made them on a grid of its own.
    """

    origins: Ints
    actual: Floats
    forecasts: Mapping[str, Mapping[str, Floats]]
    record: Record | None = None


def choose_origins(record: Record, horizon: int, period: int = 1, most: int | None = None) -> Ints:
    """Origins in the latest part of a record, the more the longer it is. None if it is too short.

    They are spaced unevenly, so that no cycle is met always at the same phase.
    """
    seen = np.flatnonzero(~np.isnan(record.observed))
    held = min(int(HELD_OUT * len(seen)), len(seen) - max(MIN_GIVEN, 2 * period + 3))
    held = min(held, max(12 * horizon, len(seen) // 10) if len(seen) < 2000 else held)
    affordable = np.clip(MAX_FORECASTS / horizon, 24, MAX_ORIGINS)
    count = min(most or int(np.clip(held / 3, 8, affordable)), held)
    if count < 2:
        return np.zeros(0, np.int64)
    places = (np.arange(count) + golden_sequence(np.arange(count))) * held / count
    return np.unique(seen[len(seen) - held - 1 + places.astype(np.int64)] + 1)


def training_windows(record: Record, origins: Ints) -> Iterator[Record]:
    """The record as far as each origin. Values that cleaning filled in at its end are taken out
    again, for they were made from later ones. A driver that is known some steps past the record is
    known as far past each origin, so that a model is judged on what it will have."""
    ahead = {name: len(own) - len(record) for name, own in record.drivers.items()}
    for origin in origins.tolist():
        known = {name: own[: origin + max(ahead[name], 0)] for name, own in record.drivers.items()}
        past = replace(record.cut(0, origin), drivers=known)
        if past.filled is not None and past.filled[-1]:
            made_up = np.logical_and.accumulate(past.filled[::-1])[::-1]
            past = replace(past, values=np.where(made_up, np.nan, past.values))
        yield past


def actual_values(values: Floats, origins: Ints, horizon: int) -> Floats:
    """The values at each lead after each origin; missing past the end."""
    return np.asarray(
        np.append(values, np.full(horizon, np.nan))[origins[:, None] + np.arange(horizon)]
    )


def stacked(rows: Sequence[Mapping[str, Floats]]) -> dict[str, Floats]:
    """The columns of several forecasts, a forecast a row."""
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def turned_to_actual(columns: Mapping[str, Floats], actual: Floats) -> dict[str, Floats]:
    """Forecasts of directions, each turned by whole turns to lie nearest to what happened."""
    turns = np.nan_to_num(np.round((actual - columns["forecast"]) / FULL_TURN))
    median = columns["forecast"] + FULL_TURN * turns
    return {name: median + angle_difference(own - median) for name, own in columns.items()}
