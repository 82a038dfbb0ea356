"""`gaugecast simulate`."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.table import Table

from gaugecast.cli import options as o
from gaugecast.cli.console import errors, output, say
from gaugecast.cli.flow_runner import move_secrets_to_environment, run_flow
from gaugecast.cli.stores import announce_report, find_store
from gaugecast.config.series import SimulateOptions
from gaugecast.config.validation import validate
from gaugecast.errors import ConfigError

if TYPE_CHECKING:
    from gaugecast.store.ledger import Ledger
    from gaugecast.store.runs import Run

# The file is written this many values at a time.
CHUNK = 500_000


def _write_traces(ledger: "Ledger", run: "Run", to: Path) -> None:
    """A day a row, and a trace a column. The store has them trace by trace, so they are turned
    over in a file on disk, not in memory."""
    import numpy as np
    import pyarrow as pa
    from pyarrow import csv, parquet

    from gaugecast.store.rows import read_rows

    with tempfile.TemporaryFile() as scratch, output(to) as stream:
        count = 0
        for piece in run.pointers["traces"].split():
            rows = read_rows(ledger.files, "traces", [(run.series, piece)])[0].columns
            days = rows["time"][rows["trace"] == rows["trace"][0]]
            count = int(rows["trace"][-1])
            scratch.write(rows["value"].tobytes())
        names = ["time", *map(str, range(1, count + 1))]
        size = max(CHUNK // count, 1)
        schema = pa.schema(
            {name: pa.float64() if name != "time" else pa.date32() for name in names}
        )
        if plain := to.suffix != ".parquet":
            stream.buffer.write(",".join(names).encode() + b"\n")
        options = csv.WriteOptions(include_header=False)
        with (
            csv.CSVWriter(stream.buffer, schema, write_options=options)
            if plain
            else parquet.ParquetWriter(stream.buffer, schema) as writer
        ):
            for first in range(0, len(days), size):
                own = days[first : first + size].astype("M8[D]")
                columns = []
                for trace in range(count):
                    scratch.seek(8 * (trace * len(days) + first))
                    columns.append(np.frombuffer(scratch.read(8 * len(own))))
                writer.write_table(pa.table([own, *columns], schema=schema))


def _show(ledger: "Ledger", runs: "list[Run]") -> None:
    from gaugecast.report.rivers import HEADINGS, headlines, load_rivers

    for river in load_rivers(ledger, runs):
        say(f"{river.name}: {river.run.reason}, by the {river.run.model} generator", "bold")
        table = Table(*HEADINGS, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for row in headlines(river.tables["validation"]):
            table.add_row(*row)
        errors.print(table)
    for run in (run for run in runs if not run.ok):
        say(f"{run.series}: {run.reason}", "red")


@o.with_overrides()
def simulate(
    overrides: o.Overrides,
    file: o.Target = None,
    years: Annotated[
        int | None,
        typer.Option("--years", metavar="N", help="The years in each trace (30 unless set)."),
    ] = None,
    traces: Annotated[
        int | None,
        typer.Option(
            "--traces",
            metavar="N",
            help="How many synthetic records, or traces, to make (100 unless set).",
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option("--seed", metavar="N", help="The same seed gives the same traces.")
    ] = None,
    generator: Annotated[
        str | None, typer.Option("--model", metavar="default|published", help="The generator.")
    ] = None,
    to: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Also write the traces to a .csv or .parquet file, with a column for each.",
        ),
    ] = None,
    store: o.StoreFolder = None,
    series: o.Series = None,
    as_of: o.AsOf = None,
    workers: o.Workers = None,
) -> None:
    """Generate synthetic daily flows of a river, with drought statistics and an outlook."""
    settings = overrides.settings
    given = {"years": years, "traces": traces, "seed": seed, "model": generator}
    validate(
        SimulateOptions, {key: own for key, own in given.items() if own is not None}, "options"
    )
    from gaugecast.pipeline.plan import Plan

    file, reading = move_secrets_to_environment(file, overrides.reading)
    Plan.make(file, store, series or (), settings, reading)
    shared = {"target": file, "store": store, "series": series, "as_of": as_of, "workers": workers}
    summary = run_flow("simulate", **given, **shared, settings=settings, reading=reading).summaries[
        -1
    ]
    ledger = find_store(summary.store)[0]
    runs = [*summary.written, *summary.unchanged]
    _show(ledger, runs)
    say(
        f"The traces, droughts, validation and outlooks are in {summary.store}; `gaugecast "
        "export` prints each."
    )
    announce_report(ledger)
    good = [run for run in runs if run.ok]
    if to and len(good) > 1:
        raise ConfigError(
            f"{to} can hold one river, and there are {len(good)}; choose it with --series"
        )
    if to and good:
        _write_traces(ledger, good[0], to)
    raise typer.Exit(int(bool(summary.failed)))
