"""A series' drivers and references in a stored run: from their sources, else from the store."""

from collections.abc import Callable
from dataclasses import replace

from gaugecast.core.findings import Finding
from gaugecast.core.readings import Readings
from gaugecast.errors import GaugecastError, StoreError
from gaugecast.pipeline.inputs import gather_inputs
from gaugecast.pipeline.snapshot import Snapshot
from gaugecast.pipeline.sources import label
from gaugecast.pipeline.values import SeriesInputs
from gaugecast.runs.context import RunContext
from gaugecast.runs.observations import ObservationLogs
from gaugecast.runs.scenarios import with_scenario_known
from gaugecast.store.observations import in_force
from gaugecast.store.rows import read_rows


def _from_store(context: RunContext, name: str) -> Snapshot | None:
    """A series as its log has it, unless it is retired or its source has left the config."""
    if name not in context.latest_runs or name in context.reviews.retired:
        return None
    run = context.latest_runs[name].written
    sources = {label(source): source for source in context.plan.project.sources}
    if run.source not in sources:
        return None
    wanted = [(name, run.pointers.get("observations", ""))]
    log = read_rows(context.ledger.files, "observations", wanted)[0].columns
    held = in_force(log, run.first_row, context.moment.as_of)
    unit = (context.last_good(name) or run).unit
    readings = Readings(name, held["time"], held["value"], held["flag"], run.zone, unit)
    return Snapshot.of(readings, sources[run.source], context.plan.settings(name), context.moment)


def _unless_faulty(find: Callable[[], Snapshot | None]) -> Snapshot | None:
    """What is wrong with a series is told in its own result, and must not fail another."""
    try:
        return find()
    except StoreError:
        raise
    except GaugecastError:
        return None


def inputs_of(snapshot: Snapshot, logs: ObservationLogs) -> SeriesInputs:
    """The series with its drivers and references, each under the rulings that apply to it."""
    context = logs.context
    stored = set()

    def find(name: str) -> Snapshot | None:
        found = _unless_faulty(lambda: logs.snapshot(name))
        if found is None:
            found = _unless_faulty(lambda: _from_store(context, name))
            stored.add(name)
        return found and context.ruled(found)

    inputs = gather_inputs(context.ruled(snapshot), context.known_names, find)
    findings = [
        Finding(
            "from the store",
            f"{name} from the store",
            {"role": role, "name": name, "end": other.calendar.show(other.last_time)},
        )
        for role, others in (("driver", inputs.drivers), ("reference", inputs.references))
        for name, other in others.items()
        if name in stored and other.last_time is not None
    ]
    inputs = replace(
        inputs,
        findings=(*inputs.findings, *findings),
        fallbacks=tuple(each.subject for each in findings),
        audit=True,
    )
    return with_scenario_known(inputs, context)
