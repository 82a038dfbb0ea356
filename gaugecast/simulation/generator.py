"""A generator of daily flows, fitted to a river."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gaugecast.config.series import SimulateOptions
from gaugecast.config.validation import validate
from gaugecast.core.arrays import Floats
from gaugecast.core.record import Record
from gaugecast.errors import ConfigError
from gaugecast.simulation.persistent import PersistentModel
from gaugecast.simulation.published import PublishedModel
from gaugecast.simulation.statistics import (
    default_threshold,
    outlook_columns,
    statistics,
    validation_columns,
)
from gaugecast.simulation.years import Days, River

# A DataFrame of more values than this (8 GB) is a slip; the command writes any size in pieces.
MAX_VALUES = 10**9


@dataclass(frozen=True, eq=False, repr=False)
class FlowGenerator:
    """A generator of daily flows, fitted to a river."""

    _model: PersistentModel | PublishedModel
    _options: SimulateOptions

    @staticmethod
    def _of(record: Record, options: SimulateOptions) -> "FlowGenerator":
        kind = PublishedModel if options.model == "published" else PersistentModel
        return FlowGenerator(kind.of(River.of(record, options.year_start), options), options)

    @property
    def _river(self) -> River:
        return self._model.river

    @cached_property
    def threshold(self) -> float:
        """The flow under which a day is dry."""
        return self._options.threshold or default_threshold(self._river.flows)

    @property
    def periods(self) -> pd.DataFrame:
        """Each period's first day, its processes and parameters, and why others do not apply."""
        return pd.DataFrame(self._model.describe())

    def _days(self, years: int) -> Days:
        days = self._river.days
        return Days.of_years(int(days.year[-1]) + 1, years, days.start)

    def _traces(self, days: Days, numbers: range, seed: int, resume: bool = False) -> Floats:
        """A trace a row. Each has its own stream of numbers, whatever the others are."""
        found = np.empty((len(numbers), len(days.times)))
        for row, k in zip(found, numbers, strict=True):
            row[:] = self._model.trace(days, seed, k, resume)
        return found

    def simulate(self, years: int, traces: int = 100, seed: int = 0) -> pd.DataFrame:
        """Draw traces, whose years follow the last of the record.

        Parameters
        ----------
        years : int
            The length of each trace.
        traces : int, default 100
            How many traces.
        seed : int, default 0
            The same seed gives the same traces.

        Returns
        -------
        pandas.DataFrame
            A day a row, and a trace a column, numbered from 1.
        """
        validate(SimulateOptions, {"years": years, "traces": traces, "seed": seed})
        if 365 * years * traces > MAX_VALUES:
            raise ConfigError(
                "that many values would not fit in memory; `gaugecast simulate` writes them in "
                "pieces"
            )
        days = self._days(years)
        numbers = range(1, traces + 1)
        index = pd.DatetimeIndex(days.times.astype("M8[us]"), name="time")
        return pd.DataFrame(
            self._traces(days, numbers, seed).T, index, pd.Index(numbers, name="trace"), copy=False
        )

    def validate(self, traces: pd.DataFrame) -> pd.DataFrame:
        """Set the statistics of some traces beside the record's.

        Parameters
        ----------
        traces : pandas.DataFrame
            As `simulate` gives them.

        Returns
        -------
        pandas.DataFrame
            For each statistic: `observed`, `simulated`, `spread`, `bias` and `rmse`.
        """
        days = Days(traces.index.to_numpy("M8[us]"), self._river.days.start)
        found = [statistics(flows, days, self.threshold) for flows in traces.to_numpy().T]
        return pd.DataFrame(validation_columns(self._river, self.threshold, found))

    def outlook(self, months: int = 12, traces: int = 1000, seed: int = 0) -> pd.DataFrame:
        """Look some months ahead from the last observed state.

        Parameters
        ----------
        months : int, default 12
            How far.
        traces : int, default 1000
            How many traces the figures come from.
        seed : int, default 0
            The same seed gives the same figures.

        Returns
        -------
        pandas.DataFrame
            By month: the quantiles of the mean flow, and the chance of a day `under` the threshold
            or `over` the flood level.
        """
        validate(SimulateOptions, {"months": months, "traces": traces, "seed": seed})
        river = self._river
        first = river.days.times[-1].astype("M8[D]") + 1
        stop = (first.astype("M8[M]") + months).astype("M8[D]")
        last_year = int(Days(np.array([stop]), river.days.start).year[0])
        whole = Days.of_years(last_year, 1, river.days.start)
        days = Days(np.arange(first, whole.times[-1] + 1), river.days.start)
        flows = self._traces(days, range(1, traces + 1), seed, resume=True)[:, days.times < stop]
        flood = self._options.flood or float(np.median(np.nanmax(river.table, axis=1)))
        ahead = Days(days.times[days.times < stop], days.start)
        return pd.DataFrame(outlook_columns(flows, ahead, self.threshold, flood))

    def __repr__(self) -> str:
        years = len(self._river.table)
        start = self._river.days.start
        head = f"The {self._options.model} generator, on {years} years that start in month {start}"
        return f"{head}\n{self.periods.to_string(index=False, float_format='{:.3g}'.format)}"
