"""X-11 for any whole period: passes B, C and D, as Ladiray and Quenneville (2001) set them out.

The seasonal filters are 3×3 and then 3×5, and extremes lose their weight between 1.5σ and 2.5σ.
The trend filter is Henderson's, with Musgrave's weights at the ends.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gaugecast.core.arrays import Floats, Ints, group_means, interpolate_gaps
from gaugecast.errors import DataError

MIN_CYCLES = 3
FULL_WEIGHT = 1.5
NO_WEIGHT = 2.5
# Each seasonal filter: its symmetric weights, then those of the last value, the one before, ...
_THREE_BY_THREE = ([1, 2, 3, 2, 1], [5, 11, 11], [3, 7, 10, 7])
_THREE_BY_FIVE = (
    [1, 2, 3, 3, 3, 2, 1],
    [9, 17, 17, 17],
    [4, 11, 15, 15, 15],
    [4, 8, 13, 13, 13, 9],
)
# Henderson's length for months, by the I/C ratio up to which it is used; and Musgrave's ratio.
_TRENDS = ((1.0, 9, 1.0), (3.5, 13, 3.5), (np.inf, 23, 4.5))
Filter = tuple[list[int], ...]


@lru_cache(maxsize=64)
def henderson_weights(terms: int) -> Floats:
    """The trend filter of an odd length: the smoothest that leaves a cubic unchanged."""
    n = terms // 2 + 2
    j = np.arange(terms, dtype=np.float64) - terms // 2
    shape = ((n - 1) ** 2 - j**2) * (n**2 - j**2) * ((n + 1) ** 2 - j**2)
    shape *= 3 * n**2 - 16 - 11 * j**2
    return np.asarray(shape / shape.sum())


@lru_cache(maxsize=16)
def end_weights(terms: int, ratio: float) -> Floats:
    """Musgrave's filters for the last half-length of points, a row each, on the last values.

    They revise least if the end is a line plus noise, whose mean absolute changes have this ratio.
    """
    whole = henderson_weights(terms)
    half = terms // 2
    signal = 4 / (np.pi * ratio**2)
    rows = np.zeros((half, terms - 1))
    for row in range(half):
        kept = terms - 1 - row
        place = np.arange(1, terms + 1) - (kept + 1) / 2
        tilt = signal / (1 + kept * (kept**2 - 1) * signal / 12) * (place[kept:] @ whole[kept:])
        rows[row, row:] = whole[:kept] + whole[kept:].sum() / kept + place[:kept] * tilt
    return rows


def henderson_trend(values: Floats, terms: int, ratio: float = 3.5) -> Floats:
    """The trend of values that have no gap and no season."""
    terms = min(terms, (len(values) - 1) | 1)
    if terms < 5:
        return values.copy()
    ends = end_weights(terms, ratio)
    first = ends @ values[terms - 2 :: -1]
    last = ends @ values[1 - terms :]
    middle = np.convolve(values, henderson_weights(terms), "valid")
    return np.concatenate([first[::-1], middle, last])


@dataclass(frozen=True)
class Adjustment:
    """Tables D10 (factors, if multiplicative) and D12, and the length of the last trend filter."""

    seasonal: Floats
    trend: Floats
    terms: int


def _across_cycles(table: Floats, taps: Filter) -> Floats:
    """Filter each column. Where too few cycles lie around, the plain mean stands in."""
    middle, *ends = (np.array(each) / sum(each) for each in taps)
    n = len(table)
    half = len(ends)
    smoothed = np.tile(table.mean(axis=0), (n, 1))
    if n >= len(middle):
        smoothed[half:-half] = (
            np.lib.stride_tricks.sliding_window_view(table, len(middle), 0) @ middle
        )
    for k, end in enumerate(ends):
        if len(end) <= n and 2 * k + 1 < n:
            smoothed[n - 1 - k] = end @ table[-len(end) :]
            smoothed[k] = end[::-1] @ table[: len(end)]
    return smoothed


@dataclass(frozen=True)
class _Passes:
    """The steps that the three passes share. `cycle` numbers the cycle that each value lies in."""

    period: int
    multiplicative: bool
    cycle: Ints
    terms: int | None

    def less(self, values: Floats, part: Floats) -> Floats:
        return values / part if self.multiplicative else values - part

    def centred_mean(self, values: Floats) -> Floats:
        """Of order s, or 2×s if s is even; half a cycle shorter at each end."""
        sums = np.cumsum(np.r_[0.0, values - values[0]])
        means = (sums[self.period :] - sums[: -self.period]) / self.period + values[0]
        return np.asarray(means if self.period % 2 else (means[1:] + means[:-1]) / 2)

    def season(self, detrended: Floats, taps: Filter) -> Floats:
        """Smooth each season along the cycles, and centre the result."""
        cycles, spare = divmod(len(detrended), self.period)
        table = np.r_[detrended, np.zeros(self.period - spare)].reshape(-1, self.period)
        taps = taps if cycles >= 4 else ([1] * (cycles + 2),)
        table[:, :spare] = _across_cycles(table[:, :spare], taps)
        table[:-1, spare:] = _across_cycles(table[:-1, spare:], taps)
        rough = table.ravel()[: len(detrended)]
        return self.less(rough, np.pad(self.centred_mean(rough), self.period // 2, mode="edge"))

    def weights(self, irregular: Floats, cycle: Ints) -> Floats:
        """1 for ordinary values and 0 for extremes, against the σ of the five cycles around."""
        size = np.abs(irregular - self.multiplicative)
        cycle = cycle - cycle[0]
        counts = np.bincount(cycle)
        n = len(counts)
        centre = np.arange(len(counts))
        # The outer cycles share one σ, for which a cycle that is cut short does not count as one.
        head = 5 + (counts[0] < self.period)
        tail = n - 5 - (counts[-1] < self.period)
        first = np.clip(np.where(centre < 3, 0, np.where(centre >= n - 3, tail, centre - 2)), 0, n)
        stop = np.clip(np.where(centre >= n - 3, n, np.where(centre < 3, head, centre + 3)), 0, n)
        kept = np.ones(len(size))
        sigma = size
        for _ in range(2):
            squares, used = (
                np.r_[0, np.cumsum(np.bincount(cycle, x))] for x in (kept * size**2, kept)
            )
            variance = (squares[stop] - squares[first]) / np.maximum(used[stop] - used[first], 1)
            sigma = np.sqrt(np.maximum(variance, 1e-300))[cycle]
            kept = (size <= NO_WEIGHT * sigma).astype(np.float64)
        return np.asarray(np.clip((NO_WEIGHT - size / sigma) / (NO_WEIGHT - FULL_WEIGHT), 0, 1))

    def tamed(self, detrended: Floats, taps: Filter, cycle: Ints) -> Floats:
        """Each extreme averaged with the four nearest ordinary values of its season (B4, B9)."""
        weights = self.weights(self.less(detrended, self.season(detrended, taps)), cycle)
        tamed = detrended.copy()
        for season in np.unique(np.flatnonzero(weights < 1) % self.period):
            values = detrended[season :: self.period]
            weight = weights[season :: self.period]
            ordinary = np.flatnonzero(weight == 1)
            extreme = np.flatnonzero(weight < 1)
            if len(ordinary) < 4:
                tamed[season :: self.period][extreme] = values.mean()
                continue
            first = np.clip(np.searchsorted(ordinary, extreme) - 2, 0, len(ordinary) - 4)
            around = values[ordinary[first[:, None] + np.arange(4)]].sum(axis=1)
            own = weight[extreme]
            tamed[season :: self.period][extreme] = (own * values[extreme] + around) / (own + 4)
        return tamed

    def _length(self, for_months: int) -> int:
        return max((for_months * self.period // 12) | 1, 5)

    def trend(self, adjusted: Floats, longest: bool) -> tuple[Floats, int]:
        """Henderson's trend, the longer the more the irregular's changes outweigh its own."""
        trial = self._length(13)
        smooth = np.convolve(adjusted, henderson_weights(trial), "valid")
        rough = self.less(adjusted[trial // 2 : -(trial // 2)], smooth)
        noise, signal = (
            np.abs(self.less(part[1:], part[:-1]) - self.multiplicative).sum()
            for part in (rough, smooth)
        )
        ratio = noise / max(signal, 1e-300) * (3 if self.period <= 4 else 1)
        _, months, ends = next(
            each for each in _TRENDS if (ratio if longest else min(ratio, 2)) < each[0]
        )
        terms = self.terms or self._length(months)
        if self.terms:
            ends = next((each[2] for each in _TRENDS if terms <= self._length(each[1])), 4.5)
        trend = henderson_trend(adjusted, terms, 0.001 if terms == 5 else ends)
        # Beside a steep fall, the filter's negative weights can carry a trend under zero.
        return (np.maximum(trend, adjusted.min() / 2) if self.multiplicative else trend), terms

    def run(self, values: Floats, first: bool) -> tuple[Floats, Floats]:
        """One pass: its seasonal component and its trend."""
        half = self.period // 2
        detrended = self.less(values[half:-half], self.centred_mean(values))
        if first:
            detrended = self.tamed(detrended, _THREE_BY_THREE, self.cycle[half:-half])
        inner = self.season(detrended, _THREE_BY_THREE)
        seasonal = np.r_[
            inner[self.period - half : self.period], inner, inner[-self.period :][:half]
        ]
        trend = self.trend(self.less(values, seasonal), not first)[0]
        detrended = self.less(values, trend)
        if first:
            detrended = self.tamed(detrended, _THREE_BY_FIVE, self.cycle)
        return self.season(detrended, _THREE_BY_FIVE), trend

    def adjust(self, values: Floats) -> Adjustment:
        modified = values
        for first in (True, False):
            seasonal, trend = self.run(modified, first)
            irregular = self.less(self.less(values, seasonal), trend)
            kept = self.weights(irregular, self.cycle) * (irregular - self.multiplicative)
            modified = self.less(values, self.less(irregular, kept + self.multiplicative))
        seasonal = self.run(modified, False)[0]
        return Adjustment(seasonal, *self.trend(self.less(modified, seasonal), True))


def adjust(
    values: Floats,
    period: int,
    multiplicative: bool = False,
    phase: int = 0,
    terms: int | None = None,
) -> Adjustment:
    """Decompose values whose first is number `phase` of its cycle. `terms` fixes Henderson's
    length.

    A gap is crossed by the trend and the mean season.
    """
    if period < 2 or np.count_nonzero(~np.isnan(values)) < max(MIN_CYCLES * period, 8):
        raise DataError(f'X-11 needs {MIN_CYCLES} cycles of {period} values; use "harmonic"')
    places = np.arange(len(values)) + phase
    passes = _Passes(period, multiplicative, places // period, terms)
    if np.isnan(values).any():
        logs = np.log(values) if multiplicative else values
        profile = np.zeros(len(values))
        for _ in range(3):
            means = passes.centred_mean(interpolate_gaps(logs - profile))
            level = np.pad(means, period // 2, mode="edge")
            seasons = places % period
            profile = np.nan_to_num(group_means(logs - level, seasons, period))[seasons]
        filled = interpolate_gaps(logs - profile) + profile
        values = np.where(np.isnan(values), np.exp(filled) if multiplicative else filled, values)
    return passes.adjust(values)


def project(seasonal: Floats, period: int, horizon: int) -> Floats:
    """The coming seasonal component: the last cycle's, plus half its change since the one
    before."""
    last = seasonal[-period:]
    before = seasonal[-2 * period : -period]
    return np.resize(last + (last - before) / 2, horizon)
