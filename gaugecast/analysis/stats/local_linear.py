"""A local linear trend in O(n log n), across gaps. statsmodels' `lowess` is far slower."""

import numpy as np
from scipy import fft

from gaugecast.core.arrays import Floats, interpolate_gaps


def local_line(values: Floats, width: float) -> Floats:
    """At each step, the weighted least-squares line through `width` steps around (tricube weights).

    Where too few values are near, as in a long gap, the trend runs straight across.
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
