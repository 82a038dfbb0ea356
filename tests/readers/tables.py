"""Views of a tidy table that are easy to compare."""

import numpy as np
import pandas as pd


def lines(*rows):
    return "\n".join(rows) + "\n"


def values(table):
    """Each series' values, with None for a missing one."""
    return {
        name: [None if np.isnan(value) else value for value in own["value"]]
        for name, own in table.groupby("series", sort=False)
    }


def times(table):
    """The times of the first series."""
    return list(table.loc[table["series"] == table["series"].iloc[0], "time"])


def stamps(*texts):
    return [pd.Timestamp(text) for text in texts]


def notes(table):
    return "\n".join(table.attrs["notes"])


def dated(cells, start="2020-01-01", step="D", header="date,level"):
    """A file of these cells, at regular times."""
    index = pd.date_range(start, periods=len(cells), freq=step)
    return lines(header, *(f"{time},{cell}" for time, cell in zip(index, cells, strict=True)))
