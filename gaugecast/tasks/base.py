"""What all the tasks share."""

import logging
from collections import deque
from collections.abc import Callable, Iterable
from functools import wraps
from typing import ParamSpec, TypeVar

from prefect import Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.exceptions import FailedRun, MissingContextError
from prefect.runtime import task_run

from gaugecast.errors import GaugecastError
from gaugecast.pipeline.values import SeriesInputs
from gaugecast.runs.batch import Batch, Job

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
# The task run that began last in this process. Once the server has it, it has those before.
LATEST: deque[str] = deque(maxlen=1)
# A line of the log tells of this many series.
MAX_LOGGED = 20

Step = Callable[[Batch], Batch]


def _without_expected_traceback(record: logging.LogRecord) -> bool:
    """The message of one of our own errors says all there is to know.

    Prefect calls it unexpected when a served flow ends as Failed, having logged that state.
    """
    error = record.exc_info[1] if record.exc_info else None
    if isinstance(error, GaugecastError):
        record.exc_info = None
        record.exc_text = None
    return not isinstance(error, FailedRun)


for _name in ("prefect.task_runs", "prefect.flow_runs"):
    logging.getLogger(_name).addFilter(_without_expected_traceback)


def named_task(
    run_name: str,
) -> Callable[[Callable[Arguments, Returned]], Task[Arguments, Returned]]:
    """Make a task whose runs bear this name. The store keeps the results, so Prefect keeps none."""

    def decorate(function: Callable[Arguments, Returned]) -> Task[Arguments, Returned]:
        @wraps(function)
        def noted(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
            LATEST.extend(filter(None, [task_run.id]))
            return function(*args, **kwargs)

        return Task(
            noted,
            name=function.__name__,
            task_run_name=run_name,
            cache_policy=NO_CACHE,
            persist_result=False,
        )

    return decorate


def stage_task(*actions: str) -> Callable[[Step], Step]:
    """Make the task of a stage, which logs the series that it sets aside.

    Where `actions` are given, the stage has real work only for a series that needs one of them. A
    batch with no such series passes through without a task run, to keep the UI short.
    """

    def decorate(step: Step) -> Step:
        @named_task(f"{step.__name__} {{batch}}")
        @wraps(step)
        def task(batch: Batch) -> Batch:
            done = step(batch)
            log_failures(new for old, new in zip(batch.jobs, done.jobs, strict=True) if old.run.ok)
            return done

        @wraps(step)
        def if_needed(batch: Batch) -> Batch:
            needed = any(not actions or series.action in actions for series in batch.series)
            return task(batch) if needed else step(batch)

        return if_needed

    return decorate


def logger() -> "logging.Logger | logging.LoggerAdapter[logging.Logger]":
    """The logger of this task or flow run; the package's own outside any."""
    try:
        return get_run_logger()
    except MissingContextError:
        return logging.getLogger("gaugecast")


def log_failures(jobs: Iterable[Job]) -> None:
    """Say which of these series are set aside, and why."""
    for job in jobs:
        if job.traceback:
            logger().error("%s: %s", job.name, job.traceback)
        if job.run.failed:
            logger().warning("%s is set aside: %s", job.name, job.run.reason)


def log_each(batch: Batch, describe: Callable[[SeriesInputs], str]) -> None:
    """Say in one line what a task decided for each series."""
    lines = [f"{series.snapshot.name}: {describe(series)}" for series in batch.series[:MAX_LOGGED]]
    if lines:
        logger().info("; ".join(lines))
