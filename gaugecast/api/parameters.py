"""What the parameters that several public functions share mean, each written once."""

import re
from collections.abc import Callable
from inspect import cleandoc, signature
from typing import TypeVar

Function = TypeVar("Function", bound=Callable[..., object])

OF_SERIES = """
y : pandas.Series
    With a time index or an integer one. It may have gaps.
model : str, default "auto"
    A family such as "sarima", or a name with orders such as "sarima(0,1,1)(0,1,1)12".
levels : sequence of float, default (80, 95)
    The intervals, in percent.
scenario : pandas.Series, DataFrame, dict or path, optional
    The drivers' future, in the place of what they have past the end of `y`. Numbered columns,
    such as `rain_1` and `rain_2`, are the members of an ensemble.
stamps : {"standard", "input"}, default "standard"
    The standard stamp of a day, a month or a year is its first day. "input" stamps the
    forecasts as `y` is stamped: at month ends, at 09:00, in its zone, or as periods.
workers : int, default 1
    How many processes share the series of a table.
clean, homogenize : dict, optional
    Keys of the config's tables of those names, as in ``clean={"spikes": "off"}``.
period : float, optional
    The length of the season in steps, or 1 for none. It is found if not given.
transform : {"auto", "none", "log"}, default "auto"
    Whether the model is fitted to logarithms.
min, max : float, optional
    Physical bounds. A series that was never negative stays so unless `min` says otherwise.
since : str or date, optional
    Earlier values are left out.
unit : str, optional
    The unit of `y`, such as "m³/s".
quantity : str, optional
    What `y` measures: "rain", "flow", "level", "temperature", "evaporation", "percent",
    "direction", "pressure", "wind_speed", "wind_east", "wind_north" or "other".
    It is inferred if not given.
holidays : str, date or list of those, optional
    A country such as "IT" or "DE-BY", dates, or days of every year such as "11-03".
latitude : float, optional
    That of a tide gauge, for the nodal corrections.
identify : dict, optional
    Keys of the config's `identify` table.
criterion, search, bounds, max_p, max_q, max_variance, prune, budget : optional
    The same keys, given one by one.
"""
OF_FLOWS = """
y : pandas.Series
    Daily flows, never negative, over five whole hydrological years or more.
model : {"default", "published"}, default "default"
    Our generator, or that of Évora (1997).
year_start : int, optional
    The first month of the hydrological year. By default the month of least flow.
periods, classes, sizes : optional
    For the published generator: the first days of its periods, as "08-11"; the flows that part
    its classes of peak; and the process of its impulses' sizes.
"""
_HEADING = "\nParameters\n----------\n"
_ENTRY = re.compile(r"^(\w[\w, ]*) : .*\n(?:    .*\n)*", re.MULTILINE)


def _entries(text: str) -> dict[str, str]:
    """The entry of each parameter. One entry may describe several, as that of "min, max" does."""
    return {name: found[0] for found in _ENTRY.finditer(text) for name in found[1].split(", ")}


def documented(shared: str) -> Callable[[Function], Function]:
    """Complete a docstring's Parameters with the `shared` entries of those that it leaves out."""

    def decorate(function: Function) -> Function:
        if function.__doc__ is None:  # under python -OO
            return function
        head, returns, tail = cleandoc(function.__doc__).partition("\nReturns\n")
        summary, _, own = head.partition(_HEADING)
        entries = _entries(shared) | _entries(own)
        in_order = dict.fromkeys(entries[name] for name in signature(function).parameters)
        function.__doc__ = "".join([summary, _HEADING, *in_order, returns, tail])
        return function

    return decorate
