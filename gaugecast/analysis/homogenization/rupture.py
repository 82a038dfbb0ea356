"""What is reported of a rupture."""

from dataclasses import dataclass
from math import nan

import numpy as np

from gaugecast.core.arrays import Floats, Times
from gaugecast.core.calendar import DAY, YEAR_DAYS, micros


def day_of_year(times: Times) -> Floats:
    """The days since 1 January, in years of equal length."""
    return np.asarray(micros(times) / DAY % YEAR_DAYS)


@dataclass(frozen=True)
class Rupture:
    """A change in a record. `time` is the first observation after it.

    `earliest` to `latest`, and `shift_low` to `shift_high`, are 95% intervals. `shift` is after
    less before, in the record's unit. Where a correction multiplies, `ratio` is its factor.
    `kind` is level, variance, trend, season, or neighbour (a step of a reference station).
    `status` is corrected, provisional, vetoed or reported. A step that differs by season is larger
    by `seasonal_amplitude` at `seasonal_peak` days after 1 January, and as much smaller half a year
    from then. That is in the record's unit, or in logs where there is a ratio.
    """

    time: np.datetime64
    shift: float
    p_value: float
    corrected: bool
    status: str
    reason: str
    kind: str
    earliest: np.datetime64
    latest: np.datetime64
    shift_low: float = nan
    shift_high: float = nan
    ratio: float = nan
    seasonal_amplitude: float = nan
    seasonal_peak: float = nan

    def seasonal_part(self, times: Times) -> Floats | float:
        """What the step adds to its mean size at these times."""
        if not self.seasonal_amplitude > 0:
            return 0.0
        angles = 2 * np.pi * (day_of_year(times) - self.seasonal_peak) / YEAR_DAYS
        return np.asarray(self.seasonal_amplitude * np.cos(angles))

    @staticmethod
    def dated(
        time: np.datetime64, shift: float, status: str, reason: str, kind: str = "level"
    ) -> "Rupture":
        """One whose time has no interval, and that no test has found."""
        return Rupture(time, shift, nan, status == "corrected", status, reason, kind, time, time)
