"""Filling short gaps: by forecasts from both sides, and by decay inside a recession."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

from gaugecast.analysis.floods import has_floods
from gaugecast.core.arrays import Floats, Ints, Mask, dropna, interpolate_gaps, is_flat, runs
from gaugecast.core.calendar import Calendar
from gaugecast.core.quantity import FULL_TURN

# The autoregression is estimated on at most this many windows, spread along the record.
MAX_WINDOWS = 20_000


def default_max_gap(calendar: Calendar) -> int:
    """The longest gap that is filled, in steps: about what its neighbours can still tell."""
    if calendar.unit == "second":
        return 6
    if calendar.unit in ("day", "business", "tide") and calendar.count == 1:
        return 5
    return 3 if calendar.days < 40 else 2


def _order(calendar: Calendar, count: int) -> int:
    """Enough lags to carry a short season (or two tides), where the record can afford them."""
    season = max((cycle for cycle in calendar.cycles if cycle <= 24), default=12)
    return int(max(min(2 * season + 2 if season < 12 else season + 4, count // 6), 1))


def autoregression(values: Floats, order: int) -> Floats:
    """The error filter (oldest lag first), by least squares forward and backward."""
    windows = np.lib.stride_tricks.sliding_window_view(values, order + 1)
    whole = np.flatnonzero(np.convolve(np.isnan(values), np.ones(order + 1), "valid") == 0)
    windows = windows[whole[:: len(whole) // MAX_WINDOWS + 1]]
    if len(windows) < 3 * order:
        return autoregression(values, order // 2) if order > 1 else np.array([-1.0, 1.0])
    gram = windows.T @ windows
    gram = gram + gram[::-1, ::-1] + 1e-9 * len(windows) * np.eye(order + 1)
    return np.append(-linalg.solve(gram[:-1, :-1], gram[:-1, -1], assume_a="sym"), 1.0)


def _smooth(guess: Floats, holes: Mask, taps: Floats) -> Floats:
    """The values in the holes that make the sum of squared one-step errors least.

    This is the Kalman smoother's answer: forecasts from the left and from the right, each
    weighted by its precision. Errors that reach into a long gap or past an end are left out.
    """
    order = len(taps) - 1
    unknown = np.flatnonzero(holes)
    errors = np.correlate(guess, taps, "valid")
    rows = unknown[:, None] - np.arange(order + 1)
    usable = (rows >= 0) & (rows < len(errors))
    usable[usable] = ~np.isnan(errors[rows[usable]])
    column, tap = np.nonzero(usable)
    effect = sparse.csc_array((taps[tap], (rows[usable], column)), (len(errors), len(unknown)))
    # A hole that few errors reach stays near the straight line.
    weak = usable.sum(axis=1) <= order // 2
    normal = effect.T @ effect + sparse.diags_array(np.where(weak, 1.0, 1e-6))
    smoothed = guess.copy()
    smoothed[unknown] -= spsolve(normal.tocsc(), effect.T @ np.nan_to_num(errors))
    return smoothed


def _short_gaps(values: Floats, max_gap: int) -> tuple[Ints, Ints, Mask]:
    """Where each inner gap of up to `max_gap` steps starts and stops, and the steps in them."""
    starts, stops = runs(np.isnan(values))
    short = (stops - starts <= max_gap) & (starts > 0) & (stops < len(values))
    holes = np.isnan(values)
    holes[holes] = np.repeat(short, stops - starts)
    return starts[short], stops[short], holes


def fill_angles(degrees: Floats, max_gap: int) -> tuple[Floats, Mask]:
    """Directions with their short gaps crossed the short way round, and where those are."""
    _, _, holes = _short_gaps(degrees, max_gap)
    seen = ~np.isnan(degrees)
    unwrapped = degrees.copy()
    unwrapped[seen] = np.unwrap(degrees[seen], period=FULL_TURN)
    return interpolate_gaps(unwrapped) % FULL_TURN, holes


def fill_gaps(values: Floats, calendar: Calendar, max_gap: int) -> tuple[Floats, Mask, Mask]:
    """The values with inner gaps up to `max_gap` filled; where by forecasts; where by decay."""
    starts, stops, holes = _short_gaps(values, max_gap)
    decayed = np.zeros(len(values), bool)
    if not holes.any():
        return values, holes, decayed
    seen = dropna(values)
    floods = has_floods(values)
    straight = np.where(holes, interpolate_gaps(values), values)
    if is_flat(seen) or len(seen) < 8:
        return straight, holes, decayed

    offset = 0.01 * seen.mean() - min(seen.min(), 0)
    working = np.log(values + offset) if floods else values
    centre = np.nanmean(working)
    scale = np.nanstd(working)
    guess = (np.where(holes, interpolate_gaps(working), working) - centre) / scale
    for _ in range(2):  # straight lines flatter the first estimate of the autoregression
        guess = _smooth(guess, holes, autoregression(guess, _order(calendar, len(seen))))
    guess = guess * scale + centre
    guess = np.clip(np.exp(guess) - offset if floods else guess, seen.min(), seen.max())
    filled = np.where(holes, guess, values)

    if floods:
        gap = np.repeat(np.arange(len(starts)), stops - starts)
        left = values[starts - 1][gap]
        right = values[stops][gap]
        falling = ~(values[np.maximum(starts - 2, 0)][gap] <= left) & (left > right) & (right > 0)
        falling &= calendar.days <= 1.5
        share = (np.flatnonzero(holes) - starts[gap] + 1) / (stops - starts + 1)[gap]
        ratio = np.divide(right, left, out=np.ones(len(gap)), where=falling)
        dry = (left == 0) & (right == 0)
        filled[holes] = np.where(falling, left * ratio**share, np.where(dry, 0.0, filled[holes]))
        decayed[holes] = falling
    return filled, holes & ~decayed, decayed
