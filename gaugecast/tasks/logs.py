"""Logging to the Prefect run that is under way."""

import logging

from prefect import get_run_logger
from prefect.exceptions import MissingContextError


def logger() -> "logging.Logger | logging.LoggerAdapter[logging.Logger]":
    """The logger of this task or flow run; the package's own outside any."""
    try:
        return get_run_logger()
    except MissingContextError:
        return logging.getLogger("gaugecast")
