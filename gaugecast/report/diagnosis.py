"""The sections on the record itself: its changes, periods, components and tests."""

import numpy as np

from gaugecast.analysis.seasonality import spectra
from gaugecast.charts.chart import Chart, Mark, upright
from gaugecast.core.arrays import Floats, detrend, dropna, interpolate_gaps, is_straight
from gaugecast.report.blocks import EVIDENCE, MAX_ROWS, Block, Grid, Section, grid
from gaugecast.report.network import difference_charts
from gaugecast.report.records import Series
from gaugecast.store.observations import in_force
from gaugecast.store.tables import take

# The spectra are drawn from this many of the latest values.
SPECTRUM = 20_000
# Changes of these kinds are undone to draw the record as it was read.
_AS_READ = ("spike", "outlier", "gap", "stuck", "rupture")
# Values that were taken out for these reasons are marked on it.
_REMOVED = ("suspect", "rejected", "fault")


def _tests(series: Series, title: str, topic: str, folded: bool = False) -> list[Grid]:
    """The tests on a topic. The conclusion on stationarity is a sentence, and no row."""
    tests = series.tables["tests"]
    rows = (tests["topic"] == topic) & (tests["test"] != "stationarity")
    return grid(series, title, tests, EVIDENCE, rows, folded)


def record_section(series: Series) -> Section:
    """Raw against corrected, with ruptures, spikes and gaps marked."""
    tables = series.tables
    wall = series.wall
    raw = in_force(tables["observations"], series.status.last.first_row, None)
    prepared = tables["prepared"]
    changes = tables["changes"]
    ruptures = tables["ruptures"]
    times = wall(prepared["time"])
    values = prepared["value"]
    if not len(times):
        chart = Chart("As read", (Mark("line", wall(raw["time"]), raw["value"]),), series.unit)
        has_values = len(dropna(raw["value"]))
        return Section("The record", [chart if has_values else "The record has no value."])
    spikes = np.isin(changes["kind"], ["spike", "outlier"])
    steps = take(ruptures, ruptures["kind"] == "level")
    filled = np.isin(prepared["time"], changes["time"][changes["kind"] == "gap"])
    # As read means on the series' own step: a resampled one has no raw value to set beside it.
    before = values.copy()
    at = np.minimum(np.searchsorted(prepared["time"], changes["time"]), len(times) - 1)
    known = (prepared["time"][at] == changes["time"]) & np.isin(changes["kind"], _AS_READ)
    before[at[known][::-1]] = changes["old"][known][::-1]
    as_read = [Mark("line", times, before, "as read", "faint")] if known.any() else []
    # A false value may lie far off the scale, so only its time is marked.
    removed = wall(changes["time"][np.isin(changes["kind"], _REMOVED)])
    marks = (
        *as_read,
        upright(removed[-MAX_ROWS:], "false or suspect value", "faint"),
        Mark("line", times, values, "corrected" if known.any() else "as read"),
        Mark("dots", times[filled], values[filled], "gap filled", "green"),
        Mark("dots", wall(changes["time"][spikes]), changes["old"][spikes], "spike", "red"),
        upright(wall(steps["time"][steps["corrected"]]), "rupture, corrected", "red"),
        upright(wall(steps["time"][~steps["corrected"]]), "rupture, not corrected", "orange"),
    )
    sizes = ("shift", "shift_low", "shift_high", "ratio", "seasonal_amplitude")
    shown = ("time", "kind", *sizes, "earliest", "latest", "p_value", "status", "reason")
    cleaned = changes["kind"] != "rupture"
    blocks: list[Block] = [
        Chart("Raw against corrected", marks, series.unit),
        *difference_charts(series, "The station less its neighbours"),
        *grid(series, "Ruptures", ruptures, shown),
        *_tests(series, "Homogeneity tests", "homogeneity", folded=True),
        *grid(series, "Changed values", changes, ("time", "old", "new", "reason"), cleaned, True),
    ]
    return Section("The record", blocks)


def _spectrum(found: spectra.Spectrum, longest: float, label: str, tone: str) -> Mark:
    """Over its mean, and with the peak of each of 300 bands of log period."""
    frequency = found.frequency
    density = found.density
    used = frequency > 1 / longest
    bands = np.flatnonzero(
        np.diff(np.floor(300 * np.log(frequency[used]) / np.log(longest)), prepend=-np.inf)
    )
    peaks = np.maximum.reduceat(density[used], bands) / density[used].mean()
    return Mark("line", 1 / frequency[used][bands], np.maximum(peaks, 1e-6), label, tone)


def _spectra(values: Floats, periods: Floats) -> list[Chart]:
    recent = values[-SPECTRUM:]
    if len(dropna(recent)) < 24 or is_straight(recent, recent):
        return []
    even = interpolate_gaps(detrend(recent))
    longest = len(recent) / 2
    marks = (
        upright(periods[periods < longest], "period found", "red"),
        _spectrum(spectra.averaged_periodogram(even), longest, "averaged periodogram", "faint"),
        _spectrum(spectra.correlogram(even), longest, "Blackman-Tukey", "blue"),
        *(_spectrum(own, longest, "Burg", "orange") for own in spectra.maximum_entropy(even)[-1:]),
    )
    return [Chart("Spectra", marks, "power over the mean", "period, steps", True, True)]


def season_section(series: Series) -> Section:
    """Spectra, periods and the decomposition."""
    tables = series.tables
    unit = series.unit
    parts = tables["components"]
    periods = tables["periods"]
    times = series.wall(parts["time"])
    # On a long record the season would be a solid block, so it is shown over its last cycles.
    last = np.s_[-int(max(20 * periods["period"][:1].max(initial=12), 240)) :]
    trend = (
        Mark("line", times, parts["adjusted"], "seasonally adjusted", "faint"),
        Mark("line", times, parts["trend"], "trend", "blue"),
    )
    count = len(periods["period"])
    shown = ("period", "days", "strength", "amplitude", "p_value")
    blocks: list[Block] = [
        *_spectra(tables["prepared"]["value"], periods["period"][:8]),
        *grid(series, "Periods, in steps and in days", periods, shown, folded=count > 8),
    ]
    if not count:
        blocks.append("No cycle stands out from the record's random variation (red noise).")
    blocks.append(Chart("Trend", trend, unit))
    if np.any(parts["seasonal"]):
        season = Mark("line", times[last], parts["seasonal"][last], tone="green")
        blocks.append(Chart("Season", (season,), unit))
    blocks.append(Chart("Irregular", (Mark("line", times, parts["irregular"]),), unit))
    blocks += _tests(series, "Seasonality tests", "seasonality", folded=True)
    return Section("Periods and components", blocks)


def trend_section(series: Series) -> Section:
    """The slope, the tests of trend, and each step of the stationarity strategy."""
    tests = series.tables["tests"]
    verdicts = tests["verdict"][tests["test"] == "stationarity"]
    blocks: list[Block] = [
        *grid(series, "The slope per year, before and after correction", series.tables["trends"]),
        *(f"{verdict[0].upper()}{verdict[1:]}." for verdict in verdicts),
        *_tests(series, "Stationarity, step by step", "stationarity"),
        *_tests(series, "Trend and memory", "trend"),
    ]
    return Section("Trend and stationarity", blocks)
