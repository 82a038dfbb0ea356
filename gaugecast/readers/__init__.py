"""Files, URLs and SQL, to one tidy table."""
