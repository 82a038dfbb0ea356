"""The ingest task."""

from gaugecast.runs.batch import Batch
from gaugecast.runs.context import RunContext
from gaugecast.runs.jobs import Chunk, ingest_chunk
from gaugecast.tasks.base import log_failures, logger, named_task


@named_task("ingest {chunk}")
def ingest(context: RunContext, chunk: Chunk) -> Batch:
    """Tidy each series as of the run, record its observations, and gate those that have changed."""
    batch = ingest_chunk(context, chunk)
    log_failures(batch.jobs)
    logger().info("%d of %d series have something new", len(batch), len(chunk.names))
    return batch
