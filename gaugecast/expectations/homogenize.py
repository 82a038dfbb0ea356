"""The gate after cleaning and homogenizing: no value lost, and none changed off the record."""

from collections.abc import Sequence

import great_expectations as gx
import numpy as np
import pandas as pd

from gaugecast.analysis.homogenization.rupture import Rupture
from gaugecast.config.series import GateOptions
from gaugecast.core.arrays import Floats
from gaugecast.core.record import Record
from gaugecast.expectations.engine import between, finite, not_null
from gaugecast.expectations.gate import Check, Gate, Subject

MAX_FILLED = 0.35
MAX_STEPS = 5
_UNMOVED = gx.expectations.ExpectColumnPairValuesToBeEqual(
    column_A="on_datum", column_B="prepared", ignore_row_if="either_value_is_missing"
)
CHECKS = (
    Check(
        "prepared",
        "block",
        [not_null("prepared"), finite("prepared")],
        "{count} prepared values are lost or infinite, first at {first}",
    ),
    Check("datum", "block", [_UNMOVED], "{count} values on the present datum were moved"),
    Check(
        "filled",
        "warn",
        [between("filled", high=MAX_FILLED)],
        "cleaning made up {filled:.0%} of the values",
    ),
    Check(
        "steps",
        "warn",
        [between("steps", high=MAX_STEPS)],
        '{steps} steps were corrected; look at them, or set action = "report"',
    ),
)
GATE = Gate("homogenize", CHECKS)


def subject(
    cleaned: Record,
    prepared: Record,
    ruptures: Sequence[Rupture],
    options: GateOptions,
    stored: Floats | None = None,
) -> Subject:
    """A record before and after its ruptures were corrected.

    The rows leave out the gaps, and the values that are still as an earlier night `stored` them,
    for that night's gate has seen those.
    """
    steps = [rupture.time for rupture in ruptures if rupture.corrected]
    seen = ~np.isnan(cleaned.values)
    made_up = np.isnan(prepared.observed)
    shown = seen | ~np.isnan(prepared.values)
    if stored is not None:
        shared = slice(min(len(stored), len(prepared)))
        shown[shared] &= prepared.values[shared] != stored[shared]
    times = prepared.times[shown]
    on_datum = ~made_up[shown] & (times >= max(steps, default=prepared.times[0]))
    rows = {
        "prepared": prepared.values[shown],
        "on_datum": np.where(on_datum, cleaned.values[shown], np.nan),
    }
    return Subject(
        rows,
        {"filled": float(np.mean(made_up[seen])), "steps": len(steps)},
        options,
        lambda row: prepared.calendar.show(times[row]),
        lambda: pd.DataFrame({"time": prepared.times, "value": prepared.values}),
    )
