"""The `routing` family: a regression for each lead on the last readings here and upstream.

It works on the values themselves, since flows add, and needs no forecast of the gauges upstream.
"""

from dataclasses import dataclass

import numpy as np

from gaugecast.core.arrays import Floats, Ints, exponential_mean, last_present
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import FitContext, Forecaster, SearchResult
from gaugecast.models.distribution import Distribution
from gaugecast.models.estimation.lead_regression import LeadRegression, Predictors, Sample
from gaugecast.models.estimation.upstream import lags_around, travel_times

# Each gauge gives its changes over this many windows, which widen back to twice the longest travel.
WINDOWS = 8
# A weight is held toward zero as if by this many cases.
RIDGE = 3.0
# Each regression has the latest cases: enough for its weights, and no more than are of use.
MIN_CASES = 100
MAX_CASES = 12_000
# The size of the last changes is averaged over this many steps.
VOLATILITY_SPAN = 5


@dataclass(frozen=True)
class Gauges:
    """The gauges upstream with their `travel_times`, and the `means` of the series and of each."""

    names: tuple[str, ...]
    travel_times: tuple[float, ...]
    means: tuple[float, ...]

    @property
    def edges(self) -> Ints:
        """The lags between which changes are taken."""
        reach = max(int(lags_around(max(self.travel_times))[-1]), WINDOWS - 2)
        widening = np.round(np.geomspace(1, reach, WINDOWS + 2)).astype(np.int64)
        return np.unique([0, 1, 2, 3, *widening])

    def predictors(self, record: Record, known: Ints, leads: Ints) -> Predictors:
        """Those of the values `leads` steps after the positions `known`. A gap holds a value."""
        gauges = [record.values, *map(record.driver, self.names)]
        held = [
            np.nan_to_num(own[last_present(own)] - mean)
            for own, mean in zip(gauges, self.means, strict=True)
        ]
        places = np.maximum(known[:, None] - self.edges, 0)
        changes = [np.diff(own[places], axis=1) for own in held]
        ones = np.ones(len(known))
        # A wave travels at another speed in a high river, so the latest changes vary with it.
        waves = [
            change[:, :3] * np.tanh(own[known, None] / max(abs(mean), 1e-300))
            for change, own, mean in zip(changes, held, self.means, strict=True)
        ]
        design = np.column_stack([ones, *(own[known] for own in held), *changes, *waves])
        steps = [np.abs(np.diff(own, prepend=own[0])) for own in held]
        volatilities = [exponential_mean(own, VOLATILITY_SPAN)[known] for own in steps]
        rises = [np.maximum(-own[:, 0], 0) for own in changes]
        level = np.abs(held[0][known] + self.means[0])
        sizes = np.column_stack([ones, level, *volatilities, *rises])
        return Predictors(leads, held[0][known] + self.means[0], design, sizes)


@dataclass(frozen=True)
class Routing(Gauges, Forecaster, tag="Routing"):
    """y = its last value + a `regression` on the levels and the last changes of all the gauges."""

    regression: LeadRegression

    @property
    def name(self) -> str:
        return "routing"

    def params(self) -> dict[str, float]:
        times = zip(self.names, self.travel_times, strict=True)
        return {f"travel time from {name}": steps for name, steps in times}

    def equation(self) -> str:
        gauges = ", ".join(self.names)
        return (
            f"y = its last value + a regression on the last {self.edges[-1]} steps of y, {gauges}"
        )

    def predict(self, record: Record, horizon: int) -> Distribution:
        """The leads count from the last value that is present."""
        record = record.recent(int(self.edges[-1]) + 20 * VOLATILITY_SPAN)
        last = int(last_present(record.values)[-1])
        leads = len(record) - last + np.arange(horizon)
        cases = self.predictors(record, np.full(horizon, last), leads)
        return self.regression.distribution(*self.regression.predict(cases))

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        last = last_present(record.values)[:-1]
        cases = self.predictors(record, last, np.arange(1, len(record)) - last)
        centres, sizes = self.regression.predict(cases)
        errors = record.values - np.append(np.nan, centres)
        return errors, np.append(np.nan, self.regression.sd(sizes))

    def refit(self, record: Record) -> "Routing":
        return _fit(record, dict(zip(self.names, self.travel_times, strict=True)))


def _fit(record: Record, times: dict[str, float]) -> Routing:
    means = [float(np.nanmean(own)) for own in (record.values, *map(record.driver, times))]
    gauges = Gauges(tuple(times), tuple(times.values()), tuple(means))
    all_read = ~np.isnan(record.values + sum(map(record.driver, times)))
    known = np.flatnonzero(all_read)[-MAX_CASES:]
    cases = gauges.predictors(record, known, np.ones_like(known))

    def sample_at(lead: int) -> Sample:
        actual = np.append(record.observed, np.full(lead, np.nan))[known + lead]
        seen = ~np.isnan(actual)
        return Sample(cases.take(seen, lead), actual[seen], RIDGE * max(lead / 4, 1))

    farthest = min(max(record.calendar.horizon, 2 * int(gauges.edges[-1])), record.count // 10)
    regression = LeadRegression.fit(farthest, sample_at, MIN_CASES, adds_sizes=True)
    return Routing(**vars(gauges), regression=regression)


def identify(record: Record, context: FitContext) -> SearchResult:
    """The `routing` family."""
    times = travel_times(record)
    if not times:
        raise ModelError("routing needs a gauge upstream, and no driver rises before the series")
    notes = [
        f'The driver "{name}" is no gauge upstream, so routing leaves it out.'
        for name in record.drivers
        if name not in times
    ]
    return SearchResult(_fit(record, times), note=" ".join(notes))
