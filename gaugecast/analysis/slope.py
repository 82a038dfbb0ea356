"""A record's slope per year, before and after its steps were corrected.

The line is fitted by generalized least squares under AR(1) noise. The interval is averaged over
the values of φ that the record allows, since one that takes the best φ for true is too narrow.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np
from scipy import optimize, special

from gaugecast.analysis.homogenization.rupture import Rupture
from gaugecast.analysis.homogenization.search import BlockMeans, place
from gaugecast.analysis.homogenization.stage import Homogenized
from gaugecast.analysis.seasonality.fourier import deseasonalize, harmonics
from gaugecast.analysis.seasonality.seasons import OVERTONES
from gaugecast.core.arrays import Floats, group_means, is_straight, least_squares
from gaugecast.core.calendar import YEAR_DAYS
from gaugecast.core.record import Record

# Over fewer years, a slope tells of El Niño or of a run of wet winters, and not of a trend.
MIN_YEARS = 10
# Values are averaged into at most this many blocks, which absorb the short memory of the weather.
MAX_BLOCKS = 120


@dataclass(frozen=True)
class Slope:
    """In the record's unit per year, with its 95% interval. `years` counts those with values."""

    record: str
    slope: float
    low: float
    high: float
    years: float
    verdict: str


def _quantiles(anomalies: Floats, steps: Sequence[int]) -> Floats:
    """The slope per step at 50%, 2.5% and 97.5%, beside steps of unknown size."""
    n = len(anomalies)
    if is_straight(anomalies, anomalies):
        line = np.column_stack([np.ones(n), np.arange(float(n))])
        return np.full(3, least_squares(line, anomalies)[1])
    block = -(-n // MAX_BLOCKS)
    means = group_means(anomalies, np.arange(n) // block, -(-n // block))
    scale = float(np.nanstd(means))
    levels = BlockMeans((means - np.nanmean(means)) / scale)
    weights, slopes, errors, freedom = levels.slopes([place(anomalies, block, at) for at in steps])

    def below(slope: float, share: float) -> float:
        return float(weights @ special.stdtr(freedom, (slope - slopes) / errors)) - share

    reach = float(np.max(np.abs(slopes) + 20 * errors))
    found = [optimize.brentq(below, -reach, reach, (share,)) for share in (0.5, 0.025, 0.975)]
    return np.asarray(np.array(found) * scale / (len(means) * block))


def _slope(
    label: str, record: Record, alone: Sequence[Rupture] = (), compared: Sequence[Rupture] = ()
) -> Slope:
    """A step that was sized from the record `alone` is fitted again beside the line, for which it
    can stand in. One that was `compared` with neighbours adds the error of its size."""
    dated = record.calendar.unit != "step"
    a_year = YEAR_DAYS / record.calendar.days if dated else 1 / record.calendar.count
    seen = np.flatnonzero(~np.isnan(record.observed))
    # A record read on one day in seven has its years all the same.
    years = len(np.unique(seen // max(a_year / 12, 1))) * max(1 / 12, 1 / a_year)
    if record.quantity.is_angle:
        return Slope(label, nan, nan, nan, years, "directions have no trend")
    if len(seen) < MIN_YEARS or (dated and round(years, 1) < MIN_YEARS):
        verdict = f"the record is too short, since a trend takes {MIN_YEARS} years of values"
        return Slope(label, nan, nan, nan, years, verdict)
    steps = np.searchsorted(record.times, np.array([row.time for row in alone], "M8[us]")).tolist()
    cycles = harmonics(a_year, OVERTONES) if dated else ()
    slope, low, high = _quantiles(deseasonalize(record.observed, cycles, steps), steps) * a_year
    centred = (seen - seen.mean()) / a_year
    added = 0.0
    for row in compared:
        leverage = centred[record.times[seen] < row.time].sum() / (centred @ centred)
        added += (leverage * (row.shift_high - row.shift_low) / 2) ** 2
    low, high = (
        slope - np.sqrt((slope - low) ** 2 + added),
        slope + np.sqrt((high - slope) ** 2 + added),
    )
    verdict = "rising" if low > 0 else "falling" if high < 0 else "no clear trend"
    if not dated:
        verdict += ", per unit of the index, since there are no dates"
    return Slope(label, float(slope), float(low), float(high), years, verdict)


def slopes(homogenized: Homogenized) -> list[Slope]:
    """That of the record as given, and that of the record as corrected."""
    record = homogenized.record
    estimated = [
        row for row in homogenized.rows if row.corrected and row.shift_high > row.shift_low
    ]
    compared = (
        {row.time for row in homogenized.comparison.rows} if homogenized.comparison else set()
    )
    alone = [row for row in estimated if row.time not in compared]
    return [
        _slope("before", record.with_values(homogenized.given)),
        _slope("after", record, alone, [row for row in estimated if row.time in compared]),
    ]
