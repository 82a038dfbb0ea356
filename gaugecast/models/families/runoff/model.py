"""The `runoff` family: a simulated catchment, corrected by its last errors and by learned trees."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from gaugecast.core.arrays import Floats, Ints
from gaugecast.core.record import Record
from gaugecast.models.base import Forecaster
from gaugecast.models.distribution import Prediction, at_leads, unit_errors
from gaugecast.models.families.runoff.catchment import Catchment
from gaugecast.models.families.runoff.predictors import PAST_DAYS, Errors, Predictors, Runs
from gaugecast.models.families.runoff.trees import Trees
from gaugecast.models.families.runoff.weather import KINDS, traces

# Each trace of weather stands for this many values, spread as the errors are.
DRAWS = 15
# The quantiles of the standardized errors are kept at these normal scores.
SCORES = np.linspace(-3, 3, 13)


def history(catchment: Catchment, record: Record, has_habits: bool) -> tuple[Errors, Runs]:
    """The errors and the run of a whole record."""
    days = record.calendar.days
    weather = catchment.completed(catchment.weather.known(record, 0)[None], record)
    run = catchment.run(weather, days)[0]
    simulated = catchment.simulated(run, days)
    return Errors.of(record, simulated[0], has_habits), Runs.of(record, 0, weather, run, simulated)


@dataclass(frozen=True)
class Runoff(Forecaster, tag="Runoff"):
    """`lines` weigh the linear predictors at each of `leads`, and `trees` add to that, in scales.

    The errors are exp(`spread` · unrest) times a variable whose quantiles at `SCORES` are `shape`.
    `size` is the series' standard deviation, and `days` its step.
    """

    catchment: Catchment
    days: float
    size: float
    logged: bool
    has_habits: bool
    horizon: int
    leads: tuple[int, ...]
    lines: tuple[tuple[float, ...], ...]
    trees: Trees | None = None
    spread: tuple[float, ...] = ()
    shape: tuple[float, ...] = ()

    @property
    def name(self) -> str:
        return "runoff"

    def params(self) -> dict[str, float]:
        return {each.name: value for each, value in self.catchment.described(self.days)}

    def equation(self) -> str:
        sources = zip(KINDS, self.catchment.weather.names, strict=True)
        driven = "; ".join(f"{kind} from {', '.join(names)}" for kind, names in sources if names)
        parts = ["the catchment's simulation", "what lasts of its last errors"]
        parts += ["the dry-weather profile"] if self.has_habits else []
        parts += [f"{len(self.trees.roots)} trees"] if self.trees else []
        rows = [
            f"  {each.name} = {f'{value:.3g} {each.unit}'.strip()}: {each.meaning}"
            for each, value in self.catchment.described(self.days)
        ]
        heading = f"with {driven}; a depth is in the unit of the rain:"
        return "\n".join([f"y = {' + '.join(parts)},", heading, *rows])

    @cached_property
    def _lines(self) -> Floats:
        return np.array(self.lines)

    def on_the_lines(self, cases: Predictors) -> Floats:
        """The simulation of each case, corrected by the lines alone."""
        lines = at_leads(self._lines, self.leads, cases.leads)
        return np.asarray(cases.simulated + np.sum(cases.linear * lines, axis=1))

    def scale(self, cases: Predictors) -> Floats:
        """The scale of each case's error."""
        return np.asarray(self.size * np.exp(cases.unrest @ self.spread))

    def _moments(
        self, errors: Errors, runs: Runs, origins: Ints, leads: Ints
    ) -> tuple[Floats, Floats]:
        """The median and the scale of the errors, a trace a row."""
        cases = Predictors.of(errors, runs, origins, leads, self.size, self.leads[-1])
        centre = self.on_the_lines(cases)
        scale = self.scale(cases)
        if self.trees:
            centre += scale * self.trees.predict(
                np.column_stack([cases.wide, centre - cases.simulated])
            )
        return centre.reshape(-1, len(leads)), scale.reshape(-1, len(leads))

    def _ahead(self, record: Record, horizon: int) -> tuple[Floats, Floats]:
        catchment = self.catchment
        length = len(record)
        known = catchment.weather.known(record, horizon)
        past = catchment.completed(known[None, :length], record)
        run, stores = catchment.run(past, self.days)
        errors = Errors.of(record, catchment.simulated(run, self.days)[0], self.has_habits)
        futures = catchment.completed(traces(known, length, self.days), record, length)
        first = max(length - round(PAST_DAYS / self.days), 0)

        def joined(before: Floats, after: Floats) -> Floats:
            return np.concatenate([np.repeat(before[:, first:], len(after), axis=0), after], axis=1)

        run = joined(run, catchment.run(futures, self.days, stores)[0])
        runs = Runs.of(
            record, first, joined(past, futures), run, catchment.simulated(run, self.days)
        )
        return self._moments(errors, runs, np.full(horizon, length), np.arange(1, horizon + 1))

    def _errors_at(self, scores: Floats) -> Floats:
        return np.interp(scores, SCORES, self.shape)

    def predict(self, record: Record, horizon: int) -> Prediction:
        centre, scale = self._ahead(record, horizon)
        if len(centre) == 1:

            def quantiles(wanted: Floats) -> Floats:
                return np.asarray(centre + self._errors_at(special.ndtri(wanted))[:, None] * scale)

            return Prediction(centre[0], quantiles).map(lambda values: values)
        count = DRAWS * len(centre)
        draws = self._errors_at(special.ndtri((np.arange(count) + 0.5) / count))
        values = centre + draws.reshape(DRAWS, -1, 1) * scale
        return Prediction.of_sample(values.reshape(count, horizon).T)

    def simulate(
        self, record: Record, horizon: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        centre, scale = self._ahead(record, horizon)
        chosen = np.resize(rng.permutation(len(centre)), paths)
        growth = np.maximum.accumulate(np.median(scale, axis=0))
        return np.asarray(
            centre[chosen].T + scale[chosen].T * self._errors_at(unit_errors(growth, paths, rng))
        )

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        origins = np.arange(1, len(record))
        errors, runs = history(self.catchment, record, self.has_habits)
        centre, scale = self._moments(errors, runs, origins, np.ones_like(origins))
        sd = scale[0] * np.diff(self._errors_at(np.array([-1.5, 1.5]))) / 3
        return record.values - np.append(np.nan, centre), np.append(np.nan, sd)

    def refit(self, record: Record) -> "Runoff":
        from gaugecast.models.families.runoff.search import fit_runoff

        names = self.catchment.weather.names
        return fit_runoff(record, self.logged, self.has_habits, self.horizon, names)
