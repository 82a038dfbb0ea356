"""The forecast that a model is measured against."""

import numpy as np

from gaugecast.analysis.climate import Climate
from gaugecast.analysis.record import Record
from gaugecast.analysis.seasons import Seasons
from gaugecast.models.judging.scores import naive_scale

# The periods of M2 and O1, in days: no weather or habit has either.
LUNAR = (0.517525, 1.075806)
# The tide's rival needs a month of values.
TIDAL_DAYS = 30


def is_tidal(record: Record, seasons: Seasons) -> bool:
    """Whether a record is of high or low waters, or has a lunar tide among its strongest cycles."""
    calendar = record.calendar
    if calendar.unit not in ("tide", "second") or record.count * calendar.days < TIDAL_DAYS:
        return False
    lunar = any(
        abs(cycle * calendar.days / days - 1) < 0.003
        for cycle in seasons.cycles[:3]
        for days in LUNAR
    )
    return calendar.unit == "tide" or (lunar and calendar.days <= 1 / 6)


def natural_rival(record: Record, seasons: Seasons) -> str:
    """The harmonic tide for a tide. With a short season, climatology, or last cycle's value where
    that does better, as under a trend. Else persistence."""
    if is_tidal(record, seasons):
        return "tide(astronomical)"
    period = seasons.period
    if period < 2 or record.count <= 2 * period:
        return "naive"
    mean = Climate.of(record, period).at(record.ticks())[0]
    errors = {
        "climatology": float(np.nanmean(np.abs(record.values - mean))),
        "seasonal-naive": naive_scale(record.values, period),
        # Where there is no season to speak of, the last value is the better guess even far ahead.
        "naive": naive_scale(record.values, max(period // 2, 1)),
    }
    return min(errors, key=lambda name: np.nan_to_num(errors[name], nan=np.inf))
