"""A river's simulation as a stored run: gate, fit, generate and validate."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from gaugecast.core.arrays import Floats
from gaugecast.errors import DataError
from gaugecast.expectations import ingest as gate
from gaugecast.ingest.sources import label
from gaugecast.ingest.stored import StoredIntake
from gaugecast.pipeline.snapshot import digest
from gaugecast.pipeline.values import SeriesInputs
from gaugecast.runs.batch import Batch, Job
from gaugecast.runs.context import RunContext
from gaugecast.simulation.generator import FlowGenerator
from gaugecast.simulation.statistics import Statistics, spells, statistics, validation_columns
from gaugecast.simulation.years import Days
from gaugecast.store.ledger import simulations
from gaugecast.store.rows import Rows
from gaugecast.store.runs import SIMULATE, Run, from_table
from gaugecast.store.writing import write_piece

# An ensemble is generated and written about this many values at a time.
PIECE = 1_000_000
SHOWN_DAYS = 4 * 365


def earlier_simulations(context: RunContext, name: str) -> list[Run]:
    """Those of a river, the latest last."""
    runs = [run for run in from_table(simulations(context.ledger.history())) if run.series == name]
    return sorted(runs, key=lambda run: (run.as_of, run.revision))


def river_job(context: RunContext, name: str) -> Job:
    """The river as it was known, through the ingest gate. Its age does not matter here."""

    def with_inputs(job: Job) -> Job:
        snapshot = StoredIntake(context.sources, context.history, [name]).snapshot(name)
        if snapshot is None:
            raise DataError("it has no value yet, or is a table of high and low waters")
        settings = snapshot.settings
        severity = {"freshness": "off", **settings.gates.severity}
        gates = settings.gates.model_copy(update={"severity": severity})
        snapshot = replace(snapshot, settings=settings.model_copy(update={"gates": gates}))
        used = {"simulate", "clean", "min", "max"}
        run = replace(
            job.run,
            step=str(snapshot.calendar),
            unit=settings.unit or snapshot.readings.unit,
            last_time=snapshot.last_time,
            input_hash=snapshot.digest(),
            config_hash=digest(settings.model_dump_json(include=used, exclude_defaults=True)),
        )
        return Job(run, SeriesInputs(snapshot=snapshot))

    run = context.begin(name, label(context.sources.raws[name].source))
    earlier = [
        each.revision for each in earlier_simulations(context, name) if each.as_of == run.as_of
    ]
    run = replace(run, action=SIMULATE, revision=max(earlier, default=0) + 1)
    job = Job(run).attempt("ingest", with_inputs)
    subject = gate.subject(job.series.snapshot) if job.series else None
    return Batch([job]).gated(gate.GATE, [subject]).jobs[0]


def standing_simulation(context: RunContext, job: Job) -> Run | None:
    """The river's latest simulation, if it had this input and these options."""
    for last in earlier_simulations(context, job.name)[-1:]:
        same = (last.input_hash, last.config_hash) == (job.run.input_hash, job.run.config_hash)
        if last.ok and same:
            return last
    return None


def _spells(flows: Floats, days: Days, threshold: float, trace: int) -> dict[str, np.ndarray]:
    firsts, durations, deficits = spells(flows, threshold)
    starts = days.times[firsts].astype("M8[us]")
    return {
        "trace": np.full(len(firsts), trace),
        "start": starts,
        "duration": durations,
        "deficit": deficits,
    }


def _hydrographs(observed: Floats, days: Days, trace: Floats) -> dict[str, np.ndarray]:
    """The record's last whole years beside the first trace's first ones, season on season."""
    first = days.edges[max(len(days.edges) - 2 - SHOWN_DAYS // 365, 1)]
    count = min(SHOWN_DAYS, len(trace), len(observed) - first)
    shown = np.s_[first : first + count]
    return {"time": days.times[shown], "observed": observed[shown], "synthetic": trace[:count]}


def _pieces(generator: FlowGenerator, days: Days, threads: int) -> Iterator[tuple[range, Floats]]:
    options = generator._options
    size = max(PIECE // len(days.times), 1)
    numbers = range(1, options.traces + 1)
    pieces = [numbers[first : first + size] for first in range(0, options.traces, size)]
    with ThreadPoolExecutor(threads) as pool:
        for first in range(0, len(pieces), threads):
            some = pieces[first : first + threads]
            traces = pool.map(lambda own: generator._traces(days, own, options.seed), some)
            yield from zip(some, traces, strict=True)


def generate_traces(
    context: RunContext,
    run: Run,
    generator: FlowGenerator,
    threads: int,
    progress: Callable[[str, int, int], None],
) -> tuple[dict[str, Rows], list[Statistics]]:
    """Draw the traces a piece at a time. The pieces show only once the whole is committed."""
    river = generator._river
    threshold = generator.threshold
    days = generator._days(generator._options.years)
    tables = {}
    pointers = []
    found = []
    droughts = [_spells(river.flows, river.days, threshold, 0)]
    for numbers, traces in _pieces(generator, days, threads):
        piece = {
            "trace": np.repeat(numbers, traces.shape[1]),
            "time": np.tile(days.times, len(traces)),
            "value": traces.ravel(),
        }
        pointers.append(write_piece(context.ledger, run, "traces", piece))
        for number, flows in zip(numbers, traces, strict=True):
            found.append(statistics(flows, days, threshold))
            droughts.append(_spells(flows, days, threshold, number))
        if numbers[0] == 1:
            tables["hydrographs"] = Rows(_hydrographs(river.flows, river.days, traces[0]))
        progress(f"traces of {run.series[:40]}", numbers[-1], generator._options.traces)
    tables["traces"] = Rows(kept=" ".join(pointers))
    rows = {name: np.concatenate([each[name] for each in droughts]) for name in droughts[0]}
    tables["droughts"] = Rows(rows | {"threshold": np.full(len(rows["trace"]), threshold)})
    return tables, found


def validated(job: Job, generator: FlowGenerator, found: list[Statistics]) -> Job:
    """With the traces' statistics beside the record's, and the outlook."""
    options = generator._options
    outlook = generator.outlook(options.months, seed=options.seed)
    tables = {
        "generators": Rows({name: own.to_numpy() for name, own in generator.periods.items()}),
        "validation": Rows(validation_columns(generator._river, generator.threshold, found)),
        "outlooks": Rows({name: own.to_numpy() for name, own in outlook.items()}),
    }
    reason = f"{options.traces:,} traces of {options.years:,} years, seed {options.seed}"
    run = replace(job.run, model=options.model, reason=reason)
    return replace(job, run=run, tables={**job.tables, **tables})
