"""The speed and accuracy targets. `python -m benchmarks --help` says how to run them."""
