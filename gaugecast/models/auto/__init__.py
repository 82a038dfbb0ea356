"""The `auto` family: the eligible families, backtested, combined and calibrated."""
