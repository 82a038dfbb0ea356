"""The dry run of a backfill."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from prefect.artifacts import create_markdown_artifact

from gaugecast.core.instants import show_instant
from gaugecast.errors import ReadError
from gaugecast.ingest.sources import Sources
from gaugecast.report.markdown import markdown_table
from gaugecast.store.ledger import Ledger, has_store, last_of
from gaugecast.store.locations import open_files
from gaugecast.tasks.base import named_task


@named_task("dry run")
def list_nights(sources: Sources, nights: Sequence[np.datetime64], force: bool) -> list[str]:
    """A line for each night, with the results that it already has. Nothing is written."""
    if sources.faults:
        raise ReadError("; ".join(fault for _, fault in sources.faults.values()))
    files = open_files(sources.plan.store)
    counts = Counter[tuple[np.datetime64, str]]()
    if has_store(files):
        runs = last_of(Ledger(files).history(), ["series", "as_of"])
        rows = zip(
            runs["series"].to_pylist(),
            runs["as_of"].to_numpy(),
            runs["origin"].to_pylist(),
            strict=True,
        )
        counts.update((as_of, origin) for series, as_of, origin in rows if sources.asked(series))
    lines = []
    total = len(sources.chosen())
    for night in nights:
        issued = counts[night, "issued"]
        done = counts[night, "backfill"]
        fate = "redone if their input or config changed" if force else "left alone without --force"
        told = [f"{total:,} series"]
        if done:
            told.append(f"{done:,} backfilled already")
        if issued:
            told.append(f"{issued:,} issued, {fate}")
        lines.append(f"{show_instant(night)}: {'; '.join(told)}")
    create_markdown_artifact(
        markdown_table(["nights"], [[line] for line in lines]), "gaugecast-dry-run"
    )
    return lines
