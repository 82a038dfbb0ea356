"""The homogenization stage: which steps are corrected, and the series on its present datum."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from math import nan
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gaugecast.analysis.homogenization import classic
from gaugecast.analysis.homogenization.correction import Declared, correct, correct_all
from gaugecast.analysis.homogenization.filling import fill_from_neighbours
from gaugecast.analysis.homogenization.level_shifts import LevelShift, locate
from gaugecast.analysis.homogenization.network import Comparison
from gaugecast.analysis.homogenization.regimes import regimes
from gaugecast.analysis.homogenization.rules import CorrectionRules
from gaugecast.analysis.homogenization.rupture import Rupture
from gaugecast.analysis.homogenization.tidal_steps import abrupt_steps, is_weather
from gaugecast.analysis.seasonality.fourier import deseasonalize, distinct
from gaugecast.analysis.seasonality.seasons import Seasons, expected_periods, find_seasons, is_tidal
from gaugecast.analysis.stats.hypothesis import HypothesisTest
from gaugecast.analysis.transform import choose_transform
from gaugecast.charts.chart import Chart, Mark, upright
from gaugecast.charts.figures import draw
from gaugecast.config.series import Settings
from gaugecast.core.arrays import Floats, Mask, dropna, is_straight
from gaugecast.core.calendar import YEAR_DAYS
from gaugecast.core.changes import Changes, change_frame
from gaugecast.core.record import Record
from gaugecast.core.rows import frame
from gaugecast.core.text import abridged

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MIN_VALUES = 16
# Beyond the time of its neighbours, a record is searched alone if that is this share of it.
MIN_ALONE = 0.2


@dataclass(frozen=True, eq=False)
class Homogenized:
    """A series on its present datum, with the ruptures found and the tests behind them.

    `stable_from` is the position where the last stable stretch begins.
    """

    record: Record
    rows: tuple[Rupture, ...] = ()
    evidence: tuple[HypothesisTest, ...] = ()
    log: tuple[Changes, ...] = ()
    stable_from: int = 0
    comparison: Comparison | None = None

    @property
    def series(self) -> pd.Series:
        """The corrected values."""
        return self.record.series()

    @property
    def given(self) -> Floats:
        """The values as they were before this stage."""
        given = self.record.values.copy()
        for changes in self.log[::-1]:
            given[np.searchsorted(self.record.times, changes.time)] = changes.old
        return given

    @property
    def ruptures(self) -> pd.DataFrame:
        """The station's own steps of level, corrected or not."""
        return self._frame([row for row in self.rows if row.kind == "level"])

    @property
    def other_changes(self) -> pd.DataFrame:
        """Changes of variance, trend or seasonal pattern, and steps that neighbours made."""
        return self._frame([row for row in self.rows if row.kind != "level"])

    @property
    def changes(self) -> pd.DataFrame:
        """A row for each value that was moved or filled: `time, old, new, kind, reason`."""
        return change_frame(self.log, self.record.calendar)

    @property
    def differences(self) -> dict[str, np.ndarray]:
        """The columns `time`, `before` and `after`: the station less its neighbours, `in_logs`
        where the steps are ratios. There are none if it has no neighbour."""
        if self.comparison is None:
            return {}
        before = self.comparison.difference
        after = before.values.copy()
        for row in self.comparison.rows:
            size = np.log(row.ratio) if self.comparison.by_ratio else row.shift
            past = before.times < row.time
            after += row.corrected * past * (size + row.seasonal_part(before.times))
        in_logs = np.full(len(after), self.comparison.by_ratio)
        return {"time": before.times, "before": before.values, "after": after, "in_logs": in_logs}

    def _frame(self, rows: Sequence[Rupture]) -> pd.DataFrame:
        """Ruptures as a table, with their times on the series' clock."""
        table = frame(rows, Rupture)
        for name in ("time", "earliest", "latest"):
            times = np.array([getattr(row, name) for row in rows], "M8[us]")
            table[name] = self.record.calendar.index(times)
        return table

    @property
    def tests(self) -> pd.DataFrame:
        """Every statistic, with its verdict."""
        return frame(self.evidence, HypothesisTest)

    def plot(self) -> "Figure":
        """The series as given and as corrected, with its steps."""
        record = self.record
        marks = (
            Mark("line", record.shown, self.given, "as given", "faint"),
            Mark("line", record.shown, record.values, "corrected"),
            upright(record.calendar.plain(self.ruptures["time"]), "step", "red"),
        )
        return draw([Chart(record.name, marks)], shown=True)

    def __repr__(self) -> str:
        table = self.ruptures[["time", "shift", "p_value", "status", "reason"]]
        found = table.to_string(index=False) if len(table) else "no step found"
        return f"Homogenized({self.record.name})\n{found}"


