"""How a flow run ends: its artifacts, and its state."""

from collections.abc import Sequence

from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed

from gaugecast.errors import GaugecastError
from gaugecast.flows.watching import watcher
from gaugecast.store.ledger import Ledger
from gaugecast.tasks.artifacts import summarize
from gaugecast.tasks.logs import logger
from gaugecast.tasks.night import Summary


def final_state(message: str, failures: Sequence[str]) -> State[None]:
    """A run with a failed series is a failed run, so that it never looks green."""
    watcher().ended = True
    if not failures:
        return Completed(message=message)
    named = "; ".join(failures[:5]) + "; ..." * (len(failures) > 5)
    return Failed(message=f"{message}. {named}")


def conclude(ledger: Ledger, summaries: Sequence[Summary], message: str) -> State[None]:
    """Leave the artifacts of these nights, and end."""
    summarize(ledger, summaries, message)
    failures = {run.series: run.reason for summary in summaries for run in summary.failed}
    return final_state(message, [f"{series}: {reason}" for series, reason in failures.items()])


def refuse(error: GaugecastError) -> State[None]:
    """End on an error that is the user's to mend, with its message and no traceback."""
    logger().error(str(error))
    watcher().error = error
    return Failed(message=str(error))
