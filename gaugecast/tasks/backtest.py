"""The task that backtests."""

from gaugecast.pipeline import stages
from gaugecast.pipeline.state import IDENTIFY
from gaugecast.runs.batch import Batch
from gaugecast.tasks.base import stage_task


@stage_task(IDENTIFY)
def backtest(batch: Batch) -> Batch:
    """Score each new model from rolling origins, beside its baseline."""
    return batch.advanced(stages.BACKTEST)
