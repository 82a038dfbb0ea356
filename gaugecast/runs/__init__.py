"""A night: its context, its batches of jobs, and their results."""
