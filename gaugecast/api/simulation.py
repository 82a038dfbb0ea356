"""The public functions of synthetic river flows."""

from collections.abc import Sequence
from typing import Literal

import pandas as pd

from gaugecast.api.keywords import checked_keywords, given
from gaugecast.api.parameters import OF_FLOWS, documented
from gaugecast.config.series import SimulateOptions
from gaugecast.config.validation import validate
from gaugecast.core.arrays import dropna
from gaugecast.core.series import as_record
from gaugecast.errors import DataError
from gaugecast.simulation.generator import FlowGenerator
from gaugecast.simulation.statistics import default_threshold, spells


@checked_keywords(SimulateOptions)
@documented(OF_FLOWS)
def fit_flows(
    y: pd.Series,
    model: str = "default",
    *,
    year_start: int | None = None,
    periods: Sequence[str] = (),
    classes: Sequence[float] = (),
    sizes: Literal["auto", "lognormal-ar", "lognormal-ma", "gamma-ar"] = "auto",
    threshold: float | None = None,
    flood: float | None = None,
) -> FlowGenerator:
    """Fit a generator of synthetic flows to a river's record, as given.

    Parameters
    ----------
    threshold : float, optional
        A day under this flow is dry. By default the flow exceeded four days in five.
    flood : float, optional
        The flood level of the outlook. By default the median annual peak.

    Returns
    -------
    FlowGenerator
        It can `simulate` traces, `validate` them, and give an `outlook`.

    Examples
    --------
    >>> import numpy as np, pandas as pd, gaugecast
    >>> days = pd.date_range("2000", periods=3000)
    >>> rain = pd.Series(np.random.default_rng(0).gamma(0.1, 50, 3000), days)
    >>> flows = rain.ewm(halflife=5).mean() + 1
    >>> gaugecast.fit_flows(flows).simulate(years=2, traces=3).shape[1]
    3
    """
    options = validate(SimulateOptions, given(locals(), SimulateOptions))
    return FlowGenerator._of(as_record(y), options)


@checked_keywords(SimulateOptions)
@documented(OF_FLOWS)
def simulate_flows(
    y: pd.Series,
    years: int,
    traces: int = 100,
    seed: int = 0,
    model: str = "default",
    *,
    year_start: int | None = None,
    periods: Sequence[str] = (),
    classes: Sequence[float] = (),
    sizes: Literal["auto", "lognormal-ar", "lognormal-ma", "gamma-ar"] = "auto",
) -> pd.DataFrame:
    """Draw synthetic daily flows like those of a river.

    Parameters
    ----------
    years : int
        The length of each trace.
    traces : int, default 100
        How many traces.
    seed : int, default 0
        The same seed gives the same traces.

    Returns
    -------
    pandas.DataFrame
        A day a row, and a trace a column.

    Examples
    --------
    >>> import numpy as np, pandas as pd, gaugecast
    >>> days = pd.date_range("2000", periods=3000)
    >>> rain = pd.Series(np.random.default_rng(0).gamma(0.1, 50, 3000), days)
    >>> flows = rain.ewm(halflife=5).mean() + 1
    >>> list(gaugecast.simulate_flows(flows, years=2, traces=3).columns)
    [1, 2, 3]
    """
    generator = fit_flows(
        y, model, year_start=year_start, periods=periods, classes=classes, sizes=sizes
    )
    return generator.simulate(years, traces, seed)


def dry_spells(y: pd.Series, threshold: float | None = None) -> pd.DataFrame:
    """Find the spells of daily flows under a threshold.

    Parameters
    ----------
    y : pandas.Series
        Daily flows.
    threshold : float, optional
        By default the flow exceeded four days in five.

    Returns
    -------
    pandas.DataFrame
        A row for each spell: its `start`, its `duration` in days, and its `deficit` in flow × days.

    Examples
    --------
    >>> import numpy as np, pandas as pd, gaugecast
    >>> flows = pd.Series([5.0, 5, 1, 1, 1, 5], pd.date_range("2020", periods=6))
    >>> gaugecast.dry_spells(flows, threshold=2)["duration"].tolist()
    [3]
    """
    record = as_record(y)
    if str(record.calendar) != "1d" or not dropna(record.values).any():
        raise DataError(f"{record.name}: dry spells need daily flows, and not all of them zero")
    firsts, durations, deficits = spells(
        record.values, default_threshold(record.values) if threshold is None else threshold
    )
    return pd.DataFrame({"start": record.times[firsts], "duration": durations, "deficit": deficits})
