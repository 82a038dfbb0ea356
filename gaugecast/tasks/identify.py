"""The identification stage."""

import json
from dataclasses import replace

from gaugecast.analysis.evidence import Evidence, columns
from gaugecast.expectations import identify as gate
from gaugecast.expectations.gate import Subject
from gaugecast.models.diagnostics import diagnose
from gaugecast.models.estimate import Candidate
from gaugecast.models.fitted import candidate_rows
from gaugecast.models.identification import fitting_start, identify_record
from gaugecast.store.rows import Rows
from gaugecast.tasks.batch import Batch, Job
from gaugecast.tasks.logs import logger
from gaugecast.tasks.stage import stage


def _identify(job: Job) -> Subject:
    record, seasons = job.homogenized.record, job.pattern.seasons
    first = fitting_start(record, job.homogenized.stable_from, job.settings, seasons.main)
    job.fitted_on = record = record.cut(first, len(record))
    found = identify_record(record, job.settings, job.pattern)
    job.model = model = found.estimate
    row = {
        "model": model.name,
        "note": found.note,
        "equation": model.equation(),
        "params": json.dumps(model.params()),
        "loglik": model.loglik(record),
        "first_time": record.times[0],
        "last_time": record.times[-1],
        "specification": json.dumps(model.plain()),
    }
    job.tables["models"] = Rows({name: [value] for name, value in row.items()})
    job.tables["candidates"] = Rows(columns(candidate_rows(found, record), Candidate))
    job.tables["diagnostics"] = Rows(columns(diagnose(model, record, seasons.period), Evidence))
    job.run = replace(job.run, model=model.name, action="identify")
    return gate.subject(model, job.settings.gates)


@stage("identify {batch}")
def identify(batch: Batch) -> None:
    """Choose and fit each series' model."""
    batch.gated(gate.GATE, _identify)
    logger().info(
        "; ".join(f"{job.name}: {job.run.model}" for job in batch.jobs[:20] if job.run.ok)
    )
