"""The gate before publishing: a complete horizon, ordered intervals, a plausible range."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gaugecast.config.series import Settings
from gaugecast.core.arrays import Floats, Times
from gaugecast.core.quantity import angle_difference
from gaugecast.core.record import Record
from gaugecast.expectations.engine import between, finite, in_order, not_null
from gaugecast.expectations.gate import Check, Gate, Subject
from gaugecast.pipeline.plausibility import DOUBTED, REFUSED, SoundRange

_FAR = (
    "{count} forecasts lie far outside the record's {low:.4g} to {high:.4g}, first at lead {first}"
)
CHECKS = (
    Check(
        "horizon",
        "block",
        [in_order("horizon", "leads")],
        "only {leads} of {horizon} steps follow the last value in order",
    ),
    Check(
        "numbers",
        "block",
        [not_null("number"), finite("number")],
        "{count} forecasts are not finite, first at lead {first}",
    ),
    Check(
        "intervals",
        "block",
        [in_order("number", "next_above")],
        "{count} intervals are out of order, first at lead {first}",
    ),
    Check("range", "warn", [between("reach", high=DOUBTED)], _FAR),
    Check("runaway", "block", [between("extreme", high=REFUSED)], _FAR),
)
GATE = Gate("forecast", CHECKS)


def subject(
    record: Record,
    sound: SoundRange,
    times: Times,
    columns: Mapping[str, Floats],
    horizon: int,
    settings: Settings,
) -> Subject:
    """A forecast, and the record that it follows.

    Each number of each lead is a row, so that series with different `levels` share a frame. The
    bounds and the median run from the lowest up, and angles are taken about the median.
    """
    levels = sorted(settings.levels)
    lows = [f"lo_{level:g}" for level in reversed(levels)]
    highs = [f"hi_{level:g}" for level in levels]
    numbers = np.column_stack([columns[name] for name in (*lows, "forecast", *highs, "mean")])
    reach = sound.reach(np.array([columns["forecast"], columns["mean"]]))
    extreme = sound.excess(columns)
    if record.quantity.is_angle:
        with np.errstate(invalid="ignore"):  # an infinite angle becomes a missing one
            numbers = angle_difference(numbers - columns["forecast"][:, None])
    next_above = np.full(numbers.shape, np.nan)
    next_above[:, :-2] = numbers[:, 1:-1]
    rows = {
        "number": numbers,
        "next_above": next_above,
        "reach": reach[:, None],
        "extreme": extreme[:, None],
    }
    leads = np.count_nonzero(np.diff(times, prepend=record.times[-1]) > np.timedelta64(0, "us"))
    return Subject(
        rows,
        {"horizon": horizon, "leads": leads, "low": sound.low, "high": sound.high},
        settings.gates,
        lambda row: str(row + 1),
        lambda: pd.DataFrame({"time": times, "lead": np.arange(1, len(times) + 1), **columns}),
    )
