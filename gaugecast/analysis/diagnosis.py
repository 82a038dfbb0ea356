"""The diagnosis of a record that the seasonality stage stores."""

from dataclasses import dataclass
from math import nan

import numpy as np

from gaugecast.analysis.seasonality.decomposition import Components, split, whole_period
from gaugecast.analysis.seasonality.periods import Period, consensus
from gaugecast.analysis.seasonality.scheme import choose_scheme
from gaugecast.analysis.seasonality.seasons import Pattern, expected_periods
from gaugecast.analysis.stats.hypothesis import HypothesisTest
from gaugecast.analysis.stats.stationarity import check_stationarity
from gaugecast.analysis.stats.trend import trend_tests
from gaugecast.analysis.transform import choose_transform
from gaugecast.core.arrays import Floats
from gaugecast.core.record import Record
from gaugecast.errors import DataError


@dataclass(frozen=True)
class Diagnosis:
    """A record's periods and components, and its tests by topic."""

    periods: tuple[Period, ...]
    components: Components
    tests: dict[str, list[HypothesisTest]]


def _scheme_tests(values: Floats, period: float, transform: str) -> list[HypothesisTest]:
    if transform == "auto":
        return list(choose_scheme(values, period).tests)
    logs = transform == "log"
    verdict = "multiplicative" if logs else "additive"
    return [HypothesisTest("scheme", nan, logs, verdict, detail="as set")]


def diagnose_record(record: Record, pattern: Pattern, transform: str) -> Diagnosis:
    """Periods, components, trend, memory and stationarity."""
    seasons = pattern.seasons
    values = record.values
    scale = choose_transform(record, seasons.main, transform, "multiplicative")
    if scale.logs and np.nanmin(values) <= 0:
        raise DataError('logs need values above zero; set transform = "auto" or "none"')
    periods = consensus(record, expected_periods(record), pattern.found)
    components = split(record, seasons, scale.logs)
    working = scale.apply(values)
    rounding = []
    if 2 <= seasons.main <= len(record) / 2 and seasons.main < 400:
        rounding = whole_period(working, seasons.main)[1]
    try:
        roots = check_stationarity(working, seasons).evidence
    except DataError as error:
        roots = [HypothesisTest("stationarity", nan, False, f"not tested: {error}")]
    tests = {
        "seasonality": [*rounding, *_scheme_tests(values, seasons.main, transform)],
        "trend": trend_tests(values, components.adjusted, seasons.main),
        "stationarity": roots,
    }
    return Diagnosis(periods, components, tests)
