"""ARIMA with GARCH, GJR or EGARCH errors, estimated jointly."""
