"""See `gaugecast.simulation.statistics`."""

from gaugecast.simulation.statistics import validation_columns as validation_columns
