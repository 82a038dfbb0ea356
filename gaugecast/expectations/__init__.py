"""The Great Expectations suites that gate a batch of series between stages, one file a gate."""

from gaugecast import telemetry

telemetry.silence()
