"""The search over the ARMA orders of an ARFIMA, and the `arfima` family."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import cast

import numpy as np

from gaugecast.core.arrays import Floats, is_flat
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import FitContext, SearchResult
from gaugecast.models.estimation.regressors import Regressors
from gaugecast.models.estimation.selection import Search, Trial
from gaugecast.models.families.arfima.model import HALF, NEARLY, Arfima, Filter, maximize_scalar
from gaugecast.models.families.arima import kernel
from gaugecast.models.families.arima.model import Arima, Sample, estimate
from gaugecast.models.families.arima.orders import Orders, up_to
from gaugecast.models.families.arima.pruning import prune
from gaugecast.models.families.arima.search import (
    ITERATIONS,
    SEARCH_LENGTH,
    TOLERANCE,
    order_limits,
)
from gaugecast.models.families.garch.model import ArimaGarch
from gaugecast.models.families.garch.search import add_variance

MIN_VALUES = 20
DEFAULT_ORDER = 3
# The profile often has two summits, as a root near 1 can stand in for d: a grid finds the higher.
GRID = (-0.2, 0.0, 0.15, 0.3, 0.45, 0.6, 0.8, 0.95)
Key = tuple[int, int]


@dataclass(frozen=True)
class _Space:
    """Orders are ranked by the likelihood of the changes, which is continuous across d = ½."""

    record: Record
    cycles: tuple[float, ...]
    limits: Key
    fixed: float | None
    samples: dict[float, tuple[Sample, float]] = field(default_factory=dict)

    def _sample(self, d: float) -> tuple[Sample, float]:
        if d not in self.samples:
            found = replace(self._changes, d=d, integrated=True)
            filtered, scale = found.transform(self.record)
            jacobian = float(np.log(scale[~np.isnan(filtered.values)]).sum())
            self.samples[d] = Sample.of(filtered, Orders(), Regressors()), jacobian
        return self.samples[d]

    @cached_property
    def _changes(self) -> Filter:
        return Filter.of(self.record, 1.0, True, self.cycles)

    def attempt(self, key: Key, parent: object) -> Trial[tuple[float, Floats]]:
        orders = Orders(up_to(key[0]), 0, up_to(key[1]))
        points = {}

        def fit(d: float, start: Floats) -> tuple[float, Floats, Floats, int, bool]:
            sample, jacobian = self._sample(d)
            x, values, squares, count, done = sample.maximize(orders, start, TOLERANCE, ITERATIONS)
            return sample.loglik(squares, count) - jacobian, x, values, count, done

        if (d := self.fixed) is None:
            points = {each: fit(each, np.zeros(sum(key))) for each in GRID}
            best = max(points, key=lambda each: np.nan_to_num(points[each][0], nan=-np.inf))
            start = points[best][1]
            d = maximize_scalar(lambda d: fit(d, start)[0], best - 0.2, min(best + 0.2, 1), 0.01)
        loglik, x, values, count, done = fit(d, start if points else np.zeros(sum(key)))
        fault = "" if done else "no convergence"
        if not kernel.clear_of_circle(values, orders.layout[0], 1.02):
            fault = "roots near the unit circle"
        sample = self._sample(d)[0]
        terms = sum(key) + (self.fixed is None)
        return Trial(
            f"arfima({key[0]},{'d' if self.fixed is None else f'{d:g}'},{key[1]})",
            (d, x),
            loglik,
            terms + self._changes.terms.count,
            count,
            lambda: [(sample.concentrate(orders, values)[0], terms)],
            fault,
        )

    def neighbours(self, key: Key) -> Iterator[Key]:
        for a, b in ((1, 0), (0, 1), (1, 1), (-1, 0), (0, -1)):
            if 0 <= key[0] + a <= self.limits[0] and 0 <= key[1] + b <= self.limits[1]:
                yield key[0] + a, key[1] + b


def identify(record: Record, context: FitContext) -> SearchResult:
    """The `arfima` family. The season enters as sinusoids."""
    options = context.settings.identify
    spec = context.spec
    cycles = context.seasons.cycles
    if record.count < MIN_VALUES + 2 * len(cycles):
        raise ModelError(
            f"arfima needs {MIN_VALUES + 2 * len(cycles)} values, and there are {record.count}"
        )
    if is_flat(record.values):
        raise ModelError("the series is constant, so it has no memory to estimate; use naive")
    p, written, q = spec.words or ("", "d", "")
    fixed = None if written == "d" else float(written)
    if fixed is not None and fixed <= -HALF:
        raise ModelError(f"d must lie above −0.5, and is set to {fixed:g}")
    recent = record.recent(SEARCH_LENGTH, 0.25)
    limits = order_limits(record.values, options, DEFAULT_ORDER)
    space = _Space(recent, cycles, limits, fixed)
    search = Search(space.attempt, options, options.budget or 10_000)
    if spec.words:
        search.visit(best := (int(p), int(q)))
    else:
        whole = product(range(limits[0] + 1), range(limits[1] + 1))
        for key in sorted(whole, key=sum) if options.search == "grid" else [(0, 0)]:
            search.visit((key[0], key[1]))
        search.walk(space.neighbours)
        best = search.best()
    d, point = search.trials[best].fit
    if fixed is None:
        d = d if d >= HALF else min(max(d, -0.45), HALF - NEARLY)
    start = Filter.of(record, d, d >= HALF, cycles)
    orders = Orders(up_to(best[0]), 0, up_to(best[1]))
    arma = estimate(start.transform(record)[0], orders, Regressors(), point)
    model = Arfima(d, start.integrated, start.terms, start.beta, arma, fixed is not None)
    model = model.refit(record)
    note = search.note(best)
    rows = () if spec.words else search.candidates(best)
    if spec.variance:
        filtered = Filter(model.d, model.integrated, model.regressors, model.beta).transform(
            record
        )[0]
        named = replace(cast(Arima, model.inner), family="arma")
        found = add_variance(filtered, SearchResult(named, rows, note), options, spec)
        if isinstance(found.estimate, ArimaGarch):
            model = replace(model, inner=found.estimate).refit(record)
        own = named.name
        whole_name = replace(model, inner=named).name
        rows = tuple(
            replace(row, model=row.model.replace(own, whole_name)) for row in found.candidates
        )
        note = found.note.replace(own, whole_name)
    identified = SearchResult(model, rows, note)
    return prune(record, identified) if options.prune else identified
