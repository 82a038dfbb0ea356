"""The task that cleans."""

from gaugecast.pipeline import stages
from gaugecast.runs.batch import Batch
from gaugecast.tasks.base import stage_task


@stage_task()
def clean(batch: Batch) -> Batch:
    """Put each series on its grid, remove its sensor's faults, and fill its short gaps."""
    return batch.advanced(stages.CLEAN)
