"""The store: Parquet files that are written once, and the commit records that make them visible."""
