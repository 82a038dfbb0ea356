"""`gaugecast prune`."""

from typing import Annotated

import typer

from gaugecast.cli import options as o
from gaugecast.cli.console import say
from gaugecast.cli.stores import find_store
from gaugecast.core.text import abridged
from gaugecast.errors import ConfigError, GaugecastError


def prune(
    store: o.StoreFolder = None,
    keep: Annotated[
        str,
        typer.Option(
            "--keep",
            metavar="SPAN",
            help="Keep all the tables of the results that lie within this span of the latest.",
        ),
    ] = "30d",
) -> None:
    """Make the store smaller. All its observations and forecasts are kept."""
    from gaugecast.core.calendar import Calendar
    from gaugecast.store import pruning

    try:
        days = Calendar.parse(keep).days
    except GaugecastError:
        raise ConfigError(f"--keep {keep}: give a length of time, such as 30d or 1y") from None
    files = find_store(store)[0].files
    with files.locked(lambda: say("Waiting for a run to finish with the store.")):
        done = pruning.prune(files, days)
    thinned = f"{done.thinned:,} results older than {keep} lost their {', '.join(pruning.BULKY)}"
    say(f"{files.location}: {done.before:,} files are now {done.after:,}; {thinned}.")
    if done.lost:
        lost = f"The folder commits has no file for {abridged(done.lost, 5)}"
        say(f"{lost}. Their rows are kept, so a backup of those files restores them.", "yellow")
