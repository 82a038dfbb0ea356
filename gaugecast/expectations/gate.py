"""Running a gate on a batch of series, and telling each series' verdicts apart."""

import math
import numbers
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import great_expectations as gx
import numpy as np
import pandas as pd

from gaugecast.config.series import GateOptions
from gaugecast.core.arrays import Ints
from gaugecast.expectations import data_docs
from gaugecast.expectations.engine import Expectation, Result, columns_of, failures, validate
from gaugecast.expectations.suites import failure_reason, read_suite


@dataclass(frozen=True)
class Subject:
    """What a gate sees of one series: columns with an entry for each step, and single facts.

    The columns of `rows` are broadcast together, so one may be a single limit, and another may
    have several numbers for each step. `where` names a step for a message. `table` is the series as
    a user's suite knows it; in that suite, dates are read in the series' `zone`, and `now` is the
    run's instant on its clocks.
    """

    rows: Mapping[str, np.ndarray]
    facts: Mapping[str, object]
    options: GateOptions
    where: Callable[[int], str] = str
    table: Callable[[], pd.DataFrame] = pd.DataFrame
    now: np.datetime64 | None = None
    zone: str | None = None
    series: str = ""

    @cached_property
    def columns(self) -> dict[str, np.ndarray]:
        """The rows, with every column in one shape."""
        return dict(zip(self.rows, np.broadcast_arrays(*self.rows.values()), strict=True))

    @property
    def shape(self) -> tuple[int, ...]:
        """That shape, whose first axis is the steps."""
        return next((column.shape for column in self.columns.values()), (0,))

    def validate(self, expectations: Sequence[Expectation]) -> list[Result]:
        """The results of this series alone. Each expectation is run on the first of the table, the
        rows and the facts that has its columns."""
        frames = [self.table(), _rows_of([self]), pd.DataFrame([self.facts])]
        homes = defaultdict(list)
        for each in expectations:
            having = (k for k, frame in enumerate(frames) if {*columns_of(each)} <= {*frame})
            homes[next(having, 0)].append(each)
        return [result for k, own in homes.items() for result in validate(frames[k], own)]


@dataclass(frozen=True)
class Check:
    """Some expectations under one name, all on the rows or all on the facts.

    The table `checks` names the first. `fault` is its message, formatted with the facts, and with
    the `count` of the steps that fail and the `first` of them.
    """

    name: str
    severity: Literal["warn", "block"]
    expectations: Sequence[Expectation]
    fault: str


@dataclass(frozen=True)
class Verdict:
    """A row of the `checks` table, which does not keep its alert's `level` and `subject`."""

    gate: str
    check: str
    expectation: str
    success: bool
    severity: str
    detail: str = ""
    level: int = 0
    subject: str = ""


def _rows_of(subjects: Sequence[Subject]) -> pd.DataFrame:
    """The rows of some series, one after the other."""
    columns = {
        name: np.concatenate([subject.columns[name] for subject in subjects], axis=None)
        for name in subjects[0].rows
    }
    return pd.DataFrame(columns, copy=False)


def _failed_steps(
    subjects: Sequence[Subject], expectations: Sequence[Expectation]
) -> Iterator[tuple[int, str, Ints]]:
    """For each failure in the rows: which series it is, its check, and the steps that fail."""
    starts = np.cumsum([0, *(math.prod(subject.shape) for subject in subjects)])
    for result, rows in failures(_rows_of(subjects), expectations):
        asked = result.expectation_config
        if asked.type == "expect_column_values_to_be_increasing":
            rows = np.setdiff1d(rows, starts)  # a series' first row follows another's last
        edges = np.searchsorted(rows, starts)
        for k in np.flatnonzero(np.diff(edges)).tolist():
            own = rows[edges[k] : edges[k + 1]] - starts[k]
            yield k, asked.meta["check"], np.unravel_index(own, subjects[k].shape)[0]


