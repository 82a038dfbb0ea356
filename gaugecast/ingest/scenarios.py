"""A scenario: the future of some drivers, in one member or several, as read and as stored."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from gaugecast.config.series import Settings
from gaugecast.config.source import Source
from gaugecast.core.alignment import align, is_finer
from gaugecast.core.readings import Readings
from gaugecast.core.record import require_calendar
from gaugecast.errors import DataError, ReadError
from gaugecast.pipeline.snapshot import Snapshot
from gaugecast.pipeline.values import Columns, Scenario, SeriesInputs
from gaugecast.readers.read import read_source
from gaugecast.readers.sources.secrets import shown

Future = TypeVar("Future")

# These quantities are amounts in a step, so that a longer step holds their sum.
AMOUNTS = ("rain", "evaporation")
# A member's number stands before or after the driver's name: rain_3, rain_member03, m3.rain.
_NUMBER = r"(?:member|ens|m)?[ _-]?(\d+)"
_NUMBERED = (re.compile(rf"{_NUMBER}[._ -](.+)"), re.compile(rf"(.*?)[._ -]?{_NUMBER}"))


def _name_and_number(label: str) -> tuple[str, int]:
    """A series with no number is member 0, as an ensemble's control run is."""
    if before := _NUMBERED[0].fullmatch(label):
        return before[2], int(before[1])
    after = _NUMBERED[1].fullmatch(label)
    return (after[1], int(after[2])) if after else (label, 0)


def _driver_named(name: str, drivers: Sequence[str]) -> list[str]:
    return [driver for driver in drivers if name == driver or driver.endswith(f".{name}")]


def sort_members(
    series: Mapping[str, Future], drivers: Sequence[str]
) -> tuple[list[dict[str, Future]], list[str]]:
    """The members, and the series that are of no driver.

    A driver with one series has it in every member. One name stands for a lone driver.
    """
    parsed = {
        label: (label, 0) if _driver_named(label, drivers) else _name_and_number(label)
        for label in series
    }
    is_lone = len(drivers) == len({name for name, _ in parsed.values()}) == 1
    found: dict[str, dict[int, Future]] = {}
    unknown = []
    for label, (name, number) in parsed.items():
        owners = drivers if is_lone else _driver_named(name, drivers)
        unknown += [] if owners else [label]
        for driver in owners:
            if found.setdefault(driver, {}).setdefault(number, series[label]) is not series[label]:
                raise DataError(f'the scenario has member {number} of "{driver}" twice')
    numberings = {tuple(sorted(own)) for own in found.values() if len(own) > 1}
    if len(numberings) > 1:
        counts = ", ".join(f"{name} has {len(own)}" for name, own in found.items())
        raise DataError(f"the drivers of a scenario need the same members, or one each; {counts}")
    members = [
        {name: own.get(number, next(iter(own.values()))) for name, own in found.items()}
        for number in next(iter(numberings), (0,))
    ]
    return (members if found else []), unknown


def _per_step_of(driver: Snapshot, future: Snapshot) -> Snapshot | None:
    """A driver's future, with amounts as the driver has them: so much in each of its own steps.

    None if the future completes no such step.
    """
    own = future.calendar
    step = driver.calendar
    if not (is_finer(own, step) or is_finer(step, own)) or driver.quantity.name not in AMOUNTS:
        return future
    record = future.screened.record
    if is_finer(step, own):
        shares = record.values * step.days / own.days
        return replace(future, readings=Readings(record.name, record.times, shares, zone=own.zone))
    past = driver.screened.record
    sums = align(record, past, summed=True)
    places = np.flatnonzero(~np.isnan(sums))
    readings = Readings(record.name, step.times(past.start + places), sums[places], zone=step.zone)
    return Snapshot(readings, step, Settings()) if len(readings) else None


def _future_of(readings: Readings, series: Snapshot) -> Snapshot:
    """A lone value, or an undated one, is on the series' own step."""
    calendar = series.calendar
    if len(readings) > 1 and calendar.unit != "step":
        calendar = require_calendar(readings.times, readings.zone)
    return Snapshot(readings, calendar, Settings())


def scenario_of(
    given: Iterable[Readings], drivers: Mapping[str, Snapshot], series: Snapshot
) -> tuple[Scenario, list[str]]:
    """The scenario that these readings make, and the names of those that are of no driver."""
    futures = {each.name: _future_of(each, series) for each in given}
    members, unknown = sort_members(futures, list(drivers))
    scenario = tuple(
        {name: own for name in member if (own := _per_step_of(drivers[name], member[name]))}
        for member in members
    )
    return scenario, unknown


def read_scenario(
    source: str | Source, drivers: Mapping[str, Snapshot], series: Snapshot
) -> Scenario:
    """The scenario that a file, a URL or a database has now."""
    source = Source(path=source) if isinstance(source, str) else source
    scenario = scenario_of(read_source(source).series, drivers, series)[0]
    if not scenario:
        raise ReadError(
            f"{shown(source.path)}: no column is named after a driver ({', '.join(drivers)})"
        )
    return scenario


def scenario_rows(inputs: SeriesInputs) -> Columns:
    """The table `scenarios`: each member of each driver, on the series' own steps."""
    record = inputs.snapshot.screened.record
    parts = []
    for number, member in enumerate(inputs.scenario, 1):
        for name, future in member.items():
            values = align(future.screened.record, record)
            places = np.flatnonzero(~np.isnan(values))
            # Where the driver has values of its own, the scenario is not used.
            last = np.flatnonzero(~np.isnan(align(inputs.drivers[name].screened.record, record)))
            places = places[places > last.max(initial=-1)]
            times = record.calendar.times(record.start + places)
            names = np.full(len(places), name, object)
            parts.append((names, np.full(len(places), number), times, values[places]))
    columns = map(np.concatenate, zip(*parts, strict=True))
    return dict(zip(("driver", "member", "time", "value"), columns, strict=False))


def scenario_from_rows(rows: Columns, inputs: SeriesInputs) -> Scenario:
    """The inverse of `scenario_rows`, for the drivers that a series has now."""
    calendar = inputs.snapshot.calendar
    members = []
    for number in np.unique(rows["member"]):
        member = {}
        for driver in inputs.drivers:
            own = (rows["member"] == number) & (rows["driver"] == driver)
            if own.any():
                readings = Readings(
                    driver, rows["time"][own], rows["value"][own], zone=calendar.zone
                )
                member[driver] = Snapshot(readings, calendar, Settings())
        members.append(member)
    return tuple(filter(None, members))


def members_from_rows(rows: Columns, driver: Snapshot) -> list[Snapshot]:
    """The members of a driver's own forecast, from its table `members`."""
    calendar = driver.calendar
    members = (rows["member"] == number for number in np.unique(rows["member"]))
    readings = (
        Readings(driver.name, rows["time"][own], rows["value"][own], zone=calendar.zone)
        for own in members
    )
    return [
        Snapshot(own, calendar, Settings(quantity=driver.settings.quantity)) for own in readings
    ]
