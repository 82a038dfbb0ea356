"""`gaugecast reject`, `accept` and `retire`."""

import shlex
from typing import Annotated, Literal

import typer

from gaugecast.cli import options as o
from gaugecast.cli.console import say
from gaugecast.cli.stores import find_store, store_flag
from gaugecast.core.text import abridged, counted

Name = Annotated[str, typer.Argument(metavar="SERIES", help="The series.", show_default=False)]
Time = Annotated[
    str,
    typer.Argument(
        metavar="TIME",
        help="Such as 2024-03-31 or '2024-03-31 14:00'. A date means its whole day.",
        show_default=False,
    ),
]
Until = Annotated[
    str | None, typer.Option("--to", metavar="TIME", help="The last time of a span, included.")
]
Reason = Annotated[
    str, typer.Option("--reason", metavar="TEXT", help="Your reason, which is kept in the store.")
]


def _rule(
    verdict: Literal["accept", "reject"],
    series: str,
    time: str,
    until: str | None,
    reason: str,
    store: str | None,
) -> None:
    from gaugecast.core.instants import now
    from gaugecast.ingest.rulings import rule

    ruled = rule(find_store(store)[0], verdict, series, time, until, reason, now())
    first, last = ruled.times
    what = f"the value {ruled.values[0]:g} of {first}"
    if len(ruled.values) > 1:
        what = f"{counted(len(ruled.values), 'value')} from {first} to {last}"
    say(f"{ruled.series}: {verdict}ed {what}. The next run acts on it.")


def reject(
    series: Name, time: Time, until: Until = None, reason: Reason = "", store: o.StoreFolder = None
) -> None:
    """Mark a value or a span as false. It stays in the store, but is not used or scored."""
    _rule("reject", series, time, until, reason, store)


def accept(
    series: Name, time: Time, until: Until = None, reason: Reason = "", store: o.StoreFolder = None
) -> None:
    """Mark a value or a span as true, even if cleaning doubts it or it was rejected."""
    _rule("accept", series, time, until, reason, store)


def retire(
    series: Annotated[
        str, typer.Argument(metavar="SERIES", help="A name, or a glob.", show_default=False)
    ],
    undo: Annotated[bool, typer.Option("--undo", help="Bring it back.")] = False,
    reason: Reason = "",
    store: o.StoreFolder = None,
) -> None:
    """Take a series out of runs, status, the report and exports. Its history stays."""
    from gaugecast.core.instants import now
    from gaugecast.ingest import rulings

    ledger = find_store(store)[0]
    changed = rulings.retire(ledger, series, undo, reason, now())
    names = abridged(changed, 10)
    if not changed:
        say(f"{series} is not retired." if undo else f"{series} is retired already.")
    elif undo:
        say(f"Brought back {names}.")
    else:
        command = (
            f"gaugecast retire {shlex.quote(series)} --undo{store_flag(ledger.files.location)}"
        )
        say(f"Retired {names}. The history stays, and `{command}` undoes this.")
