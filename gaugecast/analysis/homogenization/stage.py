"""The homogenization stage: which steps are corrected, and the series on its present datum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import nan, prod
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gaugecast.analysis.homogenization import classic
from gaugecast.analysis.homogenization.correction import correct, declared_ruptures, unit_ruptures
from gaugecast.analysis.homogenization.level_shifts import LevelShift, locate
from gaugecast.analysis.homogenization.neighbours import Network
from gaugecast.analysis.homogenization.regimes import regimes
from gaugecast.analysis.homogenization.rules import CorrectionRules
from gaugecast.analysis.homogenization.rupture import Rupture
from gaugecast.analysis.seasonality.fourier import deseasonalize, distinct
from gaugecast.analysis.seasonality.seasons import Seasons, expected_periods, find_seasons
from gaugecast.analysis.stats.hypothesis import HypothesisTest
from gaugecast.analysis.transform import choose_transform
from gaugecast.charts.chart import Chart, Mark, upright
from gaugecast.charts.figures import draw
from gaugecast.config.series import Settings
from gaugecast.core.arrays import Floats, dropna, is_straight
from gaugecast.core.changes import Changes
from gaugecast.core.record import Record
from gaugecast.core.rows import frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MIN_VALUES = 16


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

    @property
    def series(self) -> pd.Series:
        """The corrected values."""
        return self.record.series()

    @property
    def ruptures(self) -> pd.DataFrame:
        """The station's own steps of level, corrected or not."""
        return self._frame([row for row in self.rows if row.kind == "level"])

    @property
    def other_changes(self) -> pd.DataFrame:
        """Changes of variance, trend or seasonal pattern, and steps that neighbours made."""
        return self._frame([row for row in self.rows if row.kind != "level"])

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
        given = self.record.values.copy()
        for changes in self.log[::-1]:
            given[np.searchsorted(record.times, changes.time)] = changes.old
        marks = (
            Mark("line", record.shown, given, "as given", "faint"),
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


def _with_all(record: Record, rows: Sequence[Rupture]) -> Record:
    """The record with these steps taken out for testing, whether or not they are corrected."""
    return correct(record, [replace(row, corrected=True) for row in rows])[0]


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
    references: Mapping[str, Floats] | None = None,
    standing: Sequence[np.datetime64] = (),
) -> Homogenized:
    """The stage. `references` are aligned on the record; `standing` are steps corrected before."""
    options = settings.homogenize
    if options.action == "off":
        return Homogenized(record)
    declared, known = declared_ruptures(record, options)
    mended = _with_all(record, declared)
    units = unit_ruptures(mended, options)
    if units:
        declared += units
        mended = _with_all(record, declared)
        known = [at for at in known if all(record.times[at] != row.time for row in units)]
        standing = [time for time in standing if all(time != row.time for row in units)]
    if why := _why_untested(mended, bool(known)):
        corrected, log = correct(record, declared)
        untested = HypothesisTest("homogeneity", nan, False, f"not tested: the record is {why}")
        return Homogenized(corrected, tuple(declared), (untested,), tuple(log))

    seasons = _seasons(mended, settings.period)
    scale = choose_transform(mended, seasons.main, settings.transform, "floods")
    values = scale.apply(
        mended.observed if len(dropna(mended.observed)) >= MIN_VALUES else mended.values
    )
    others = {name: scale.apply(other[: len(record)]) for name, other in (references or {}).items()}
    network = Network.of(values, others, seasons.cycles)
    tests = [
        HypothesisTest(f"neighbour {name}", nan, False, "left out: too little overlap or likeness")
        for name in others
        if name not in network.differences
    ]
    tested = network.difference() if network.differences else network.own
    steps: list[LevelShift] = []
    if not is_straight(tested, values):
        tests += _classic(tested, record)
        seen = np.flatnonzero(~np.isnan(tested))
        known = [at for at in known if seen[0] < at <= seen[-1]]
        places = np.searchsorted(record.times, np.array(standing, "M8[us]")).tolist()
        kept = [at for at in places if seen[0] < at < seen[-1] and at not in known]
        steps = _find(values, tested, network, seasons, options.alpha, known, kept)

    rules = CorrectionRules(mended, values, scale, seasons.main, options, bool(network.differences))
    own, rows = _attribute(steps, network, rules)
    level = values.copy()
    for step, verdict in zip(own, rules.verdicts(own), strict=True):
        rows.append(_in_own_unit(rules.row(step, *verdict), units))
        level[: step.at] += step.size
    anomalies = deseasonalize(level, seasons.cycles)
    if not is_straight(anomalies, values):
        changes = regimes(level, anomalies, seasons.main)
        tests += [regime.outcome for regime in changes]
        rows += [regime.row(record) for regime in changes if regime.outcome.rejected]
    rows = sorted([*declared, *rows], key=lambda row: row.time)
    corrected, log = correct(record, rows)
    unmended = [row.time for row in rows if row.status == "reported" and row.kind != "neighbour"]
    stable_from = int(np.searchsorted(record.times, max(unmended))) if unmended else 0
    return Homogenized(corrected, tuple(rows), tuple(tests), tuple(log), stable_from)


def _attribute(
    steps: Sequence[LevelShift], network: Network, rules: CorrectionRules
) -> tuple[list[LevelShift], list[Rupture]]:
    """The station's own steps, and the rows of those that a neighbour made."""
    own = []
    others = []
    for k, step in enumerate(steps):
        neighbour = ""
        if network.differences and step.origin != "known":
            step, neighbour = network.attribute_break(steps, k)
        if neighbour:
            others.append(rules.row(step, "reported", f"the step is in {neighbour}", "neighbour"))
        else:
            own.append(step)
    return own, others


def _in_own_unit(row: Rupture, units: Sequence[Rupture]) -> Rupture:
    """A step is sized in the latest unit, but corrected before any later change of unit is."""
    factor = prod(change.ratio for change in units if change.time > row.time)
    return replace(
        row,
        shift=row.shift / factor,
        shift_low=row.shift_low / factor,
        shift_high=row.shift_high / factor,
    )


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
    tested: Floats,
    network: Network,
    seasons: Seasons,
    alpha: float,
    known: Sequence[int],
    standing: Sequence[int],
) -> list[LevelShift]:
    spent = sum(1 if cycle == 2 else 2 for cycle in seasons.cycles)
    steps = locate(tested, spent, alpha, known, standing)
    if not steps or not seasons.cycles:
        return steps
    # A large step leaks into the season that was fitted without it.
    again = deseasonalize(
        tested if network.differences else values, seasons.cycles, [step.at for step in steps]
    )
    return locate(again, spent, alpha, known, standing)
