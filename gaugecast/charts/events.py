"""A past event, as it was forecast."""

import numpy as np

from gaugecast.charts.chart import Chart, Mark, level
from gaugecast.charts.fans import levels_of
from gaugecast.core.record import Record

# The record is shown for this many steps at least on each side, so that the whole wave is seen.
MARGIN = 5


def event_chart(
    title: str,
    record: Record,
    origin: int,
    forecast: dict[str, np.ndarray],
    threshold: tuple[str, float],
    unit: str,
) -> Chart:
    """What happened, and the forecast from the position `origin` with its narrowest interval."""
    horizon = min(len(forecast["forecast"]), len(record) - origin)
    margin = max(horizon // 2, MARGIN)
    shown = np.s_[max(origin - margin, 0) : origin + horizon + margin]
    times = record.shown
    x = times[origin - 1 : origin + horizon]

    def joined(name: str) -> np.ndarray:
        return np.append(record.observed[origin - 1], forecast[name][:horizon])

    bands = [
        Mark("band", x, joined(f"lo_{own}"), f"{own}% interval", "blue", joined(f"hi_{own}"), 0.18)
        for own in levels_of(forecast)[:1]
    ]
    name, height = threshold
    marks = (
        *bands,
        level([height], f"{name} ({height:g})", "red"),
        Mark("line", times[shown], record.observed[shown], "what happened"),
        Mark("line", x, joined("forecast"), "forecast", "blue"),
    )
    return Chart(title, marks, unit, is_strip=True)