@dataclass(frozen=True, eq=False)
class Gate:
    """The checks between two stages."""

    name: str
    checks: tuple[Check, ...]

    @cached_property
    def expectations(self) -> list[Expectation]:
        """Those of all the checks, each with its check's name and default severity."""
        severities = {"warn": "warning", "block": "critical"}
        return [
            each.copy(
                update={"meta": {"check": check.name}, "severity": severities[check.severity]}
            )
            for check in self.checks
            for each in check.expectations
        ]

    def _on(self, columns: Mapping[str, object]) -> list[Expectation]:
        return [each for each in self.expectations if columns_of(each)[-1] in columns]

    def _faults(self, subjects: Sequence[Subject]) -> list[dict[str, set[int]]]:
        """For each series, the checks that it fails, with the steps that fail those on rows."""
        faults: list[dict[str, set[int]]] = [{} for _ in subjects]
        # Only series whose columns have the same types share a frame, or it would convert them.
        alike = defaultdict(list)
        for at, subject in enumerate(subjects):
            alike[tuple(column.dtype for column in subject.rows.values())].append(at)
        for group in alike.values():
            members = [subjects[at] for at in group]
            for k, check, steps in _failed_steps(members, self._on(members[0].rows)):
                faults[group[k]].setdefault(check, set()).update(steps.tolist())
        facts = pd.DataFrame([subject.facts for subject in subjects])
        for result, rows in failures(facts, self._on(subjects[0].facts)):
            for at in rows:
                faults[at][result.expectation_config.meta["check"]] = set()
        return faults

    def _verdict(self, check: Check, subject: Subject, steps: set[int] | None) -> Verdict:
        """A failure's level is its number of steps, or the doublings of the fact that is judged."""
        main = check.expectations[0]
        severity = subject.options.severity.get(check.name, check.severity)
        verdict = Verdict(self.name, check.name, main.expectation_type, steps is None, severity)
        if steps is None:
            return verdict
        first = subject.where(min(steps)) if steps else ""
        detail = check.fault.format(**subject.facts, count=len(steps), first=first)
        fact = subject.facts.get(columns_of(main)[-1])
        level = math.frexp(fact)[1] if isinstance(fact, numbers.Real) else len(steps)
        return replace(verdict, detail=detail, level=level)

    def _users_suite(self, subject: Subject) -> gx.ExpectationSuite | None:
        path = next(
            (path for gate, path in subject.options.suites.items() if gate == self.name), ""
        )
        return read_suite(path, subject.now, subject.zone) if path else None

    def _users_verdict(self, result: Result, suite: str, subject: Subject) -> Verdict:
        """An expectation of the user's blocks unless its severity is lower."""
        asked = result.expectation_config
        lenient = str(getattr(asked, "severity", "")).lower().endswith(("warning", "info"))
        severity = subject.options.severity.get("suite", "warn" if lenient else "block")
        verdict = Verdict(self.name, "suite", asked.type, result.success, severity)
        if result.success:
            return verdict
        about = asked.kwargs.get("column") or (asked.meta or {}).get("check", "")
        name = f"{asked.type}({about}) of the suite {suite}"
        count = result.result.get("unexpected_count", 0)
        detail = f"{name} failed: {failure_reason(result)}"
        return replace(verdict, detail=detail, level=count, subject=name)

    def run(self, subjects: Sequence[Subject]) -> list[list[Verdict]]:
        """The verdicts of each series. The whole batch is validated in one frame."""
        if not subjects:
            return []
        verdicts = []
        pages: dict[str, dict[str, list[Result]]] = defaultdict(dict)
        for subject, faults in zip(subjects, self._faults(subjects), strict=True):
            own = [self._verdict(check, subject, faults.get(check.name)) for check in self.checks]
            results = []
            if suite := self._users_suite(subject):
                results = subject.validate(suite.expectations)
                own += [self._users_verdict(result, suite.name, subject) for result in results]
            verdicts.append([verdict for verdict in own if verdict.severity != "off"])
            if folder := subject.options.data_docs:
                names = {verdict.check for verdict in verdicts[-1]}
                active = [each for each in self.expectations if each.meta["check"] in names]
                pages[folder][subject.series] = subject.validate(active) + results
        for folder, by_series in pages.items():
            data_docs.write(folder, self.name, by_series)
        return verdicts
