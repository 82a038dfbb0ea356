"""The forecasting stage."""

from dataclasses import replace

import numpy as np

from gaugecast.config.series import Threshold
from gaugecast.core.arrays import Times
from gaugecast.core.quantity import on_the_compass
from gaugecast.models.exceedance import Exceedance
from gaugecast.models.identification import horizon_of
from gaugecast.pipeline.findings import extreme_findings, threshold_findings
from gaugecast.pipeline.values import Columns, FittedSeries, ForecastSeries


def predict(series: FittedSeries) -> ForecastSeries:
    """Forecast a series from its last observation on, with the chances of its thresholds."""
    record = series.record
    settings = series.settings
    horizon = horizon_of(record, settings)
    times = series.model.future(record, horizon)
    distribution = series.model.predict(record, horizon)
    forecast = distribution.columns(settings.levels)
    exceedance = Exceedance(distribution, record.quantity)
    parts = []
    findings = []
    for name, threshold in settings.thresholds.items():
        chances = exceedance.chances(threshold.level, threshold.side)
        findings += threshold_findings(name, threshold, series.prepared, times, chances)
        parts.append(_exceedance_rows(name, threshold, times, chances))
    if not settings.thresholds:
        findings += extreme_findings(series.prepared, times, forecast["forecast"])
    series = _with_notices(replace(series, findings=(*series.findings, *findings)))
    return ForecastSeries(
        **vars(series),
        times=times,
        forecast=on_the_compass(forecast, record.quantity),
        baseline_forecast=series.baseline.predict(record, horizon).median
        if series.baseline
        else None,
        exceedances=_joined(parts),
    )


def _exceedance_rows(name: str, threshold: Threshold, times: Times, chances: Columns) -> Columns:
    count = len(times)
    return {
        "threshold": np.full(count, name, object),
        "time": times,
        "lead": np.arange(1, count + 1),
        **chances,
        "side": np.full(count, threshold.side, object),
        "level": np.full(count, threshold.level),
    }


def _joined(parts: list[Columns]) -> Columns:
    names = parts[0] if parts else ()
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def _with_notices(series: FittedSeries) -> FittedSeries:
    """The findings that outlast a night come first, for as long as they last."""
    notices = tuple(each for each in series.state.notices if each.until >= series.prepared.end)
    findings = (*(each.finding for each in notices), *series.findings)
    return replace(series, state=replace(series.state, notices=notices), findings=findings)
