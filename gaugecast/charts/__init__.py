"""Charts as data, which the report, the Prefect UI and `.plot()` all draw from."""
