"""The HTML report, from the store alone."""
