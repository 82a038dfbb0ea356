"""From the records of a network to each station's steps, by way of the joint search.

Dense records are searched on their monthly means, and each step is then dated on the values.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from gaugecast.analysis.homogenization.correction import Declared, correct_all
from gaugecast.analysis.homogenization.filling import Neighbour, estimate
from gaugecast.analysis.homogenization.joint_fit import MIN_OVERLAP
from gaugecast.analysis.homogenization.joint_search import (
    SHORTEST,
    JointStep,
    JointSteps,
    likely_places,
    long_run_variance,
    search_network,
)
from gaugecast.analysis.homogenization.level_shifts import LevelShift
from gaugecast.analysis.homogenization.rules import CorrectionRules
from gaugecast.analysis.homogenization.rupture import Rupture, day_of_year
from gaugecast.analysis.transform import Transform, choose_transform
from gaugecast.config.series import Settings
from gaugecast.core.alignment import can_align, is_finer
from gaugecast.core.arrays import Floats, Ints, Mask, Times, dropna, group_means, robust_sd
from gaugecast.core.calendar import YEAR_DAYS, Calendar, to_wall
from gaugecast.core.record import Record

# Means are taken over the longest of these that leaves this many: eight years of months.
BLOCKS = ("1mo", "1w", "1d", "1h")
MIN_BLOCKS = 96
# The search is quadratic in time, so an undated record is averaged down to this many values.
MAX_BLOCKS = 2400
# A mean needs this share of its usual count of values, or it holds other weather than the rest.
MIN_COVERAGE = 0.7
# This share of the mean is added before logs are taken of a record that comes near zero.
DRY_OFFSET = 0.1
# Years that it takes to tell a station's seasons, and a step in them.
MIN_YEARS = 3


@dataclass(frozen=True, eq=False)
class Station:
    """A record, the stations that it names, and the dates of the steps corrected in it before."""

    record: Record
    settings: Settings
    references: Collection[str] = ()
    standing: Sequence[np.datetime64] = ()

    @cached_property
    def declared(self) -> Declared:
        """Its ruptures that need no search."""
        return Declared.of(self.record, self.settings.homogenize)


@dataclass(frozen=True, eq=False)
class Comparison:
    """What its neighbours say of a station.

    `difference` is the station less its neighbours, with its own steps in it, on the calendar of
    the search. It is a difference of logs if the steps are ratios.
    """

    rows: tuple[Rupture, ...]
    neighbours: Mapping[str, Neighbour]
    difference: Record
    by_ratio: bool

    def covers(self, times: Times) -> Mask:
        """Whether each time lies between the first and the last that were compared."""
        own = self.difference
        seen = own.times[~np.isnan(own.values)]
        return np.asarray((times >= seen[0]) & (times <= own.calendar.ends(seen[-1:])))


def _search_calendar(records: Sequence[Record]) -> Calendar:
    """That on which records of one step are compared."""
    own = records[0].calendar
    longest = max(map(len, records))
    if own.unit == "step":
        return replace(own, count=own.count * -(-longest // MAX_BLOCKS))
    for block in map(Calendar.parse, BLOCKS):
        if is_finer(own, block) and longest * own.days >= MIN_BLOCKS * block.days:
            return block
    return own


def _block_ticks(record: Record, calendar: Calendar) -> Ints:
    wall = calendar.whole_days and not record.calendar.whole_days
    return calendar.ticks(to_wall(record.times, record.calendar.zone) if wall else record.times)


def _block_means(record: Record, calendar: Calendar) -> Record:
    """Of what was observed, and for the periods that it covers well."""
    ticks = _block_ticks(record, calendar)
    slots = ticks - ticks[0]
    counts = np.bincount(slots, ~np.isnan(record.observed))
    means = group_means(record.observed, slots, len(counts))
    means[counts < MIN_COVERAGE * np.median(counts[counts > 0])] = np.nan
    return Record(means, calendar, int(ticks[0]), record.name, quantity=record.quantity)


def _wants_ratios(means: Record, transform: str) -> bool:
    if transform != "auto":
        return transform == "log"
    if means.quantity.name in ("rain", "flow"):
        return True
    period = (
        means.calendar.cycles[-1] if means.calendar.unit == "month" and means.calendar.cycles else 1
    )
    return choose_transform(means, period, transform, "floods").logs


def _log_scale(values: Floats) -> Transform:
    offset = DRY_OFFSET * max(float(np.nanmean(values)), 0.0)
    return Transform(True, offset if np.nanmin(values) < offset else 0.0)


def _seasons(grid: Record, period: float | None) -> Ints:
    """The month of each time, where the record is long enough; or its place in a given period."""
    if grid.calendar.unit == "step" and period and period % 1 == 0 and len(grid) > 3 * period:
        return grid.ticks() % int(period)
    if len(grid) * grid.calendar.days >= MIN_YEARS * YEAR_DAYS:
        return np.unique(grid.times.astype("M8[M]").view(np.int64) % 12, return_inverse=True)[1]
    return np.zeros(len(grid), np.int64)


def _joined(shifts: Sequence[LevelShift], block: int) -> list[LevelShift]:
    """A step within a block leaves its mean halfway, and is found as two in a row. They are one."""
    joined: list[LevelShift] = []
    for shift in shifts:
        last = joined[-1] if joined else None
        near = last and block > 1 and shift.at - last.at <= SHORTEST * block
        if last and near and last.size * shift.size > 0 and "found" in (last.origin, shift.origin):
            main = max(last, shift, key=lambda own: (own.origin != "found", abs(own.size)))
            both = replace(main, size=last.size + shift.size, wave=last.wave + shift.wave)
            joined[-1] = replace(both, earliest=last.earliest, latest=shift.latest)
        else:
            joined.append(shift)
    return joined


class _Network:
    """Stations on one calendar. The `members` are those whose comparison is wanted.

    `table` holds each station's means, on its `scale`. `slots` give the column of each value of a
    station, and `blocks` how many values make a mean.
    """

    def __init__(
        self, stations: Mapping[str, Station], members: Sequence[str], calendar: Calendar
    ) -> None:
        self.names = list(stations)
        self.stations = list(stations.values())
        self.members = members
        self.number = {name: k for k, name in enumerate(self.names)}
        means = [_block_means(each.declared.record, calendar) for each in self.stations]
        first = min(each.start for each in means)
        self.grid = Record(np.zeros(max(each.end for each in means) - first), calendar, first)
        votes = [
            _wants_ratios(means[self.number[name]], stations[name].settings.transform)
            for name in members
        ]
        self.by_ratio = 2 * sum(votes) > len(votes)
        self.scales = [_log_scale(each.values) if self.by_ratio else Transform() for each in means]
        self.table = np.full((len(means), len(self.grid)), np.nan)
        for row, own, scale in zip(self.table, means, self.scales, strict=True):
            row[own.start - first :][: len(own)] = scale.apply(own.values)
        self.seasons = _seasons(self.grid, stations[members[0]].settings.period)
        self.slots = [_block_ticks(each.record, calendar) - first for each in self.stations]
        self.blocks = [int(np.bincount(own).max()) for own in self.slots]

    @cached_property
    def anomalies(self) -> Floats:
        count = self.seasons.max() + 1
        return np.array(
            [row - group_means(row, self.seasons, count)[self.seasons] for row in self.table]
        )

    @cached_property
    def gains(self) -> Floats:
        """Like gauges are subtracted as they are, so that a shared step cancels exactly."""
        sizes = np.array([robust_sd(np.diff(row)) for row in self.anomalies])
        sizes /= np.quantile(sizes, 0.5, method="higher") or 1.0
        return np.where((sizes > 2) | ((sizes > 0) & (sizes < 0.5)), sizes, 1.0)

    def _allowed(self) -> Mask:
        """Two stations may be neighbours if one names the other, or a third names both."""
        allowed = np.zeros((len(self.names), len(self.names)), bool)
        named = zip(self.names, self.stations, strict=True)
        circles = {frozenset(each.references) | {name} for name, each in named}
        for circle in circles:
            places = [self.number[name] for name in circle if name in self.number]
            allowed[np.ix_(places, places)] = True
        return allowed

    def _dated(self, k: int, positions: Sequence[int]) -> dict[int, int]:
        """Positions of a station's record, by the block that starts nearest to each."""
        slots = self.slots[k]
        half = self.blocks[k] // 2
        last = len(slots) - 1
        return {int(slots[min(at + half, last)]): at for at in positions if 0 < at <= last}

    @cached_property
    def known(self) -> list[dict[int, int]]:
        return [self._dated(k, each.declared.unsized) for k, each in enumerate(self.stations)]

    @cached_property
    def standing(self) -> list[dict[int, int]]:
        return [
            self._dated(k, each.declared.others(each.standing))
            for k, each in enumerate(self.stations)
        ]

    @cached_property
    def found(self) -> JointSteps:
        known, standing = np.zeros((2, *self.table.shape), bool)
        for k in range(len(self.names)):
            known[k, list(self.known[k])] = standing[k, list(self.standing[k])] = True
        # Under an offset, one ratio looks larger in the wet season than in the dry one.
        dry = 2 * sum(scale.offset > 0 for scale in self.scales) > len(self.scales)
        year = None
        if self.seasons.max() >= 3 and self.grid.calendar.unit != "step" and not dry:
            year = np.exp(2j * np.pi * day_of_year(self.grid.times) / YEAR_DAYS)
        alphas = np.array([each.settings.homogenize.alpha for each in self.stations])
        anomalies = self.anomalies / self.gains[:, None]
        return search_network(
            anomalies, self._allowed(), self.seasons, year, alphas, known, standing
        )

    def _unit(self, k: int) -> float:
        """What 1 in the search is to a station. An offset damps a ratio, which this undoes."""
        offset = self.scales[k].offset
        damping = 1 - offset * np.nanmean(np.exp(-self.table[k])) if offset else 1.0
        return float(self.gains[k] / damping)

    def _shift(self, k: int, step: JointStep) -> LevelShift:
        """A step of the search, at a position of the station's record and in its unit."""
        record = self.stations[k].record
        seen = np.flatnonzero(~np.isnan(record.values))
        blocks = (step.at, step.earliest, step.latest)
        at, earliest, latest = map(int, seen[np.searchsorted(self.slots[k][seen], blocks)])
        origin = "found"
        for name, dated in (("standing", self.standing[k]), ("known", self.known[k])):
            for block in dated.keys() & step.gap:
                origin, at = name, dated[block]
        if origin == "known":
            earliest = latest = at
        unit = self._unit(k)
        places = (at, min(earliest, at), max(latest, at))
        chance = float(2 * special.ndtr(-abs(step.size) / step.error))
        chance = chance if origin == "known" else min(chance * step.places, 1.0)
        # A mean is labelled by its first day, and stands for its middle.
        lag = np.nan_to_num(self.grid.calendar.days - record.calendar.days) / 2
        wave = step.wave * unit * np.exp(2j * np.pi * lag / YEAR_DAYS)
        sized = (step.size * unit, step.error * unit, chance)
        return LevelShift(*places, *sized, origin, step.relative, wave=complex(wave))

    def _rules(self, k: int) -> CorrectionRules:
        station = self.stations[k]
        record = station.declared.record
        scale = Transform(self.by_ratio)
        return CorrectionRules(
            record, scale.apply(record.values), scale, 1, station.settings.homogenize
        )

    def _rows(self, k: int, shifts: Sequence[LevelShift]) -> list[Rupture]:
        rules = self._rules(k)
        block = self.blocks[k]
        return [rules.row(each, *rules.verdict_in_network(each, block)) for each in shifts]

    def _dated_finely(
        self, k: int, shifts: Sequence[LevelShift], even: Record, neighbours: Sequence[Neighbour]
    ) -> list[LevelShift]:
        """Each step at the value from which the later datum fits the neighbours better."""
        block = self.blocks[k]
        if block == 1 or all(each.origin != "found" for each in shifts):
            return list(shifts)
        record = self.stations[k].declared.record
        scale = _log_scale(record.values) if self.by_ratio else Transform()
        expected = scale.apply(estimate(even, neighbours, self.by_ratio))
        errors = scale.apply(even.observed) - expected
        variance = (
            long_run_variance(dropna(errors) - np.nanmean(errors), 1)
            if np.isfinite(errors).any()
            else 0
        )
        if not variance > 0:
            return list(shifts)
        expected += np.nanmean(errors)
        rows = self._rows(k, shifts)
        edges = [0, *(each.at for each in shifts), len(record)]
        dated = list(shifts)
        for j, shift in enumerate(shifts):
            first = max(shift.earliest - block, (edges[j] + shift.at) // 2 + 1)
            stop = min(shift.latest + 2 * block, (edges[j + 2] + shift.at) // 2)
            window = record.cut(first, stop)
            seen = np.flatnonzero(~np.isnan(window.observed + expected[first:stop]))
            if shift.origin != "found" or not len(seen):
                continue
            later = rows[j + 1 :]
            misfits = [
                np.nan_to_num(scale.apply(correct_all(window, own).values) - expected[first:stop])
                ** 2
                for own in ([replace(rows[j], time=record.times[stop - 1]), *later], later)
            ]
            places = likely_places((misfits[1] - misfits[0])[seen] / variance)
            earliest, at, latest = map(int, first + seen[places])
            dated[j] = replace(shift, at=at, earliest=earliest, latest=latest)
        return dated

    def comparisons(self) -> dict[str, Comparison]:
        """That of each member that has neighbours."""
        found = self.found
        numbers = range(len(self.names))
        shifts = [
            _joined([self._shift(k, step) for step in found.of_station(k)], self.blocks[k])
            for k in numbers
        ]

        def without_steps(k: int) -> Record:
            even = correct_all(self.stations[k].declared.record, self._rows(k, shifts[k]))
            return even.with_values(even.observed)

        def neighbours(k: int) -> dict[str, Neighbour]:
            return {
                self.names[j]: Neighbour(even[j], float(weight), self.gains[k] / self.gains[j])
                for j, weight in zip(*found.neighbourhood.of_station(k), strict=True)
            }

        even = list(map(without_steps, numbers))
        for k in numbers:
            dated = self._dated_finely(k, shifts[k], even[k], list(neighbours(k).values()))
            if dated != shifts[k]:
                shifts[k] = dated
                even[k] = without_steps(k)
        compared = {}
        for name in self.members:
            k = self.number[name]
            difference = self.grid.with_values(found.difference(k) * self._unit(k))
            if difference.count < MIN_OVERLAP:
                continue
            rows = list(map(self.stations[k].declared.in_own_unit, self._rows(k, shifts[k])))
            # A neighbour that names no references has no comparison of its own to show its steps.
            rows += [
                replace(
                    row,
                    corrected=False,
                    status="reported",
                    reason=f"the step is in {self.names[j]}",
                    kind="neighbour",
                )
                for j in found.neighbourhood.of_station(k)[0]
                if not self.stations[j].references
                for row in self._rows(j, shifts[j])
            ]
            compared[name] = Comparison(tuple(rows), neighbours(k), difference, self.by_ratio)
        return compared


def station_key(name: str, references: Collection[str]) -> str:
    """A station's name in its network. A call may give a reference the series' own name."""
    return f"{name} itself" if name in references else name


def _is_comparable(record: Record) -> bool:
    return len(dropna(record.observed)) >= MIN_OVERLAP and not record.quantity.is_angle


def compare_stations(stations: Mapping[str, Station]) -> dict[str, Comparison]:
    """The comparison of each station that names references, and has a neighbour among them."""
    usable = {name: each for name, each in stations.items() if _is_comparable(each.record)}
    by_step = defaultdict(list)
    for name, station in usable.items():
        if station.references:
            by_step[str(station.record.calendar)].append(name)
    by_calendar: dict[Calendar, list[str]] = defaultdict(list)
    for names in by_step.values():
        by_calendar[_search_calendar([usable[name].record for name in names])] += names
    compared: dict[str, Comparison] = {}
    for calendar, members in by_calendar.items():
        grid = Record(np.empty(0), calendar)
        fitting = {name: each for name, each in usable.items() if can_align(each.record, grid)}
        compared |= _Network(fitting, members, calendar).comparisons()
    return compared
