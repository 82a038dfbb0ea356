"""Seasonal ARIMA by exact likelihood: the compiled loops, the model, and the order search."""
