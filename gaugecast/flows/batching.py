"""Cutting jobs into batches that are worth a task each, and short enough to show progress."""

from collections.abc import Iterator, Sequence

from gaugecast.tasks.batch import Batch, Job

# In identifications of a short series. Gates and commits cost about one of those a batch.
BUDGET = 60.0
# A series of this many rows costs as much again.
ROWS = 400


def cost(job: Job) -> float:
    """Roughly how long a job takes."""
    return 1 + len(job.view.readings) / ROWS if job.run.ok else 0.01


def batches(jobs: Sequence[Job]) -> Iterator[Batch]:
    """The jobs in order, in batches of about equal cost."""
    total = sum(map(cost, jobs))
    limit, spent, first = total / max(round(total / BUDGET), 1), 0.0, 0
    for k, job in enumerate(jobs):
        spent += cost(job)
        if spent >= limit or k == len(jobs) - 1:
            yield Batch(list(jobs[first : k + 1]))
            spent, first = 0.0, k + 1
