"""The message that tells of a night's changes, as the webhook gets it."""

import os
from collections import Counter
from collections.abc import Sequence

import numpy as np
from pydantic import JsonValue

from gaugecast.alerts.changes import CLEARED, NEW, REMINDER, WORSE, Change
from gaugecast.core.alerts import KINDS
from gaugecast.core.instants import show_instant
from gaugecast.core.text import counted
from gaugecast.pipeline.plan import Plan
from gaugecast.report.paths import default_folder, file_name
from gaugecast.store.outbox import Body

# `gaugecast serve` tells its runs by this variable where it serves the report.
SERVED_REPORT = "GAUGECAST_SERVED_REPORT"
# The text has this many lines of alerts. The lists have them all.
MAX_LINES = 20
_PREFIXES = {NEW: "", WORSE: "Worse: ", REMINDER: "Still: ", CLEARED: "Cleared: "}
_NOUNS = {NEW: "new alert", WORSE: "worse alert", REMINDER: "reminder", CLEARED: "cleared alert"}


def report_url(plan: Plan) -> str:
    """The address of the report's folder: as set, else as served, else on this disk."""
    given = plan.project.report_url or os.environ.get(SERVED_REPORT)
    url = given or default_folder(plan.store).absolute().as_uri()
    return url.removesuffix("index.html").rstrip("/")


def _order(each: Change) -> tuple[bool, int, bool, int, str]:
    alert = each.alert
    over = each.change == CLEARED
    return over, KINDS.index(alert.kind), each.change == REMINDER, -alert.level, alert.series


def _line(each: Change) -> str:
    alert = each.alert
    series = f"{alert.series}: " if alert.series else ""
    return " ".join(f"{_PREFIXES[each.change]}{series}{alert.message}".split())


def entry(each: Change, url: str) -> Body:
    """A change as an item of the message's lists, and as the payload of an event."""
    alert = each.alert
    page = f"series/{file_name(alert.series)}" if alert.series else "index.html"
    return {
        "series": alert.series,
        "kind": alert.kind,
        "message": alert.message,
        "subject": alert.subject,
        "level": alert.level,
        "change": each.change,
        "link": f"{url}/{page}",
    }


def _title(project: str, changes: Sequence[Change], standing: int) -> str:
    counts = Counter(each.change for each in changes)
    if not standing:
        return f"{project}: all clear"
    parts = [counted(counts[change], noun) for change, noun in _NOUNS.items() if counts[change]]
    return f"{project}: {', '.join(parts)}"


def compose(plan: Plan, as_of: np.datetime64, changes: Sequence[Change], standing: int) -> Body:
    """The most pressing first, and what is over last. `standing` counts the alerts that remain."""
    ordered = sorted(changes, key=_order)
    url = report_url(plan)
    title = _title(plan.name, ordered, standing)
    lines = [f"{title}, as of {show_instant(as_of)}", *map(_line, ordered[:MAX_LINES])]
    if len(ordered) > MAX_LINES:
        lines.append(f"And {len(ordered) - MAX_LINES:,} more.")
    link = f"{url}/index.html"
    raised: list[JsonValue] = [entry(each, url) for each in ordered if each.change != CLEARED]
    cleared: list[JsonValue] = [entry(each, url) for each in ordered if each.change == CLEARED]
    return {
        "as_of": f"{as_of}Z",
        "project": plan.name,
        "title": title,
        "text": "\n".join([*lines, link]),
        "link": link,
        "alerts": raised,
        "cleared": cleared,
    }
