"""The steps of a tide gauge that is read every hour or more often.

Storms and seasons move the sea as far as a new datum does, and for as long. But they take hours to
do it, while a datum changes between two readings. A long autoregression foresees the next reading
to a few centimetres, tide and surge together, so its errors show such a jump.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, special

from gaugecast.analysis.cleaning.gaps import autoregression
from gaugecast.analysis.homogenization.level_shifts import LevelShift
from gaugecast.core.arrays import Floats, dropna, robust_sd
from gaugecast.core.calendar import YEAR_DAYS

# Two days of hours, which carry the tides that the sinusoids left.
ORDER = 50
# A jump is this many standard deviations of those of the day around it, calm or stormy. A squall
# can make one, but none of the second size.
MIN_JUMP = 4.0
SURE_JUMP = 10.0
# No storm lasts this many days.
LASTING_DAYS = 14
# The level must have moved by this share of the jump, and by this many standard deviations of the
# single values, which is more than the seasons move it by.
MIN_SHARE = 0.6
MIN_SHIFT = 1.4
# Weeks of weather stay within the first of these many standard deviations, and days within the
# second. Half the first is enough where a gap could hide the jump.
BEYOND_SEASONS = 3.0
BEYOND_STORMS = 10.0


def _jumps(anomalies: Floats) -> Floats:
    """The least-squares size of a step at each position. It is missing beside a gap."""
    taps = autoregression(anomalies - np.nanmean(anomalies), ORDER)
    response = np.cumsum(taps[::-1])
    errors = np.correlate(anomalies - np.nanmean(anomalies), taps, "valid")
    errors = np.r_[np.full(len(taps) - 1, np.nan), errors]
    padded = np.r_[np.nan_to_num(errors), np.zeros(len(taps) - 1)]
    sizes = np.correlate(padded, response, "valid") / (response @ response)
    return np.where(np.isnan(errors), np.nan, sizes)


def _change(anomalies: Floats, at: int, reach: float) -> float:
    """The mean over so many readings from a position, less that over as many before it."""
    before = anomalies[max(at - round(reach), 0) : at]
    return float(np.nanmean(anomalies[at : at + round(reach)]) - np.nanmean(before))


def _borne_out(
    anomalies: Floats, at: int, jump: float, error: float, a_day: int
) -> LevelShift | None:
    """The step that a jump is, if the level stays where it went."""
    sure = abs(jump) >= SURE_JUMP * error
    days = min(len(dropna(anomalies[:at])), len(dropna(anomalies[at:]))) / a_day
    weeks = _change(anomalies, at, LASTING_DAYS * a_day)
    lasting = weeks if sure else _change(anomalies, at, YEAR_DAYS * a_day)
    if days < (0.25 if sure else LASTING_DAYS) or min(weeks / jump, lasting / jump) < MIN_SHARE:
        return None
    sd = robust_sd(anomalies - lasting * (np.arange(len(anomalies)) >= at))
    if not sure and abs(lasting) < MIN_SHIFT * sd:
        return None
    weights = np.array([error, sd / 2]) ** -2
    size = float(np.average([jump, lasting], weights=weights))
    size_error = float(weights.sum() ** -0.5)
    chance = min(2 * len(anomalies) * float(special.ndtr(-abs(size) / size_error)), 1.0)
    return LevelShift(at, at, at, size, size_error, chance, "found", abs(size) / error)


def abrupt_steps(anomalies: Floats, a_day: int, known: Sequence[int]) -> list[LevelShift]:
    """The jumps between two readings that the level then bears out, but for those `known`."""
    jumps = _jumps(anomalies)
    usual = robust_sd(jumps)
    if not usual:
        return []
    sizes = np.abs(np.nan_to_num(jumps))
    highest = sizes == ndimage.maximum_filter1d(sizes, 2 * a_day + 1)
    errors = {
        at: max(usual, robust_sd(jumps[max(at - a_day, 0) : at + a_day]))
        for at in map(int, np.flatnonzero(highest & (sizes > MIN_JUMP * usual)))
        if all(abs(at - other) > a_day for other in known)
    }
    errors = {at: error for at, error in errors.items() if sizes[at] >= MIN_JUMP * error}
    level = anomalies.copy()
    steps: list[LevelShift] = []
    # The surest comes first and is taken out, or every squall near it would borrow its shift.
    while found := [
        step
        for at, error in errors.items()
        if (step := _borne_out(level, at, jumps[at], error, a_day))
    ]:
        steps.append(min(found, key=lambda step: step.error / abs(step.size)))
        level[: steps[-1].at] += steps[-1].size
        del errors[steps[-1].at]
    return steps


def is_weather(step: LevelShift, values: Floats, a_day: int) -> bool:
    """Whether a storm or a season could have made a step that shows no jump."""
    days = min(len(dropna(values[: step.at])), len(dropna(values[step.at :]))) / a_day
    if step.origin != "found" or days > YEAR_DAYS or step.relative > BEYOND_STORMS:
        return False
    hidden = np.isnan(values[max(step.at - ORDER, 0) : step.at]).any()
    # Beside a trend and a yearly wave, a season can be fitted as a step of twice its size.
    share = min(_change(values, step.at, YEAR_DAYS * a_day) / step.size, 1.0)
    return bool(days < LASTING_DAYS or share * step.relative < BEYOND_SEASONS / (1 + hidden))
