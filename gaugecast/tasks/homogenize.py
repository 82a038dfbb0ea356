"""The task that homogenizes."""

from gaugecast.pipeline import stages
from gaugecast.runs.batch import Batch
from gaugecast.tasks.base import stage_task


@stage_task()
def homogenize(batch: Batch) -> Batch:
    """Find the ruptures of each station or network, correct them, and gate the corrections."""
    return batch.advanced(stages.HOMOGENIZE)
