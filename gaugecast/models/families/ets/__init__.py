"""Exponential smoothing, and the Theta method that is a case of it."""
