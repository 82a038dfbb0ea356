"""The tables and their columns. Every stored row also has `series`, `as_of`, `revision`,
`commit`."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from gaugecast.errors import ConfigError
from gaugecast.evaluation.events import TABLE_NAMES

# One series' rows of a table.
Columns = Mapping[str, np.ndarray | Sequence[object]]
# The same, as they are read back.
Table = dict[str, np.ndarray]

TIME = pa.timestamp("us")
INSTANT = pa.timestamp("us", "UTC")
TEXT = pa.string()
NUMBER = pa.float64()
WHOLE = pa.int64()
TRUTH = pa.bool_()


def _numbers(names: str) -> dict[str, pa.DataType]:
    return dict.fromkeys(names.split(), NUMBER)


def _texts(names: str) -> dict[str, pa.DataType]:
    return dict.fromkeys(names.split(), TEXT)


_EVIDENCE = {
    "test": TEXT,
    **_numbers("statistic threshold p_value"),
    "rejected": TRUTH,
    **_texts("verdict detail"),
}
_SCORES = _numbers("me mae rmse mape mase smape pinball theil")
# A table may have more columns than these, all numbers: the bounds at each interval level, and the
# like.
TABLES: dict[str, dict[str, pa.DataType]] = {
    "observations": {"time": TIME, "value": NUMBER, "flag": TEXT, "recorded_at": INSTANT},
    "prepared": {"time": TIME, "value": NUMBER, "filled": TRUTH},
    "changes": {"time": TIME, **_numbers("old new"), **_texts("kind reason")},
    "ruptures": {
        "time": TIME,
        **_numbers("shift p_value"),
        "corrected": TRUTH,
        **_texts("status reason kind"),
        "earliest": TIME,
        "latest": TIME,
        **_numbers("shift_low shift_high ratio seasonal_amplitude seasonal_peak"),
    },
    "checks": {**_texts("gate check expectation"), "success": TRUTH, **_texts("severity detail")},
    "periods": {
        **_numbers("period days strength amplitude p_value correlogram periodogram burg"),
        "votes": WHOLE,
    },
    "components": {"time": TIME, **_numbers("trend seasonal irregular adjusted")},
    "tests": {"topic": TEXT, **_EVIDENCE},
    "candidates": {
        **_texts("model status reason"),
        **_numbers("loglik aicc bic"),
        "parameters": WHOLE,
        **_numbers("score weight"),
    },
    "models": {
        **_texts("model note equation params"),
        "loglik": NUMBER,
        "first_time": TIME,
        "last_time": TIME,
        **_texts("specification rival"),
    },
    "diagnostics": _EVIDENCE,
    "residuals": {"time": TIME, **_numbers("residual sd")},
    "backtests": {
        "model": TEXT,
        "lead": WHOLE,
        "count": WHOLE,
        **_SCORES,
        **_texts("rival driver_future"),
        **_numbers("nse kge"),
    },
    "forecasts": {"time": TIME, "lead": WHOLE, "model": TEXT, **_numbers("forecast mean")},
    "verification": {
        "time": TIME,
        "issued_at": INSTANT,
        "issued_by": TEXT,
        "lead": WHOLE,
        "model": TEXT,
        **_numbers("actual forecast error rival tracking_signal tracking_limit"),
    },
    "exceedances": {
        "threshold": TEXT,
        "time": TIME,
        "lead": WHOLE,
        **_numbers("chance chance_by"),
        "side": TEXT,
        **_numbers("level warn_at"),
    },
    "hindcasts": {
        **_texts("threshold side"),
        "level": NUMBER,
        "time": TIME,
        "lead": WHOLE,
        **_numbers("chance_by forecast"),
        "driver_future": TEXT,
    },
    "scenarios": {"driver": TEXT, "member": WHOLE, "time": TIME, "value": NUMBER},
    "members": {"member": WHOLE, "time": TIME, "lead": WHOLE, "value": NUMBER},
    "differences": {"time": TIME, **_numbers("before after"), "in_logs": TRUTH},
    "trends": {"record": TEXT, **_numbers("slope low high years"), "verdict": TEXT},
    "traces": {"trace": WHOLE, "time": TIME, "value": NUMBER},
    "droughts": {"trace": WHOLE, "start": TIME, "duration": WHOLE, **_numbers("deficit threshold")},
    "validation": {
        **_texts("statistic part"),
        **_numbers("observed simulated spread bias rmse observed_low observed_high"),
    },
    "generators": _texts("period occurrence sizes reason"),
    "outlooks": {"time": TIME, **_numbers("lo_80 median hi_80")},
    "hydrographs": {"time": TIME, **_numbers("observed synthetic")},
}
# These have no rows under data/: they are the commit records, people's rulings, or scores.
OTHER_TABLES = ("runs", "reviews", "skill", "brier", "reliability", *TABLE_NAMES)
# The files of an earlier release lack these columns, which then read as missing.
ADDED_COLUMNS = {"driver_future", "nse", "kge", "warn_at", "seasonal_amplitude", "seasonal_peak"}
KEYS = {"series": TEXT, "as_of": INSTANT, "revision": WHOLE, "commit": TEXT}


def length(columns: Columns) -> int:
    """How many rows there are."""
    return len(next(iter(columns.values()), ()))


def take(table: Table, rows: np.ndarray | slice) -> Table:
    """Some rows of a table."""
    return {name: values[rows] for name, values in table.items()}


def check_name(table: str) -> None:
    """Refuse a table that does not exist."""
    names = (*TABLES, *OTHER_TABLES)
    if table not in names:
        raise ConfigError(f'no table "{table}"; the tables are {", ".join(names)}')
