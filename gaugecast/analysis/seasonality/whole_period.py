"""See `gaugecast.analysis.seasonality.decomposition`."""

from gaugecast.analysis.seasonality.decomposition import whole_period as whole_period
