"""The one place that reads the clock."""

from datetime import UTC, datetime

import numpy as np


def now() -> np.datetime64:
    """The present instant."""
    return np.datetime64(datetime.now(UTC).replace(tzinfo=None), "us")
