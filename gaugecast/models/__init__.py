"""Forecasting models, their search and their combination: pure functions of records."""
