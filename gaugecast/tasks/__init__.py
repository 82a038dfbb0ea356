"""The Prefect tasks, one file a stage. Each works on a batch of series."""

from gaugecast import telemetry

telemetry.silence()
