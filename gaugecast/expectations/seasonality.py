"""The gate after the seasonality stage: the components add back up."""

import numpy as np

from gaugecast.analysis.seasonality.decomposition import Components
from gaugecast.config.series import GateOptions
from gaugecast.core.record import Record
from gaugecast.expectations.engine import between, not_null
from gaugecast.expectations.gate import Check, Gate, Subject

# As a share of the record's largest value.
TOLERANCE = 1e-8
# No forecast rests on the stored components, so a fault in them only warns.
COMPONENTS = Check(
    "components",
    "warn",
    [between("remainder", -TOLERANCE, TOLERANCE), not_null("remainder")],
    "the components do not add up at {count} steps, first at {first}",
)
GATE = Gate("seasonality", (COMPONENTS,))


def subject(record: Record, parts: Components, options: GateOptions) -> Subject:
    """A record and its components."""
    remainder = record.values - (parts.trend + parts.seasonal + parts.irregular)
    size = np.nanmax(np.abs(record.values)) or 1
    rows = {"remainder": np.where(np.isnan(record.values), 0.0, remainder / size)}
    return Subject(rows, {}, options, lambda row: record.calendar.show(record.times[row]))
