"""The state that a flow run ends in."""

from prefect.client.schemas.objects import State
from prefect.states import Completed, Failed

from gaugecast.errors import GaugecastError
from gaugecast.flows.watching import watcher
from gaugecast.tasks.logs import logger


def conclude(message: str, failures: list[str]) -> State[None]:
    """A run with a failed series is a failed run, so that it never looks green."""
    logger().info(message)
    if not failures:
        return Completed(message=message)
    named = "; ".join(failures[:5]) + "; ..." * (len(failures) > 5)
    return Failed(message=f"{message}. {named}")


def refuse(error: GaugecastError) -> State[None]:
    """End on an error that is the user's to mend, with its message and no traceback."""
    logger().error(str(error))
    watcher().error = error
    return Failed(message=str(error))
