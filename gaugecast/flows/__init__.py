"""The Prefect flows, their deployments, and the local server."""

from gaugecast import telemetry

telemetry.silence()
