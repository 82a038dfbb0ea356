"""`gaugecast backfill`."""

from typing import Annotated

import typer

from gaugecast.cli import options as o
from gaugecast.cli.commands.report import store_flag
from gaugecast.cli.commands.run import show_summary
from gaugecast.cli.console import say
from gaugecast.cli.flow_runner import run_flow
from gaugecast.cli.secrets import move_secrets_to_environment
from gaugecast.core.text import counted


@o.with_overrides(settings=True)
def backfill(
    overrides: o.Overrides,
    first: Annotated[
        str, typer.Option("--from", metavar="DATE", help="The first date.", show_default=False)
    ],
    last: Annotated[
        str, typer.Option("--to", metavar="DATE", help="The last date.", show_default=False)
    ],
    target: o.Target = None,
    every: Annotated[
        str,
        typer.Option(
            "--every", metavar="1d|1w|1mo|1y", help="How far apart the replayed nights are."
        ),
    ] = "1d",
    force: Annotated[
        bool,
        typer.Option(
            "--force",
            help="Also redo the forecasts that were really issued. They stay as older revisions.",
        ),
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List the nights, and write nothing.")
    ] = False,
    store: o.StoreFolder = None,
    series: o.Series = None,
    workers: o.Workers = None,
) -> None:
    """Replay past nights, each with only what was known then. Finished nights are skipped."""
    reading = overrides.reading
    settings = overrides.settings
    from gaugecast.core.instants import now
    from gaugecast.flows.runtime.schedule import backfill_nights
    from gaugecast.pipeline.plan import Plan

    target, reading = move_secrets_to_environment(target, reading)
    plan = Plan.make(target, store, series or (), settings, reading)
    backfill_nights(plan.project, first, last, every, now())
    given = {
        "target": target,
        "store": store,
        "series": series,
        "workers": workers,
        "settings": settings,
        "reading": reading,
    }
    listener = run_flow(
        "backfill",
        "backfill_flow",
        start=first,
        end=last,
        every=every,
        force=force,
        dry_run=dry_run,
        **given,
    )
    for line in listener.lines:
        say(line)
    if dry_run:
        say("Nothing was written.")
        return
    made = sum(run.ok for summary in listener.summaries for run in summary.written)
    failed = {run.series: run.reason for summary in listener.summaries for run in summary.failed}
    say("The last night of the backfill:")
    show_summary(listener.summaries[-1])
    say(
        f"{counted(len(listener.summaries), 'night')} gave {counted(made, 'new forecast')}. "
        f"`gaugecast export forecasts --all{store_flag(plan.store)}` prints them all."
    )
    for name, reason in list(failed.items())[:20]:
        say(f"{name} failed on some nights: {reason}", "red")
    raise typer.Exit(int(bool(failed)))
