"""`gaugecast.exceedance`."""

from gaugecast.api.forecasting import exceedance as exceedance