def _classic(anomalies: Floats, record: Record) -> list[HypothesisTest]:
    at = np.flatnonzero(~np.isnan(anomalies))
    rows = []
    for test in (classic.pettitt, classic.snht, classic.buishand):
        found = test(anomalies[at])
        last = record.calendar.show(record.times[at[found.before - 1]])
        rows.append(replace(found.outcome, detail=f"last value before the step: {last}"))
    return [*rows, classic.von_neumann(anomalies[at])]


def _why_untested(record: Record, has_known_steps: bool) -> str:
    if record.count < (4 if has_known_steps else MIN_VALUES):
        return "too short"
    if record.quantity.is_angle:
        return "of directions"
    if not has_known_steps and np.mean(dropna(record.values) == 0) > 0.5:
        return "mostly zero"
    return "free of noise" if is_straight(record.values, record.values) else ""


def homogenize_record(
    record: Record,
    settings: Settings,
    comparison: Comparison | None = None,
    standing: Sequence[np.datetime64] = (),
    references: Collection[str] = (),
) -> Homogenized:
    """The stage. The steps are those of the `comparison` with the neighbours, as far as there is
    one, and are else looked for in the record alone. `standing` are steps corrected before.
    Those of the `references` that were not compared are named among the tests."""
    if settings.homogenize.action == "off":
        return Homogenized(record)
    declared = Declared.of(record, settings.homogenize)
    rows = list(declared.rows)
    tests = _left_out(references, comparison)
    alone = np.ones(len(record), bool)
    if comparison:
        rows += comparison.rows
        tests += _comparison_tests(comparison)
        alone = ~comparison.covers(record.times)
    mended = correct_all(record, [row for row in rows if row.kind == "level"])
    known = [at for at in declared.unsized if alone[at]]
    if why := _why_untested(mended, bool(known)):
        if not comparison:
            verdict = f"not tested: the record is {why}"
            tests.append(HypothesisTest("homogeneity", nan, False, verdict))
    else:
        kept = [at for at in declared.others(standing) if at < len(record) and alone[at]]
        found, own_tests = _examine(mended, settings, alone, known, kept)
        rows += [declared.in_own_unit(row) if row.kind == "level" else row for row in found]
        tests += own_tests
    rows.sort(key=lambda row: row.time)
    corrected, log = correct(record, rows)
    unmended = [row.time for row in rows if row.status == "reported" and row.kind != "neighbour"]
    stable_from = int(np.searchsorted(record.times, max(unmended))) if unmended else 0
    return Homogenized(corrected, tuple(rows), tuple(tests), tuple(log), stable_from, comparison)


def _left_out(references: Collection[str], comparison: Comparison | None) -> list[HypothesisTest]:
    unused = sorted(set(references).difference(comparison.neighbours if comparison else ()))
    verdict = "left out: too little overlap or likeness"
    named = f"neighbour {abridged(unused, 5, ', ')}"
    return [HypothesisTest(named, nan, False, verdict)] if unused else []


def _comparison_tests(comparison: Comparison) -> list[HypothesisTest]:
    """The weight of each neighbour, and the classic tests of the difference from them."""
    tests = [
        HypothesisTest(f"neighbour {name}", each.weight, False, f"{each.weight:.0%} of the weight")
        for name, each in comparison.neighbours.items()
    ]
    difference = comparison.difference
    flat = is_straight(difference.values, difference.values)
    return tests if flat else tests + _classic(difference.values, difference)


