"""ARFIMA: long memory by a fractional difference."""
