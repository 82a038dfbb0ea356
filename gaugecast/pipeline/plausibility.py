"""How far a forecast leaves the sound record, and what a call with no gates is warned of."""

from dataclasses import dataclass

import numpy as np

from gaugecast.analysis.cleaning.faults import BELIEVED_IF_ABSURD
from gaugecast.core.arrays import Floats, dropna
from gaugecast.core.findings import Finding
from gaugecast.core.record import Record
from gaugecast.pipeline.values import ForecastSeries

# How far a forecast may leave the sound record, in widths of that record's range. Its median and
# its mean are doubted beyond the first and refused beyond the second, and its bounds the third.
DOUBTED = 2.0
REFUSED = 10.0
REFUSED_BOUNDS = 1000.0


@dataclass(frozen=True)
class SoundRange:
    """The range of a record of `length` steps, without new values that nothing has checked."""

    low: float
    high: float
    length: int

    @staticmethod
    def of(record: Record, checked: bool = True) -> "SoundRange":
        """`checked` says that cleaning, or a person, has judged the newest values."""
        values = dropna(record.values)
        if not checked and len(values) > 5 * BELIEVED_IF_ABSURD:
            values = values[: 1 - BELIEVED_IF_ABSURD]
        return SoundRange(float(values.min()), float(values.max()), len(record))

    def reach(self, forecasts: Floats) -> Floats:
        """At each lead, how far the furthest of these rows lies outside, in widths of the range.

        A width more is allowed for each length of the record that a lead looks ahead.
        """
        width = max(self.high - self.low, 1e-3 * abs(self.high), 1e-300)
        widths = width * (1 + np.arange(1, forecasts.shape[1] + 1) / self.length)
        beyond = np.maximum(forecasts.max(axis=0) - self.high, self.low - forecasts.min(axis=0))
        return np.asarray(beyond / widths)


def sound_range(series: ForecastSeries) -> SoundRange:
    """That of the record which a forecast was made from."""
    newest = series.record.times[-BELIEVED_IF_ABSURD:][0]
    rulings = series.snapshot.rulings
    accepted = any(each.verdict == "accept" and each.last >= newest for each in rulings)
    return SoundRange.of(series.record, series.settings.clean.finds_faults or accepted)


def findings_without_gates(series: ForecastSeries) -> list[Finding]:
    """Its findings, and the two that the gates would add: a stale end, and a wild forecast."""
    findings = list(series.findings)
    snapshot = series.snapshot
    silenced = [name for name, each in series.settings.gates.severity.items() if each == "off"]
    if snapshot.age > snapshot.max_age and "freshness" not in silenced:
        end = snapshot.calendar.show(series.record.times[-1])
        findings.append(Finding("old record", "freshness", {"end": end, "age": snapshot.age}))
    sound = sound_range(series)
    centres = np.array([series.forecast["forecast"], series.forecast["mean"]])
    if sound.reach(centres).max() > DOUBTED and "range" not in silenced:
        findings.append(Finding("wild forecast", "range", {"low": sound.low, "high": sound.high}))
    return findings
