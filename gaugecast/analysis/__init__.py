"""What can be learnt from a record before any model: pure functions of arrays."""
