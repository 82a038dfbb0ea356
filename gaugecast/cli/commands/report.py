"""`gaugecast report`."""

import shlex
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gaugecast.cli import options as o
from gaugecast.cli.console import say
from gaugecast.cli.flow_runner import progress_bar
from gaugecast.cli.stores import find_store
from gaugecast.config.project import DEFAULT_STORE
from gaugecast.errors import ConfigError

if TYPE_CHECKING:
    from gaugecast.store.ledger import Ledger


def store_flag(store: str) -> str:
    """What a command needs in order to find this store."""
    return "" if store == DEFAULT_STORE else f" --store {shlex.quote(store)}"


def announce_report(ledger: "Ledger") -> None:
    """Say where the report is, or for a large fleet how to get it."""
    from gaugecast.core.instants import now
    from gaugecast.report.paths import default_folder
    from gaugecast.report.site import refresh

    store = ledger.files.location
    try:
        page = refresh(ledger, now())
    except ConfigError as error:
        say(f"The report was not written: {error}", "yellow")
        return
    asked = f"`gaugecast report{store_flag(store)}` writes the report to {default_folder(store)}."
    say(f"The report is {page}" if page else asked)


def report(
    show: Annotated[bool, typer.Option("--open", help="Open it in the browser.")] = False,
    to: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="DIR",
            help="The folder to write. By default, it lies beside the store.",
        ),
    ] = None,
    store: o.StoreFolder = None,
    series: o.Series = None,
) -> None:
    """Write the HTML report, with an overview and a page for each series."""
    from gaugecast.core.instants import now
    from gaugecast.report.paths import default_folder
    from gaugecast.report.site import write_report

    ledger = find_store(store)[0]
    with progress_bar() as progress:
        page = write_report(
            ledger, to or default_folder(ledger.files.location), series or (), progress, now()
        )
    say(f"The report is {page}")
    if show and not webbrowser.open(page.resolve().as_uri()):
        say("No browser was found; open that file by hand.", "yellow")
