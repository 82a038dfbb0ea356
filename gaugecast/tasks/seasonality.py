"""The task that finds the seasons."""

from gaugecast.pipeline import stages
from gaugecast.pipeline.state import IDENTIFY
from gaugecast.runs.batch import Batch
from gaugecast.tasks.base import stage_task


@stage_task(IDENTIFY)
def seasonality(batch: Batch) -> Batch:
    """Find the seasons of each series that needs a new model, and gate its decomposition."""
    return batch.advanced(stages.SEASONALITY)
