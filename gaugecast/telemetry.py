"""Turning the libraries' telemetry off, unless the user has set it themselves."""

import os

_OFF = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "GX_ANALYTICS_ENABLED": "false",
}


def silence() -> None:
    """Call this before Prefect or Great Expectations is imported."""
    for name, value in _OFF.items():
        os.environ.setdefault(name, value)
