"""Finding the periods of a record, fractional and several, against red noise.

Sinusoids are taken out one at a time, strongest first. Each is judged by the likelihood ratio of
an AR(1) with and without it, allowing for the number of frequencies that were looked at.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import nan

import numpy as np
from scipy import fft

from gaugecast.analysis.stats.hypothesis import ALPHA
from gaugecast.core.arrays import Floats, detrend, is_flat
from gaugecast.core.compiled import compiled
from gaugecast.core.record import Record

MAX_PERIODS = 24
MIN_VALUES = 12
# A continuous scan of n/2 independent frequencies rejects as about this many times more would.
SCAN_FACTOR = 3.0
# The local level of the periodogram is a median over at least this many frequencies.
BAND = 64


@dataclass(frozen=True)
class Period:
    """A period in steps and in days, and the share of the detrended variance that it explains.

    The last four fields give where each spectrum puts the peak, and how many of them show it.
    """

    period: float
    days: float
    strength: float
    amplitude: float
    p_value: float
    correlogram: float = nan
    periodogram: float = nan
    burg: float = nan
    votes: int = 0


def _pairs(values: Floats) -> tuple[Floats, Floats]:
    """Each value and the one present before it."""
    seen = values[~np.isnan(values)]
    return seen[1:], seen[:-1]


def _red_noise(values: Floats) -> tuple[float, float]:
    """The coefficient and the residual sum of squares of an AR(1)."""
    now, before = _pairs(values)
    now = now - now.mean()
    before = before - before.mean()
    phi = float(now @ before / max(before @ before, 1e-300))
    return phi, float(np.sum((now - phi * before) ** 2))


@compiled
def _wave(values: Floats, frequency: float, phi: float, out: Floats) -> tuple[float, float]:
    """The sum of squares that a sinusoid explains under AR(1) noise, and its amplitude.

    `out`, unless empty, receives the sinusoid. Cosines come by rotation, not one call each.
    """
    turn = complex(np.cos(2 * np.pi * frequency), np.sin(2 * np.pi * frequency))
    wave = 1.0 + 0.0j
    last_wave = 0.0j
    last = np.nan
    cc = cs = ss = cy = sy = 0.0
    for value in values:
        if not np.isnan(value):
            # The first row keeps the fit well posed where the filter all but cancels the wave.
            head = np.sqrt(1.0 - phi * phi)
            x = head * wave if np.isnan(last) else wave - phi * last_wave
            y = head * value if np.isnan(last) else value - phi * last
            cc = cc + x.real**2
            cs = cs + x.real * x.imag
            ss = ss + x.imag**2
            cy = cy + x.real * y
            sy = sy + x.imag * y
            last_wave = wave
            last = value
        wave *= turn
    ridge = 1e-7 * (cc + ss) + 1e-300
    cc = cc + ridge
    ss = ss + ridge
    a = (ss * cy - cs * sy) / (cc * ss - cs * cs)
    b = (cc * sy - cs * cy) / (cc * ss - cs * cs)
    wave = 1.0 + 0.0j
    for t in range(len(out)):
        out[t] = a * wave.real + b * wave.imag
        wave *= turn
    return a * cy + b * sy, float(np.sqrt(a * a + b * b))


def _refine(residuals: Floats, frequency: float, width: float) -> float:
    """The frequency of the best least-squares sinusoid, by parabolas through its explained sum."""
    for span in (width, width / 8):
        low, middle, high = (
            _wave(residuals, frequency + side * span, 0.0, np.empty(0))[0] for side in (-1, 0, 1)
        )
        if low - 2 * middle + high < 0:
            frequency += span * float(
                np.clip(0.5 * (low - high) / (low - 2 * middle + high), -2, 2)
            )
    return frequency if frequency < 0.5 - width else 0.5


def _local_level(power: Floats, oversampling: float) -> Floats:
    """The mean that a periodogram of noise would have, from medians over widening bands."""
    edges = [0]
    while edges[-1] < len(power):
        edges.append(edges[-1] + int(max(BAND * oversampling, 0.05 * edges[-1])))
    edges[-2:] = [len(power)] if len(edges) > 2 else [0, len(power)]
    bands = list(pairwise(edges))
    medians = [
        np.median(power[low : high : max((high - low) // 500, 1)]) / np.log(2)
        for low, high in bands
    ]
    centres = [(low + high) / 2 for low, high in bands]
    return np.asarray(np.interp(np.arange(len(power)), centres, medians))


def _candidate(residuals: Floats, taken: Sequence[float]) -> float | None:
    """The frequency of the strongest peak that stands out of red noise and of its neighbours."""
    n = len(residuals)
    count = np.count_nonzero(~np.isnan(residuals))
    phi = float(np.clip(_red_noise(residuals)[0], 0, 1))
    now, before = _pairs(residuals)
    white = np.zeros(n)
    white[np.flatnonzero(~np.isnan(residuals))[1:]] = now - phi * before
    size = 2 * fft.next_fast_len(2 * n if n < 20_000 else n, real=True)
    frequency = fft.rfftfreq(size)
    power = np.abs(fft.rfft(white, size)) ** 2
    standing = power / np.maximum(_local_level(power, size / n), 1e-300)
    # Fewer than two cycles cannot be told from a trend.
    allowed = frequency >= 1.9 / n
    allowed[1:-1] &= (power[1:-1] >= power[:-2]) & (power[1:-1] >= power[2:])
    for other in taken:
        allowed[slice(*np.searchsorted(frequency, [other - 1 / n, other + 1 / n]))] = False
    if not allowed.any():
        return None
    clear = np.flatnonzero(allowed & (standing > np.log(count / 2) + 2))
    if not len(clear):
        # In a short record a peak raises its own surroundings, so let the AR(1) test decide.
        short = count < 4 * BAND
        return float(frequency[np.where(allowed, power, 0).argmax()]) if short else None
    response = 1 + phi * phi - 2 * phi * np.cos(2 * np.pi * frequency[clear])
    return float(frequency[clear[(power[clear] / response).argmax()]])


def _judge(residuals: Floats, frequency: float) -> tuple[Floats, float, float]:
    """A sinusoid, its amplitude, and its p-value had its frequency been named beforehand."""
    wave = np.empty(len(residuals))
    _wave(residuals, frequency, 0.0, wave)
    phi = float(np.clip(_red_noise(residuals - wave)[0], 0, 1))
    amplitude = _wave(residuals, frequency, phi, wave)[1]
    without = _red_noise(residuals)[1]
    within = _red_noise(residuals - wave)[1]
    freedom = np.count_nonzero(~np.isnan(residuals)) - 6
    return wave, amplitude, float(min(within / max(without, 1e-300), 1) ** (freedom / 2))


def detect(record: Record, expected: Sequence[float] = ()) -> tuple[Period, ...]:
    """The significant periods, strongest first.

    `expected` periods, such as the year, are tested as named beforehand, which takes less evidence.
    """
    n = len(record)
    if record.count < MIN_VALUES or is_flat(record.values):
        return ()
    residuals = detrend(record.values)
    if is_flat(residuals, float(np.nanmax(np.abs(record.values)))):
        return ()
    scale = float(np.nanstd(residuals))
    residuals = residuals / scale
    found: list[Period] = []
    taken: list[float] = []

    def take(frequency: float, trials: float) -> bool:
        nonlocal residuals
        wave, amplitude, p_value = _judge(residuals, frequency)
        p_value = float(-np.expm1(trials * np.log1p(-min(p_value, 1 - 1e-16))))
        if p_value >= ALPHA:
            return False
        left = detrend(residuals - wave)
        share = max(float(np.nanvar(residuals) - np.nanvar(left)), 0.0)
        period = 1 / frequency
        found.append(
            Period(period, period * record.calendar.days, share, amplitude * scale, p_value)
        )
        taken.append(frequency)
        residuals = left
        return True

    waiting = [1 / period for period in expected if n >= 1.9 * period]
    misses = 0
    trials = len(waiting)
    while len(found) < MAX_PERIODS and misses < 2 and np.nanvar(residuals) > 1e-6:
        frequency = _candidate(residuals, taken)
        if frequency is None:
            break
        frequency = _refine(residuals, frequency, 0.15 / n)
        named = [other for other in waiting if abs(other - frequency) < 0.3 / n]
        frequency = named[0] if named else frequency
        waiting = [other for other in waiting if other != frequency]
        if not take(frequency, trials if named else SCAN_FACTOR * record.count / 2):
            taken.append(frequency)
            misses += 1 if found else 2
    for frequency in waiting:
        if all(abs(frequency - 1 / other.period) > 0.5 / n for other in found):
            take(frequency, trials)
    return tuple(sorted(found, key=lambda period: -period.strength))


def consensus(
    record: Record, expected: Sequence[float] = (), detected: Sequence[Period] | None = None
) -> tuple[Period, ...]:
    """The significant periods that at least two of the three spectra show as peaks, and where.

    Burg's orders vote among themselves first.
    """
    from gaugecast.analysis.seasonality import spectra

    periods = detect(record, expected) if detected is None else detected
    if not periods:
        return ()
    values = np.nan_to_num(detrend(record.values))
    values /= values.std()
    classic = spectra.correlogram(values), spectra.averaged_periodogram(values)
    # Thirty-two lags cannot span a long period, so Burg's method looks at block means for those.
    strides = [1 << max(int(np.log2(found.period / 8)), 0) for found in periods]
    burgs = {stride: spectra.maximum_entropy(values, stride) for stride in set(strides)}
    voted = []
    for found, stride in zip(periods, strides, strict=True):
        peaks = [spectrum.peak_near(1 / found.period) for spectrum in classic]
        orders = np.array([spectrum.peak_near(1 / found.period) for spectrum in burgs[stride]])
        showing = orders[~np.isnan(orders)]
        peaks.append(float(np.median(showing)) if 2 * len(showing) > len(orders) else nan)
        first, second, third = (1 / peak for peak in peaks)
        votes = int(np.count_nonzero(~np.isnan(peaks)))
        voted.append(replace(found, correlogram=first, periodogram=second, burg=third, votes=votes))
    return tuple(each for each in voted if each.votes >= 2)
