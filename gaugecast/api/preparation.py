"""The public functions that prepare a record: `clean`, `split_waters` and `homogenize`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Literal

import pandas as pd

from gaugecast.analysis.cleaning.high_low_water import are_waters, high_waters
from gaugecast.analysis.cleaning.stage import Cleaned
from gaugecast.analysis.homogenization.stage import Homogenized
from gaugecast.api.inputs import inputs_of
from gaugecast.api.keywords import checked_keywords, given
from gaugecast.api.networks import (
    HomogenizedNetwork,
    by_station,
    homogenize_series,
    homogenize_table,
    warn_unfilled,
)
from gaugecast.api.parameters import OF_SERIES, documented
from gaugecast.api.tables import is_table, split_table
from gaugecast.config.series import CleanOptions, HomogenizeOptions, QuantityName, Settings
from gaugecast.config.validation import validate
from gaugecast.core.series import Neighbours, unpack
from gaugecast.errors import DataError
from gaugecast.pipeline import prepare


@checked_keywords()
@documented(OF_SERIES)
def clean(
    y: pd.Series,
    *,
    min: float | None = None,
    max: float | None = None,
    spikes: Literal["isolated", "boxplot", "off"] = "isolated",
    faults: Literal["auto", "off"] | None = None,
    fence: float | None = None,
    stuck: int | Literal["auto", "off"] = "auto",
    max_gap: int | None = None,
    not_missing: float | Sequence[float] = (),
    quantity: QuantityName | None = None,
    unit: str | None = None,
    holidays: str | date | Sequence[str | date] = (),
    drivers: Neighbours = None,
    references: Neighbours = None,
    fill: Literal["own", "neighbours"] = "own",
) -> Cleaned:
    """Put a series on a regular grid, remove a sensor's faults, and fill short gaps.

    Parameters
    ----------
    min, max : float, optional
        Physical bounds. Values beyond them are removed.
    spikes : {"isolated", "boxplot", "off"}, default "isolated"
        Replace lone spikes, or all values beyond the box-plot fence, or none.
    faults : {"auto", "off"}, optional
        Whether to remove dead spells, bursts and dropouts, and to withhold suspect newest values.
        By default it is off only where `spikes` is.
    fence : float, optional
        How far out a spike lies: 5 standard deviations of the changes, or 1.5 interquartile ranges.
    stuck : int, "auto" or "off", default "auto"
        A value that repeats this many times comes from a stuck sensor.
    max_gap : int, optional
        The longest gap that is filled, in steps. By default 2 to 6, by the step.
    not_missing : float or sequence of float, optional
        Values that are real, though they look like codes for a missing value.
    unit : str, optional
        The unit of `y`, which helps to infer its quantity.
    holidays : str, date or list of those, optional
        A country such as "IT" or "DE-BY", or dates. A holiday is not taken for a spike.
    drivers, references : pandas.Series, DataFrame, dict or list, optional
        Other series. A leap that one of them explains is no fault, and stays.
    fill : {"own", "neighbours"}, default "own"
        With "neighbours", gaps of any length are filled from the `references`.

    Returns
    -------
    Cleaned
        With the cleaned `series`, its `quantity`, and the `changes`, each with its reason.

    Examples
    --------
    >>> import numpy as np, pandas as pd, gaugecast
    >>> months = pd.date_range("2015", periods=96, freq="MS")
    >>> noise = np.random.default_rng(0).normal(0, 0.3, 96)
    >>> y = pd.Series(20 + 3 * np.sin(np.arange(96) * np.pi / 6) + noise, months)
    >>> y.iloc[50] = 90
    >>> gaugecast.clean(y).changes["kind"].tolist()
    ['spike']
    """
    arguments = dict(locals())
    options = {**given(arguments, Settings), "clean": given(arguments, CleanOptions)}
    settings = validate(Settings, {**options, "homogenize": {"action": "report"}})
    series = prepare.clean(inputs_of(y, settings, drivers, references))
    if fill != "neighbours":
        return series.cleaned
    filled = prepare.homogenize(prepare.with_neighbours([series])[0])
    if filled.comparison is None:
        warn_unfilled([series.snapshot.name])
    log = (*series.cleaned.log, *filled.homogenized.log)
    return replace(series.cleaned, record=filled.prepared, log=log)


def split_waters(y: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Part a table of high and low waters into two series.

    Parameters
    ----------
    y : pandas.Series
        Heights that alternate between high and low water, by their times.

    Returns
    -------
    tuple of pandas.Series
        The high waters and the low ones, named NAME.high and NAME.low.

    Examples
    --------
    >>> import numpy as np, pandas as pd, gaugecast
    >>> times = pd.date_range("2024", periods=40, freq="372min37s")
    >>> high, low = gaugecast.split_waters(pd.Series([4.0, 1.0] * 20, times, name="port"))
    >>> high.name, len(high)
    ('port.high', 20)
    """
    name, times, values, undated, _ = unpack(y)
    if undated or not are_waters(times, values):
        raise DataError(f"{name} does not alternate between high and low waters")
    high = high_waters(times, values)
    ordered = y.sort_index(kind="stable")
    return ordered[high].rename(f"{name}.high"), ordered[~high].rename(f"{name}.low")


