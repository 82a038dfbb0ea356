"""The drivers that are gauges upstream of a series, and how long their water takes to reach it."""

import numpy as np

from gaugecast.core.arrays import Floats, Ints
from gaugecast.core.record import Record

# A gauge has one of these quantities. The others are weather.
GAUGES = ("flow", "level", "other")
# No flood wave is followed for longer than this many days.
LONGEST_DAYS = 15
# A gauge is upstream if its rises explain a twentieth of the variance of the series' own.
MIN_CORRELATION = 0.22
# The correlation of unrelated rises reaches that figure by chance on fewer values than this.
MIN_VALUES = 200
# A few blips that happen to agree make no travel time.
MIN_CHANGES = 30


def _rises(values: Floats, span: int) -> Floats:
    """The changes over `span` steps, with a norm of 1. In roots, no one flood rules them."""
    roots = np.sqrt(values - np.nanmin(values))
    changes = np.nan_to_num(roots[span:] - roots[:-span])
    return np.asarray(changes / max(float(np.linalg.norm(changes)), 1e-300))


def _travel_time(upstream: Floats, downstream: Floats, days: float) -> float | None:
    """The lag at which the rises of the two agree best, to a fraction of a step."""
    span = max(round(1 / (8 * days)), 1)  # within three hours, a river's change is mostly noise
    first = _rises(upstream, span)
    second = _rises(downstream, span)
    if min(np.count_nonzero(first), np.count_nonzero(second)) < MIN_CHANGES:
        return None
    reach = min(round(LONGEST_DAYS / days), len(first) // 8)
    size = 1 << (len(first) + reach).bit_length()
    products = np.fft.irfft(np.fft.rfft(first, size).conj() * np.fft.rfft(second, size), size)
    correlations = products[np.arange(-reach, reach + 1)]
    best = int(np.clip(correlations.argmax(), 1, 2 * reach - 1))
    before, top, after = correlations[best - 1 : best + 2]
    if best < reach or top < MIN_CORRELATION:
        return None
    between = (after - before) / (2 * max(2 * top - before - after, 1e-300))
    return max(best - reach + float(np.clip(between, -0.5, 0.5)), 0.0)


def travel_times(record: Record) -> dict[str, float]:
    """For each driver that is a gauge upstream, the steps after which its rises arrive."""
    days = record.calendar.days
    if record.quantity.name not in GAUGES or not days <= 1 or record.count < MIN_VALUES:
        return {}
    times = {
        name: _travel_time(record.driver(name), record.values, days)
        for name in record.drivers
        if record.driver_quantities.get(name, "other") in GAUGES
        and record.driver_record(name).count >= MIN_VALUES
    }
    return {name: steps for name, steps in times.items() if steps is not None}


def lags_around(travel_time: float) -> Ints:
    """The lags over which a flood wave arrives, spread out as it is on its way."""
    near = travel_time + np.array([-1, 0, 1, 2])
    spread = travel_time * np.array([0.5, 0.75, 1.25, 1.5, 2])
    return np.unique(np.maximum(np.round(np.append(near, spread)), 0).astype(np.int64))


def describe_travel(record: Record) -> str:
    """A sentence on the travel times; nothing if no driver is upstream."""
    days = record.calendar.days
    unit, size = ("days", days) if days == 1 else ("hours", 24 * days)
    parts = [
        f'{steps * size:.1f} {unit} from "{name}"' for name, steps in travel_times(record).items()
    ]
    return f"A rise takes about {', and '.join(parts)}." if parts else ""
