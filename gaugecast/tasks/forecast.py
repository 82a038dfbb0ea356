"""The task that forecasts."""

from gaugecast.pipeline import stages
from gaugecast.runs.batch import Batch
from gaugecast.tasks.base import stage_task


@stage_task()
def forecast(batch: Batch) -> Batch:
    """Forecast each series, with the chances of its thresholds, and gate the forecast."""
    return batch.advanced(stages.FORECAST)
