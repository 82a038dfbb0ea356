"""The scenario of a stored run: from its source, or as an earlier night stored it."""

from dataclasses import replace

import numpy as np

from gaugecast.config.series import Settings
from gaugecast.core.alignment import align
from gaugecast.core.findings import Finding
from gaugecast.core.instants import show_instant
from gaugecast.core.readings import Readings
from gaugecast.errors import GaugecastError
from gaugecast.pipeline.inputs import with_scenario_read
from gaugecast.pipeline.scenarios import Scenario
from gaugecast.pipeline.snapshot import Snapshot
from gaugecast.pipeline.values import SeriesInputs
from gaugecast.runs.context import RunContext
from gaugecast.store.rows import Rows, read_rows


def scenario_rows(inputs: SeriesInputs) -> Rows:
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
    return Rows(dict(zip(("driver", "member", "time", "value"), columns, strict=False)))


def _stored_scenario(inputs: SeriesInputs, context: RunContext) -> Scenario:
    """That of the last good result as of this night."""
    name = inputs.snapshot.name
    good = context.last_good(name)
    wanted = [(name, good.pointers.get("scenarios", "") if good else "")]
    rows = read_rows(context.ledger.files, "scenarios", wanted)[0].columns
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


def with_scenario_known(inputs: SeriesInputs, context: RunContext) -> SeriesInputs:
    """With the scenario that was known on this night.

    A source has only its latest scenario, so a night that is replayed takes the stored one. So does
    a night whose source fails, rather than go without a forecast.
    """
    if not inputs.settings.scenario or not inputs.drivers:
        return inputs
    name = inputs.snapshot.name
    if context.replays(name):
        return replace(inputs, scenario=_stored_scenario(inputs, context))
    try:
        return with_scenario_read(inputs)
    except GaugecastError as error:
        stored = _stored_scenario(inputs, context)
        good = context.last_good(name)
        figures = {
            "error": str(error),
            "stored": show_instant(good.as_of) if stored and good else "",
        }
        findings = (*inputs.findings, Finding("unread scenario", "scenario", figures))
        return replace(
            inputs, scenario=stored, findings=findings, fallbacks=(*inputs.fallbacks, "scenario")
        )
