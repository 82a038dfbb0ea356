"""Trend, season and irregular: by X-11, STL or harmonic regression; and anomalies."""

from dataclasses import dataclass
from math import ceil, floor, nan

import numpy as np
from scipy import fft, stats

from gaugecast.analysis.seasonality import x11
from gaugecast.analysis.seasonality.fourier import deseasonalize, distinct, fit_fourier, fourier_sum
from gaugecast.analysis.seasonality.seasons import Seasons
from gaugecast.analysis.stats.hypothesis import HypothesisTest
from gaugecast.core.arrays import Floats, dropna, interpolate_gaps, is_flat
from gaugecast.core.record import Record
from gaugecast.errors import DataError

_VARIANCES = ("the seasons vary alike", "the seasons vary unequally")
METHODS = ("auto", "x11", "stl", "harmonic")
SCHEMES = ("auto", "additive", "multiplicative")


def local_line(values: Floats, width: float) -> Floats:
    """At each step, the weighted least-squares line through `width` steps around (tricube weights).

    Where too few values are near, as in a long gap, the trend runs straight across. It takes
    O(n log n), where statsmodels' `lowess` is far slower.
    """
    n = len(values)
    half = max(round(width / 2), 2)
    seen = ~np.isnan(values)
    centre = float(np.nanmean(values))
    offsets = np.arange(-half, half + 1) / (half + 1)
    kernel = (1 - np.abs(offsets) ** 3) ** 3
    size = fft.next_fast_len(n + 2 * half, real=True)
    counted = fft.rfft(seen.astype(np.float64), size)
    summed = fft.rfft(np.where(seen, values - centre, 0.0), size)
    taps = [fft.rfft(kernel * offsets**power, size) for power in range(3)]
    s0, s1, s2 = (fft.irfft(counted * tap, size)[half : half + n] for tap in taps)
    y0, y1 = (fft.irfft(summed * tap, size)[half : half + n] for tap in taps[:2])
    spread = s0 * s2 - s1 * s1
    firm = seen & (spread > 1e-3 * spread.max()) & (spread > 1e-9)
    if not firm.any():
        return np.full(n, centre)
    return centre + interpolate_gaps(
        np.divide(s2 * y0 - s1 * y1, spread, out=np.full(n, np.nan), where=firm)
    )


def _trial(detrended: Floats, period: int) -> tuple[float, list[HypothesisTest]]:
    """The residual variance about the seasons' means, and the tests of the seasons."""
    seasons = [dropna(detrended[season::period]) for season in range(period)]
    seasons = [season for season in seasons if len(season) > 1]
    if len(seasons) < 2:
        return np.inf, []
    freedom = sum(len(season) - 1 for season in seasons)
    residual = sum(float(season.var()) * len(season) for season in seasons) / freedom
    if any(is_flat(season) for season in seasons):
        return residual, []
    tests = [
        ("ANOVA", stats.f_oneway, ("the seasons have one mean", "the seasons' means differ")),
        ("Bartlett", stats.bartlett, _VARIANCES),
    ]
    if min(map(len, seasons)) > 2:  # two values lie equally far from their middle
        tests.append(("Levene", stats.levene, _VARIANCES))
    detail = f"period {period}, residual variance {residual:.4g}"
    found = []
    for name, test, verdicts in tests:
        statistic, p_value = test(*seasons)
        found.append(HypothesisTest.from_p(name, statistic, p_value, verdicts, detail=detail))
    return residual, found


def whole_period(values: Floats, period: float) -> tuple[int, list[HypothesisTest]]:
    """The whole period that stands for a fractional one, and the tests behind it.

    It is the floor or the ceiling: whichever leaves the smaller residual, and so the larger F.
    """
    detrended = values - local_line(values, 4 * period)
    sizes = sorted({max(floor(period), 2), max(ceil(period), 2)}, key=lambda s: abs(s - period))
    trials = {size: _trial(detrended, size) for size in sizes}
    best = min(trials, key=lambda size: trials[size][0])
    tests = [each for _, found in trials.values() for each in found]
    if len(sizes) > 1:
        tests.append(
            HypothesisTest("whole period", best, False, f"{best} stands for {period:.6g}", nan)
        )
    return best, tests


