"""Sinusoids of given periods, as columns of a regression."""

from collections.abc import Iterable, Sequence

import numpy as np

from gaugecast.core.arrays import Floats, Ints

# Rows of the design that are built at a time, so that long records need little memory.
BLOCK = 20_000


def fourier_terms(ticks: Ints, periods: Sequence[float]) -> Floats:
    """A cosine and a sine column for each period (in steps). The sine of period 2 is all zero."""
    design = np.empty((len(ticks), 2 * len(periods)))
    for k, period in enumerate(periods):
        angle = (2 * np.pi / period) * ticks
        design[:, 2 * k] = np.cos(angle)
        design[:, 2 * k + 1] = 0.0 if period == 2 else np.sin(angle)
    return design


def harmonics(period: float, count: int) -> tuple[float, ...]:
    """A period and its overtones, up to `count` in all, of two steps or more."""
    return tuple(period / k for k in range(1, count + 1) if period / k >= 2)


def distinct(periods: Iterable[float], length: int) -> tuple[float, ...]:
    """Without the periods that a record of this length cannot tell from an earlier one."""
    kept: list[float] = []
    for period in periods:
        if all(abs(1 / period - 1 / other) * length > 0.5 for other in kept):
            kept.append(period)
    return tuple(kept)


def fit_fourier(
    values: Floats, ticks: Ints, periods: Sequence[float], beside: Sequence[Floats] = ()
) -> Floats:
    """The coefficients of a mean and then of `fourier_terms`, by least squares across gaps.

    Regressors `beside` them, of order 1, are fitted too, and their coefficients left out.
    """
    own = 1 + 2 * len(periods)
    size = own + len(beside)
    gram = np.zeros((size, size))
    moments = np.zeros(size)
    seen = np.flatnonzero(~np.isnan(values))
    mean = float(np.nanmean(values))
    for first in range(0, len(seen), BLOCK):
        rows = seen[first : first + BLOCK]
        others = [column[rows] for column in beside]
        design = np.column_stack([np.ones(len(rows)), fourier_terms(ticks[rows], periods), *others])
        gram += design.T @ design
        moments += design.T @ (values[rows] - mean)
    # Dropping faint directions holds waves that gaps leave open (a station shut every winter).
    coefficients = np.linalg.lstsq(gram, moments, rcond=1e-7)[0][:own]
    coefficients[0] += mean
    return np.asarray(coefficients)


def deseasonalize(values: Floats, periods: Sequence[float], steps: Sequence[int] = ()) -> Floats:
    """The values less their sinusoids, which are fitted beside a line and steps at these places."""
    if not periods:
        return values
    at = np.arange(len(values))
    beside = [at / len(at) - 0.5, *((at >= step).astype(np.float64) for step in steps)]
    coefficients = fit_fourier(values, at, periods, beside)
    return np.asarray(values - fourier_sum(coefficients, at, periods) + coefficients[0])


def fourier_sum(coefficients: Floats, ticks: Ints, periods: Sequence[float]) -> Floats:
    """The curve that `fit_fourier` gave, at these ticks; or one for each column of those."""
    parts = [
        fourier_terms(ticks[first : first + BLOCK], periods) @ coefficients[1:]
        for first in range(0, len(ticks), BLOCK)
    ]
    return np.asarray(coefficients[0] + np.concatenate(parts))
