"""The public functions that prepare a record: `clean`, `split_waters` and `homogenize`."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Literal

import pandas as pd

from gaugecast.analysis.cleaning.high_low_water import are_waters, high_waters
from gaugecast.analysis.cleaning.stage import Cleaned
from gaugecast.analysis.homogenization.stage import Homogenized, homogenize_record
from gaugecast.api.inputs import inputs_of, snapshot_of
from gaugecast.api.keywords import checked_keywords, given
from gaugecast.api.parameters import OF_SERIES, documented
from gaugecast.config.series import CleanOptions, HomogenizeOptions, QuantityName, Settings
from gaugecast.config.validation import validate
from gaugecast.core.series import Neighbours, aligned, unpack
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
    return prepare.clean(inputs_of(y, validate(Settings, options), drivers, references)).cleaned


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
    y: pd.Series,
    references: Neighbours = None,
    known: object = (),
    *,
    action: Literal["correct", "report", "off"] = "correct",
    alpha: float = 0.08,
    veto: str | date | Sequence[str | date] = (),
    confirm: int = 6,
    period: float | None = None,
    transform: Literal["auto", "none", "log"] = "auto",
    quantity: QuantityName | None = None,
) -> Homogenized:
    """Find the steps of a series, and move its past onto the present datum.

    Parameters
    ----------
    references : pandas.Series, DataFrame, dict or list, optional
        Neighbouring stations. A step that they share is left alone.
    known : time, list or dict, optional
        Ruptures that you know of: times, or (time, shift) pairs.
    action : {"correct", "report", "off"}, default "correct"
        What is done with the steps.
    alpha : float, default 0.08
        The significance level of the search.
    veto : time or list of times, optional
        The dates of steps that must not be corrected.
    confirm : int, default 6
        How many values must follow a step before it is corrected.
    transform : {"auto", "none", "log"}, default "auto"
        In logarithms, a step is corrected by a ratio and not by a shift.

    Returns
    -------
    Homogenized
        With the corrected `series`, its `ruptures`, its `other_changes` and the `tests`.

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
    options = {
        "action": action,
        "alpha": alpha,
        "veto": veto,
        "confirm": confirm,
        "known": _declared(known),
    }
    others = {"period": period, "transform": transform, "quantity": quantity}
    settings = validate(Settings, {**others, "homogenize": options})
    record = snapshot_of(y, settings).as_given()
    for each in settings.homogenize.known:
        if not 0 < record.position(each.time) < len(record):
            raise DataError(
                f"{record.name}: the known rupture at {each.time} lies outside the record"
            )
    return homogenize_record(record, settings, aligned(references, record, "reference"))
