"""The publishing stage."""

import json
from dataclasses import replace

from gaugecast.analysis.evidence import columns
from gaugecast.expectations.gate import Verdict
from gaugecast.store.rows import Rows
from gaugecast.store.writing import Result, commit
from gaugecast.tasks.batch import Batch, Job
from gaugecast.tasks.logs import logger
from gaugecast.tasks.night import Night
from gaugecast.tasks.stage import stage


def _result(job: Job) -> Result:
    """A series that failed stores what it read and why it failed, and so replaces nothing else."""
    tables = {
        name: rows for name, rows in job.tables.items() if job.run.ok or name == "observations"
    }
    tables["checks"] = Rows(columns(job.verdicts, Verdict))
    run = job.run if job.run.ok else replace(job.run, model="", changed="")
    alerts = [{"kind": kind, "message": message} for kind, message in job.alerts]
    return Result(replace(run, alerts=json.dumps(alerts, ensure_ascii=False)), tables)


@stage("publish {batch}")
def publish(night: Night, batch: Batch) -> None:
    """Commit a batch to the store, all or nothing."""
    runs = commit(night.ledger, [_result(job) for job in batch.jobs])
    night.summary.written += runs
    logger().info("committed %d series as %s", len(runs), runs[0].commit)
