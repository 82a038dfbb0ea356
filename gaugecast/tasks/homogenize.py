"""The homogenization stage."""

from dataclasses import replace

import numpy as np

from gaugecast.analysis.changes import change_columns
from gaugecast.analysis.evidence import columns
from gaugecast.analysis.homogenization import homogenize_record
from gaugecast.analysis.ruptures.rupture import Rupture
from gaugecast.analysis.summary import describe_changes
from gaugecast.expectations import homogenize as gate
from gaugecast.expectations.gate import Subject
from gaugecast.store.rows import Rows
from gaugecast.tasks.batch import Batch, Job
from gaugecast.tasks.stage import stage


def _homogenize(job: Job) -> Subject:
    cleaned = job.cleaned
    job.homogenized = found = homogenize_record(cleaned.record, job.settings, job.references)
    record = found.record
    filled = np.isnan(record.observed) & ~np.isnan(record.values)
    job.tables["prepared"] = Rows({"time": record.times, "value": record.values, "filled": filled})
    job.tables["changes"] = Rows(change_columns([*cleaned.log, *found.log]))
    job.tables["ruptures"] = Rows(columns(found.rows, Rupture))
    job.run = replace(job.run, changed=describe_changes(cleaned.log, found.rows, record.calendar))
    return gate.subject(cleaned.record, record, found.rows, job.settings.gates)


@stage("homogenize {batch}")
def homogenize(batch: Batch) -> None:
    """Find each series' ruptures, and move its past onto the present datum."""
    batch.gated(gate.GATE, _homogenize)
