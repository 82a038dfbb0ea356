"""Regressions of a series on its own past and on its drivers: transfers and periodic models."""