def _examine(
    record: Record, settings: Settings, alone: Mask, known: Sequence[int], standing: Sequence[int]
) -> tuple[list[Rupture], list[HypothesisTest]]:
    """The steps where a record stands `alone`, and its changes of other kinds anywhere."""
    seasons = _seasons(record, settings.period)
    tidal = record.calendar.unit == "second" and is_tidal(record, seasons)
    scale = choose_transform(
        record, seasons.main, settings.transform, "never" if tidal else "floods"
    )
    values = scale.apply(
        record.observed if len(dropna(record.observed)) >= MIN_VALUES else record.values
    )
    tested = deseasonalize(values, seasons.cycles)
    if is_straight(tested, values):
        return [], []
    tests = _classic(tested, record) if alone.all() else []
    rules = CorrectionRules(record, values, scale, seasons.main, settings.homogenize)
    steps = []
    compared = bool(np.mean(alone) < MIN_ALONE)
    if known or not compared:
        seen = np.flatnonzero(~np.isnan(tested))
        known = [at for at in known if seen[0] < at <= seen[-1]]
        standing = [at for at in standing if seen[0] < at < seen[-1]]
        a_day = round(1 / record.calendar.days) if tidal else 0
        steps = _find(values, seasons, settings.homogenize.alpha, known, standing, a_day)
        steps = [step for step in steps if alone[step.at] and not rules.is_flood(step)]
    rows = []
    level = values.copy()
    for step, verdict in zip(steps, rules.verdicts(steps), strict=True):
        rows.append(rules.row(step, *verdict))
        level[: step.at] += step.size
    anomalies = deseasonalize(level, seasons.cycles)
    if not is_straight(anomalies, values):
        changes = regimes(level, anomalies, seasons.main, compared)
        tests += [regime.outcome for regime in changes]
        rows += [regime.row(record) for regime in changes if regime.outcome.rejected]
    return rows, tests


def with_gaps_filled(homogenized: Homogenized, comparison: Comparison) -> Homogenized:
    """With an estimate from the neighbours wherever there is no observation."""
    neighbours = list(comparison.neighbours.values())
    record, log = fill_from_neighbours(
        homogenized.record, homogenized.rows, neighbours, comparison.by_ratio
    )
    return replace(homogenized, record=record, log=(*homogenized.log, *log))


def _seasons(record: Record, period: float | None) -> Seasons:
    """The record's seasons, without the slow waves that a step itself puts in the spectrum."""
    found = find_seasons(record, period)
    if period is not None or record.calendar.unit == "month":
        return found
    year = [cycle for cycle in record.calendar.cycles[-1:] if len(record) >= 2.5 * cycle]
    natural = expected_periods(record)
    kept = [cycle for cycle in found.cycles if cycle in natural or 8 * cycle <= len(record)]
    return Seasons(found.period, distinct([*kept, *year], len(record)))


def _find(
    values: Floats,
    seasons: Seasons,
    alpha: float,
    known: Sequence[int],
    standing: Sequence[int],
    a_day: int = 0,
) -> list[LevelShift]:
    """The steps of a lone record. `a_day` is the number of readings a day, if it is a tide's."""
    if a_day:
        # A wave that the record has not repeated would take up the step.
        repeated = [
            cycle
            for cycle in seasons.cycles
            if 8 * cycle < len(values) or len(values) > 2.5 * YEAR_DAYS * a_day
        ]
        abrupt = abrupt_steps(deseasonalize(values, repeated), a_day, known)
        level = values.copy()
        for step in abrupt:
            level[: step.at] += step.size
        others = [at for at in standing if all(abs(at - step.at) > a_day for step in abrupt)]
        slow = _find(level, seasons, alpha, known, others)
        slow = [step for step in slow if not is_weather(step, values, a_day)]
        return sorted([*abrupt, *slow], key=lambda step: step.at)
    spent = sum(1 if cycle == 2 else 2 for cycle in seasons.cycles)
    steps = locate(deseasonalize(values, seasons.cycles), spent, alpha, known, standing)
    if not steps or not seasons.cycles:
        return steps
    # A large step leaks into the season that was fitted without it.
    again = deseasonalize(values, seasons.cycles, [step.at for step in steps])
    return locate(again, spent, alpha, known, standing)
