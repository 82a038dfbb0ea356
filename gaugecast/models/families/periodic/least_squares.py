"""Least squares on the terms of a recursion, and the choice among them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaugecast.core.arrays import Floats, Ints, Mask, lagged
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.families.periodic.anomalies import Anomaly
from gaugecast.models.families.periodic.arx import PeriodicARX, window

# Fitting needs this many values for each coefficient.
VALUES_A_TERM = 4


def anomalies_of(
    record: Record, names: Sequence[str], form: str, period: float
) -> tuple[Anomaly, ...]:
    """The form of the series, and of each driver."""
    return tuple(
        Anomaly.of(record.driver_record(name) if name else record, form, period) for name in names
    )


@dataclass(frozen=True)
class Sample:
    """The anomalies to explain, their ticks, and a column for each term."""

    values: Floats
    design: Floats
    ticks: Ints

    @staticmethod
    def of(model: PeriodicARX, record: Record) -> "Sample":
        """The steps at which the series, its last value and each driver's nearest are known."""
        forms = model.forms(record)
        used = ~np.isnan(forms[""])
        for name in model.names:
            nearest = min((lag for own, lag, _ in model.spans if own == name), default=0)
            used &= ~np.isnan(lagged(forms[name], nearest))
        if used.sum() < 3 * VALUES_A_TERM:
            raise ModelError(f"{used.sum()} usable steps are too few for {model.name}")
        design = np.column_stack([window(forms[name], *span) for name, *span in model.spans])
        return Sample(forms[""], design, record.ticks()).take(used)

    def take(self, rows: Mask) -> "Sample":
        """Some of the steps."""
        return Sample(self.values[rows], self.design[rows], self.ticks[rows])

    @cached_property
    def gram(self) -> Floats:
        """The products of the terms and, last, the values."""
        both = np.column_stack([self.design, self.values])
        return np.asarray(both.T @ both + 1e-9 * np.eye(both.shape[1]))

    def solve(self, terms: Sequence[int]) -> tuple[Floats, float]:
        """The weights of some terms, and the variance that they leave."""
        moments = self.gram[list(terms), -1]
        weights = np.linalg.solve(self.gram[np.ix_(terms, terms)], moments)
        left = max(float(self.gram[-1, -1] - weights @ moments), 1e-12)
        return np.asarray(weights), left / max(len(self.values) - len(terms), 1)


def stepwise(sample: Sample, given: Iterable[int], tried: Iterable[int]) -> list[int]:
    """Add the best term, and drop any that it makes needless, while the criterion falls.

    The criterion is Chen and Chen's (2008) extended BIC, which also charges for the search.
    """
    kept = list(given)
    tried = list(tried)
    n = len(sample.values)
    fixed = len(kept)
    charge = np.log(max(n, 2)) + np.log(max(len(tried), 1))

    def cost(terms: Sequence[int]) -> float:
        return float(
            n * np.log(sample.solve(terms)[1] * max(n - len(terms), 1)) + charge * len(terms)
        )

    while n >= VALUES_A_TERM * (len(kept) + 1) and (free := [k for k in tried if k not in kept]):
        gram = sample.gram
        explained = gram[:, kept] @ np.linalg.solve(gram[np.ix_(kept, kept)], gram[kept])
        left = gram - explained
        best = max(free, key=lambda k: left[k, -1] ** 2 / max(left[k, k], 1e-9))
        if cost([*kept, best]) >= cost(kept):
            break
        kept.append(best)
        for term in kept[fixed:-1]:
            if cost(fewer := [k for k in kept if k != term]) < cost(kept):
                kept = fewer
    return kept


def by_minor_components(sample: Sample, given: Iterable[int], tried: Iterable[int]) -> list[int]:
    """The terms that weigh most in the minor components, which are the near-exact relations among
    the value and its lags (Webster, Gunst and Mason 1974). Those that pay are re-estimated."""
    given = list(given)
    tried = list(tried)
    sizes = np.sqrt(np.diag(sample.gram))
    roots, vectors = np.linalg.eigh(sample.gram / np.outer(sizes, sizes))
    minor = roots < 1
    relation = np.abs((vectors[:, minor] / np.maximum(roots[minor], 1e-3)) @ vectors[-1, minor])
    return stepwise(sample, given, sorted(tried, key=lambda k: -relation[k])[:3])
