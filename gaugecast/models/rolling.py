"""The rolling origin: the loop by which `auto`, the flows and `gaugecast.backtest` test models."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from gaugecast.core.arrays import Floats, Ints, golden_sequence
from gaugecast.core.quantity import turned_to
from gaugecast.core.record import Record
from gaugecast.errors import ModelError

# At most this share of a record is held out, and at most this many origins are taken in it.
HELD_OUT = 0.3
MAX_ORIGINS = 200
# Far forecasts overlap, so there are fewer origins once they would make more values than this.
MAX_FORECASTS = 24_000
# What precedes the first origin holds this many values, and two cycles of the whole period.
MIN_GIVEN = 10
# Backtests look this far ahead at most.
MAX_LEAD = 1000

Columns = Mapping[str, Floats]
Name = TypeVar("Name", bound=Hashable)
Past = TypeVar("Past")
Fitted = TypeVar("Fitted")


@dataclass(frozen=True, eq=False)
class Rolled(Generic[Name, Fitted]):
    """Each model's last fit and its `forecasts`, an origin a row; or why it failed."""

    fits: dict[Name, Fitted]
    forecasts: dict[Name, Columns]
    failed: dict[Name, str]


def roll(
    pasts: Iterable[Past],
    models: Iterable[Name],
    fit: Callable[[Name, Past], Fitted],
    forecast: Callable[[Fitted, Past], Columns],
    refits: Callable[[Past], bool] = lambda past: False,
) -> Rolled[Name, Fitted]:
    """Forecast with each model from what was known at each origin.

    A model is fitted at the first origin, and wherever `refits` says. One that fails drops out.
    """
    fits: dict[Name, Fitted] = {}
    rows: dict[Name, list[Columns]] = {name: [] for name in models}
    failed = {}
    for past in pasts:
        for name in list(rows):
            try:
                if name not in fits or refits(past):
                    fits[name] = fit(name, past)
                rows[name].append(forecast(fits[name], past))
            except ModelError as error:
                failed[name] = str(error)
                del rows[name]
    forecasts: dict[Name, Columns] = {
        name: {column: np.array([row[column] for row in own]) for column in own[0]}
        for name, own in rows.items()
    }
    return Rolled(fits, forecasts, failed)


@dataclass(frozen=True, eq=False)
class Backtest:
    """Origins in a record, and the `forecasts` that some models made from them.

    An origin is the position of the first value that is not known.
    """

    record: Record
    origins: Ints
    horizon: int
    forecasts: Mapping[str, Columns]

    @staticmethod
    def on(record: Record, origins: Ints, horizon: int) -> "Backtest":
        """With no forecasts yet."""
        return Backtest(record, origins, horizon, {})

    @cached_property
    def actual(self) -> Floats:
        """The values at each lead after each origin; missing past the record's end."""
        values = np.append(self.record.observed, np.full(self.horizon, np.nan))
        return np.asarray(values[self.origins[:, None] + np.arange(self.horizon)])

    def pasts(self) -> Iterator[Record]:
        """The record as far as each origin.

        Values that cleaning filled in at its end are taken out again, for they were made from later
        ones. A driver that is known some steps past the record is known as far past each origin,
        so that a model is judged on what it will have.
        """
        record = self.record
        ahead = record.steps_ahead
        for origin in self.origins.tolist():
            known = {name: own[: origin + ahead[name]] for name, own in record.drivers.items()}
            past = replace(record.cut(0, origin), drivers=known)
            if past.filled is not None and past.filled[-1]:
                made_up = np.logical_and.accumulate(past.filled[::-1])[::-1]
                past = replace(past, values=np.where(made_up, np.nan, past.values))
            yield past

    def with_forecasts(self, forecasts: Mapping[str, Columns]) -> "Backtest":
        """With those of more models. Directions are turned to lie nearest to what happened."""
        if self.record.quantity.is_angle:
            forecasts = {name: turned_to(self.actual, own) for name, own in forecasts.items()}
        return replace(self, forecasts={**self.forecasts, **forecasts})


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
