"""The sections on the model: its choice, residuals, backtest and verification."""

from typing import Literal

import numpy as np

from gaugecast.charts.chart import Chart, Mark, level
from gaugecast.charts.fans import levels_of
from gaugecast.charts.residuals import correlogram, residual_charts
from gaugecast.charts.scores import score_charts
from gaugecast.core.arrays import autocorrelations, dropna, is_flat
from gaugecast.report.blocks import EVIDENCE, Block, Formula, Section, band, grid
from gaugecast.report.records import Series, Verified
from gaugecast.report.sentences import driver_future_sentences

MAX_LAGS = 50


def _correlograms(values: np.ndarray, of: str, partial: bool) -> list[Chart]:
    from statsmodels.tsa.stattools import levinson_durbin

    count = len(dropna(values))
    if count < 12 or is_flat(values):
        return []
    lags = min(MAX_LAGS, count // 4)
    plain = autocorrelations(values, lags)
    charts = [correlogram(f"Autocorrelations of {of}", plain[1:], count)]
    if partial:
        partials = levinson_durbin(plain, lags, isacov=True)[2]
        charts.append(correlogram("Partial autocorrelations", partials[1:], count))
    return charts


def model_section(series: Series) -> Section:
    """Correlograms, the candidates, and the equation that won."""
    tables = series.tables
    candidates = tables["candidates"]
    shown = ("model", "status", "score", "weight", "aicc", "bic", "reason")
    board = ~np.isnan(candidates["weight"])
    title = "Leaderboard: each score is a model's backtest error divided by the best model's"
    blocks: list[Block] = [
        *_correlograms(tables["components"]["adjusted"], "the seasonally adjusted series", True),
        *grid(series, title, candidates, ("model", "status", "score", "weight", "reason"), board),
        Formula(str(tables["models"]["equation"][0])),
        *grid(series, "Candidates", candidates, shown, ~board, True),
    ]
    return Section("The model", blocks)


def residual_section(series: Series) -> Section:
    """The one-step errors, and their tests."""
    rows = series.tables["residuals"]
    logs = series.run.model.startswith("log ")
    errors = rows["residual"]
    unit = f"log of {series.unit}" if logs else series.unit
    if len(dropna(errors)) < 3:
        return Section("Residuals", ["There are too few residuals to show."])
    return Section(
        "Residuals",
        [
            *residual_charts(series.wall(rows["time"]), errors, rows["sd"], unit),
            *_correlograms(errors, "the residuals", False),
            *grid(series, "Diagnostics", series.tables["diagnostics"], EVIDENCE, folded=True),
        ],
    )


def backtest_section(series: Series) -> Section:
    """Skill and coverage from rolling origins."""
    scores = series.tables["backtests"]
    if not len(scores["model"]):
        return Section("Backtest", ["The record is too short for a backtest."])
    coverages = [name for name in scores if name.startswith("coverage_")]
    shown = ("lead", "count", "me", "mae", "rmse", "mase", "theil", "nse", "kge", *coverages)
    own = scores["model"] == scores["model"][0]
    return Section(
        "Backtest",
        [
            *driver_future_sentences(series),
            *score_charts(scores, "Backtest"),
            *grid(series, "Scores by lead", scores, shown, own, True),
        ],
    )


def verification_section(series: Series, verified: Verified) -> Section:
    """Past forecasts against what happened, and the tracking signal."""
    title = "Past forecasts"
    if not len(verified.rows["time"]):
        return Section(
            title,
            ["No forecast can be compared with a reading yet. Later runs or a backfill add some."],
        )
    rows = verified.nearest
    times = series.wall(rows["time"])
    limit = float(rows["tracking_limit"][-1])
    kind: Literal["line", "dots"] = "line" if len(times) > 2 else "dots"
    bands = [
        band(times, rows[f"lo_{own}"], rows[f"hi_{own}"], f"{own}% interval")
        for own in levels_of(rows)[:1]
    ]
    lines = (
        Mark(kind, times, rows["forecast"], "its last forecast", "blue"),
        Mark("dots" if len(times) < 150 else "line", times, rows["actual"], "what happened"),
    )
    signal = (
        level([-limit, limit], "alarm", "red"),
        Mark(kind, times, rows["tracking_signal"], tone="blue"),
    )
    blocks: list[Block] = [
        Chart("Forecasts against what happened", (*bands, *lines), series.unit),
        Chart("Tracking signal", signal, "cumulated σ"),
    ]
    for heading, scores in (
        ("Scores by lead", verified.skill),
        ("Brier scores by lead", verified.brier),
        ("Reliability of the chances", verified.reliability),
    ):
        blocks += grid(series, heading, scores, folded=True)
    return Section(title, blocks)
