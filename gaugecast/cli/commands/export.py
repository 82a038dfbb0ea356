"""`gaugecast export`."""

from typing import Annotated

import typer

from gaugecast.cli import options as o
from gaugecast.cli.console import output
from gaugecast.cli.stores import find_store, local_timezone


def export(
    table: Annotated[
        str,
        typer.Argument(
            help="Such as forecasts, exceedances, prepared, changes, checks, skill or runs.",
            show_default=False,
        ),
    ],
    every: Annotated[
        bool, typer.Option("--all", help="The results of every night, not only the latest.")
    ] = False,
    revisions: Annotated[
        bool,
        typer.Option("--revisions", help="As --all, and also the results that a rerun replaced."),
    ] = False,
    to: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write a file: .csv, .parquet, .json, .nc (NetCDF) or .xml (Delft-FEWS).",
        ),
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="Only the rows from this time on.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="Only the rows up to this time.")
    ] = None,
    store: o.StoreFolder = None,
    series: o.Series = None,
    as_of: o.AsOf = None,
) -> None:
    """Print a table of the latest results as CSV, or write it to a file."""
    from gaugecast.core.instants import now
    from gaugecast.exports.csv import write_csv
    from gaugecast.exports.dataset import load_dataset
    from gaugecast.exports.formats import write_dataset
    from gaugecast.store.selection import Window

    ledger, instant = find_store(store, as_of)
    window = Window(start, end, local_timezone()) if start or end else None
    latest = not (every or revisions)
    dataset = load_dataset(ledger, table, now(), series or (), instant, latest, revisions, window)
    if to and to != "-":
        write_dataset(dataset, to)
        return
    with output() as stream:
        write_csv(dataset.frame, stream)