def _declared(known: object) -> list[object]:
    """Known ruptures as the config lists them."""
    if isinstance(known, Mapping) and "time" not in known:
        known = list(known.items())
    listed = list(known) if isinstance(known, list | tuple) else [known]
    return [
        dict(zip(("time", "shift"), each, strict=True)) if isinstance(each, tuple | list) else each
        for each in listed
    ]


@checked_keywords(HomogenizeOptions)
@documented(OF_SERIES)
def homogenize(
    y: pd.Series | pd.DataFrame,
    references: Neighbours = None,
    known: object = (),
    *,
    action: Literal["correct", "report", "off"] = "correct",
    alpha: float = 0.08,
    veto: str | date | Sequence[str | date] | Mapping[str, object] = (),
    confirm: int = 6,
    period: float | None = None,
    transform: Literal["auto", "none", "log"] = "auto",
    quantity: QuantityName | None = None,
    fill: Literal["own", "neighbours"] = "own",
) -> Homogenized | HomogenizedNetwork:
    """Find the steps of a series or of a network, and move the past onto the present datum.

    Parameters
    ----------
    y : pandas.Series or DataFrame
        A series by time; or a table of stations, wide or long, which are searched together.
    references : pandas.Series, DataFrame, dict or list, optional
        Neighbouring stations. A step that they share is left alone.
    known : time, list or dict, optional
        Ruptures that you know of: times, or (time, shift) pairs. For a table, a dict of those by
        station.
    action : {"correct", "report", "off"}, default "correct"
        What is done with the steps.
    alpha : float, default 0.08
        The significance level of the search.
    veto : time or list of times, optional
        The dates of steps that must not be corrected. For a table, a dict of those by station.
    confirm : int, default 6
        How many values must follow a step before it is corrected.
    transform : {"auto", "none", "log"}, default "auto"
        In logarithms, a step is corrected by a ratio and not by a shift.
    fill : {"own", "neighbours"}, default "own"
        With "neighbours", gaps are filled from them, and each filled value is in `changes`.

    Returns
    -------
    Homogenized or HomogenizedNetwork
        With the corrected `series`, its `ruptures`, its `other_changes`, the `changes` and the
        `tests`. For a table, `series` has a column for each station, the others have a column
        `series`, and ``result[name]`` is one station's result.

    Examples
    --------
    >>> import numpy as np, pandas as pd, gaugecast
    >>> months = pd.date_range("2015", periods=96, freq="MS")
    >>> noise = np.random.default_rng(0).normal(0, 0.3, 96)
    >>> y = pd.Series(20 + 3 * np.sin(np.arange(96) * np.pi / 6) + noise, months)
    >>> y["2019":] += 2
    >>> gaugecast.homogenize(y).ruptures["shift"].round().tolist()
    [2.0]
    """

    def settings_with(known: object, veto: object) -> Settings:
        options = {"action": action, "alpha": alpha, "confirm": confirm}
        dated = {"veto": veto, "known": _declared(known)}
        others = {"period": period, "transform": transform, "quantity": quantity}
        return validate(
            Settings, {**others, "clean": {"fill": fill}, "homogenize": options | dated}
        )

    if is_table(y):
        series = split_table(y).series
        knowns, vetoes = by_station("known", known, series), by_station("veto", veto, series)
        settings = {key: settings_with(knowns.get(key, ()), vetoes.get(key, ())) for key in series}
        return homogenize_table(series, settings, references)
    return homogenize_series(y, settings_with(known, veto), references)
