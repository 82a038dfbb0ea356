"""The task that verifies earlier forecasts."""

from gaugecast.pipeline import stages
from gaugecast.runs.batch import Batch
from gaugecast.tasks.base import log_each, stage_task


@stage_task()
def verify(batch: Batch) -> Batch:
    """Score the forecasts that were issued, watch for drift, and decide what each model needs."""
    batch = batch.advanced(stages.VERIFY)
    log_each(batch, lambda series: f"{series.action} ({series.decision.reason})")
    return batch
