"""What is reported of a rupture."""

from dataclasses import dataclass
from math import nan

import numpy as np


@dataclass(frozen=True)
class Rupture:
    """A change in a record. `time` is the first observation after it.

    `earliest` to `latest`, and `shift_low` to `shift_high`, are 95% intervals. `shift` is after
    less before, in the record's unit. Where a correction multiplies, `ratio` is its factor.
    `kind` is level, variance, trend, season, or neighbour (a step of a reference station).
    `status` is corrected, provisional, vetoed or reported.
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

    @staticmethod
    def dated(
        time: np.datetime64, shift: float, status: str, reason: str, kind: str = "level"
    ) -> "Rupture":
        """One whose time has no interval, and that no test has found."""
        return Rupture(time, shift, nan, status == "corrected", status, reason, kind, time, time)
