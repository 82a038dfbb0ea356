"""The task that identifies models."""

from typing import cast

from gaugecast.pipeline import stages
from gaugecast.pipeline.state import IDENTIFY, REESTIMATE, UPDATE
from gaugecast.pipeline.values import FittedSeries
from gaugecast.runs.batch import Batch
from gaugecast.tasks.base import log_each, stage_task


@stage_task(IDENTIFY, REESTIMATE)
def identify(batch: Batch) -> Batch:
    """Choose and fit each series' model, or fit its parameters again, and gate the model."""
    batch = batch.advanced(stages.IDENTIFY)
    if any(series.action != UPDATE for series in batch.series):
        log_each(batch, lambda series: cast(FittedSeries, series).model.name)
    return batch
