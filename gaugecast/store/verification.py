"""Issued forecasts and chances beside what happened, as that is now revised and ruled on."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gaugecast.core.quantity import angle_difference
from gaugecast.store import packs, runs
from gaugecast.store.actuals import actuals
from gaugecast.store.ledger import Ledger, last_of, until
from gaugecast.store.selection import Names, of_series, rows_of


def _results_with(
    ledger: Ledger, table: str, series: Names, as_of: np.datetime64 | None
) -> pa.Table:
    chosen = until(of_series(ledger.history(), series), as_of)
    return chosen.filter(pc.is_valid(chosen[runs.POINTER + table]))


def _actual_values(
    ledger: Ledger, rows: pa.Table, stored: np.ndarray, as_of: np.datetime64 | None
) -> np.ndarray:
    """For rows that are grouped by series. `stored` stands where the record cannot say."""
    values = stored.copy()
    if not len(rows):
        return values
    spans = packs.spans(rows["series"])
    times = rows["time"].to_numpy()
    for known in actuals(ledger, list(spans), as_of):
        first, size = spans[known.run.series]
        own = np.s_[first : first + size]
        same_step = pc.equal(rows["step"].slice(first, size), known.run.step).to_numpy()
        comparable = same_step & known.covers(times[own])
        values[own] = np.where(comparable, known.at(times[own]), stored[own])
    return values


def _with(table: pa.Table, name: str, values: np.ndarray) -> pa.Table:
    return table.set_column(table.schema.get_field_index(name), name, pa.array(values))


def verified(ledger: Ledger, series: Names, as_of: np.datetime64 | None) -> pa.Table:
    """The `verification` table, without the times that have no sound value.

    Each night holds only what came due in it. A forecast that came due twice counts as at first.
    """
    chosen = _results_with(ledger, "verification", series, as_of).sort_by(
        [("commit", "descending")]
    )
    keys = ["series", "as_of", "revision", "origin", "step", "quantity"]
    rows = rows_of(ledger, "verification", chosen, keys)
    numbered = rows.append_column("row", pa.array(np.arange(len(rows))))
    rows = last_of(numbered, ["series", "issued_at", "time"], ["row"])
    actual = _actual_values(ledger, rows, rows["actual"].to_numpy(), as_of)
    is_angle = pc.equal(rows["quantity"].fill_null(""), "direction").to_numpy()
    errors = actual - np.array([rows[name].to_numpy() for name in ("forecast", "rival")])
    error, rival_error = np.where(is_angle, angle_difference(errors), errors)
    rows = _with(_with(rows, "actual", actual), "error", error)
    rows = rows.append_column("rival_error", pa.array(rival_error))
    return rows.drop_columns(["row", "step", "quantity"]).filter(~np.isnan(actual))


def outcomes(ledger: Ledger, series: Names, as_of: np.datetime64 | None) -> pa.Table:
    """The chances that came due, with whether the level was `passed` then, and `passed_by` then.

    Of the chances that were given from one last value, the first count. `passed_by` is missing
    after a time with no sound value, even if the level was passed: else floods would be favoured.
    """
    chosen = _results_with(ledger, "exceedances", series, as_of)
    chosen = chosen.sort_by([("series", "ascending"), ("commit", "ascending")])
    keys = ["series", "as_of", "origin", "step", "commit"]
    rows = rows_of(ledger, "exceedances", chosen, keys)
    actual = _actual_values(ledger, rows, np.full(len(rows), np.nan), as_of)
    frame = rows.to_pandas().assign(actual=actual).rename(columns={"origin": "issued_by"})
    same = ["series", "issued_by", "threshold", "side", "level", "time", "lead"]
    frame = frame.drop_duplicates(same)
    beyond = np.where(
        frame["side"] == "above", frame["actual"] > frame["level"], frame["actual"] < frame["level"]
    )
    issue = [frame[key] for key in ("series", "commit", "threshold")]
    passed = pd.Series(beyond, frame.index, dtype=float)
    broken = frame["actual"].isna().groupby(issue).cummax()
    frame = frame.assign(passed=passed, passed_by=passed.groupby(issue).cummax().mask(broken))
    return pa.Table.from_pandas(frame[frame["actual"].notna()], preserve_index=False)
