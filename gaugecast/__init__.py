"""Audited forecasts from the raw records of measuring stations.

The names in `__all__` are the public API. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from gaugecast.version import __version__

if TYPE_CHECKING:
    from gaugecast.analysis.cleaning import clean
    from gaugecast.analysis.decomposition import anomalies, decompose
    from gaugecast.analysis.homogenization import homogenize
    from gaugecast.analysis.periods import find_periods
    from gaugecast.analysis.unitroots import stationarity
    from gaugecast.analysis.waters import split_waters
    from gaugecast.errors import GaugecastError
    from gaugecast.models.chain import fit, forecast
    from gaugecast.models.judging.backtest import backtest
    from gaugecast.models.synthetic.generator import dry_spells, fit_flows, simulate_flows
    from gaugecast.readers.reading import read
    from gaugecast.store.reading import Store

_HOMES = {
    "GaugecastError": "errors",
    "Store": "store.reading",
    "anomalies": "analysis.decomposition",
    "backtest": "models.judging.backtest",
    "clean": "analysis.cleaning",
    "decompose": "analysis.decomposition",
    "dry_spells": "models.synthetic.generator",
    "find_periods": "analysis.periods",
    "fit": "models.chain",
    "fit_flows": "models.synthetic.generator",
    "forecast": "models.chain",
    "homogenize": "analysis.homogenization",
    "read": "readers.reading",
    "simulate_flows": "models.synthetic.generator",
    "split_waters": "analysis.waters",
    "stationarity": "analysis.unitroots",
}

__all__ = [
    "GaugecastError",
    "Store",
    "__version__",
    "anomalies",
    "backtest",
    "clean",
    "decompose",
    "dry_spells",
    "find_periods",
    "fit",
    "fit_flows",
    "forecast",
    "homogenize",
    "read",
    "simulate_flows",
    "split_waters",
    "stationarity",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'gaugecast' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"gaugecast.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