@dataclass(frozen=True)
class Components:
    """Parts in the record's unit, which add up to it under either scheme.

    Under a multiplicative one, the seasonal factor is the value over the adjusted value.
    """

    method: str
    trend: Floats
    seasonal: Floats
    irregular: Floats
    adjusted: Floats

    def columns(self) -> dict[str, Floats]:
        """The four parts by name."""
        return {
            name: getattr(self, name) for name in ("trend", "seasonal", "irregular", "adjusted")
        }


def _trend(adjusted: Floats, seasons: Seasons) -> Floats:
    longest = max(seasons.cycles, default=0.0)
    return local_line(adjusted, max(3 * longest, 9) if longest else max(len(adjusted) / 4, 9))


def _harmonic(values: Floats, seasons: Seasons) -> tuple[Floats, Floats]:
    at = np.arange(len(values))
    cycles = distinct(seasons.cycles, len(values))
    if not cycles:
        return np.zeros(len(values)), _trend(values, seasons)
    coefficients = fit_fourier(values - _trend(deseasonalize(values, cycles), seasons), at, cycles)
    seasonal = fourier_sum(coefficients, at, cycles) - coefficients[0]
    return seasonal, _trend(values - seasonal, seasons)


def _stl_season(values: Floats, period: float) -> Floats:
    """STL's season. A fractional period is first stretched to a whole one, by a cubic spline."""
    from scipy.interpolate import CubicSpline
    from statsmodels.tsa.seasonal import STL

    whole = int(np.ceil(period))
    at = np.arange(len(values))
    stretched = np.arange(int((len(values) - 1) * whole / period) + 1) * period / whole
    even = values if whole == period else CubicSpline(at, values)(stretched)
    jump = max(whole // 6, 1)
    parts = STL(even, whole, seasonal=11, seasonal_deg=0, trend_jump=jump, low_pass_jump=jump).fit()
    return np.asarray(
        parts.seasonal if whole == period else CubicSpline(stretched, parts.seasonal)(at)
    )


def _stl(values: Floats, seasons: Seasons) -> tuple[Floats, Floats]:
    """One STL for each cycle that is no overtone, twice over, as in MSTL."""
    periods = sorted(seasons.fundamentals)
    if len(values) < 2 * periods[-1] + 2:
        raise DataError(f'STL needs two cycles of {periods[-1]:.6g} values; use "harmonic"')
    rough = _harmonic(values, seasons)[0]
    left = interpolate_gaps(values - rough) + rough  # STL fails silently on a gap
    parts = np.zeros((len(periods), len(values)))
    for k in list(range(len(periods))) * min(len(periods), 2):
        parts[k] = _stl_season(left - parts.sum(axis=0) + parts[k], periods[k])
    seasonal = parts.sum(axis=0)
    return seasonal, _trend(values - seasonal, seasons)


def split(
    record: Record,
    seasons: Seasons,
    multiplicative: bool,
    method: str = "auto",
    terms: int | None = None,
) -> Components:
    """The components. By default X-11 takes one short whole period, and sinusoids any others."""
    values = record.values
    if method == "auto":
        enough = record.count >= max(x11.MIN_CYCLES * seasons.period, 8, len(record) / 2)
        method = "x11" if seasons.period > 1 and not seasons.long and enough else "harmonic"
    elif method != "harmonic" and not seasons.cycles:
        raise DataError(f"{record.name}: no season was found for {method}; give its period")
    if method == "x11":
        period = (
            int(seasons.main) if seasons.main % 1 == 0 else whole_period(values, seasons.main)[0]
        )
        found = x11.adjust(values, period, multiplicative, record.start % period, terms)
        seasonal = found.seasonal
        trend = found.trend
    else:
        working = np.log(values) if multiplicative else values
        seasonal, trend = (_stl if method == "stl" else _harmonic)(working, seasons)
        seasonal, trend = (np.exp(seasonal), np.exp(trend)) if multiplicative else (seasonal, trend)
    if multiplicative:
        seasonal = np.where(np.isnan(values), trend * (seasonal - 1), values - values / seasonal)
    return Components(method, trend, seasonal, values - seasonal - trend, values - seasonal)
