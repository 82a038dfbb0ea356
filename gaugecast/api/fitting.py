"""`gaugecast.fit`, and `gaugecast.register_model`."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Literal

import pandas as pd

from gaugecast.api.fitted_model import FittedModel
from gaugecast.api.inputs import Scenario, inputs_of
from gaugecast.api.keywords import checked_keywords, settings_from
from gaugecast.api.parameters import OF_SERIES, documented
from gaugecast.config.series import QuantityName, Settings
from gaugecast.core.series import Neighbours
from gaugecast.errors import ConfigError
from gaugecast.models import custom, registry
from gaugecast.models.base import SearchResult
from gaugecast.models.spec import ModelSpec
from gaugecast.pipeline import stages


@checked_keywords(Settings)
@documented(OF_SERIES)
def fit(
    y: pd.Series,
    model: str = "auto",
    drivers: Neighbours = None,
    *,
    scenario: Scenario = None,
    horizon: int | None = None,
    levels: Sequence[float] = (80, 95),
    period: float | None = None,
    transform: Literal["auto", "none", "log"] = "auto",
    min: float | None = None,
    max: float | None = None,
    since: str | date | None = None,
    unit: str | None = None,
    quantity: QuantityName | None = None,
    holidays: str | date | Sequence[str | date] = (),
    latitude: float | None = None,
    identify: Mapping[str, object] | None = None,
    criterion: Literal["aicc", "bic", "whitest"] | None = None,
    search: Literal["stepwise", "grid"] | None = None,
    bounds: Literal["fixed", "correlogram"] | None = None,
    max_p: int | None = None,
    max_q: int | None = None,
    max_variance: int | None = None,
    prune: bool | None = None,
    budget: int | None = None,
) -> FittedModel:
    """Fit a model to a series as it is given: nothing is cleaned or corrected.

    Logarithms are taken only if asked for, or by a model whose method includes that choice, which
    "auto" and "x11-arima-garch" do.

    Parameters
    ----------
    drivers : pandas.Series, DataFrame, dict or list, optional
        Series that help to forecast `y`. What they have past its end is their scenario.
    horizon : int, optional
        The horizon for which "auto" weighs its models.
    levels : sequence of float, default (80, 95)
        The intervals that the model's `forecast` gives unless told otherwise.

    Returns
    -------
    FittedModel
        Print it for its equation, parameters and diagnostics.

    Examples
    --------
    >>> import numpy as np, pandas as pd, gaugecast
    >>> months = pd.date_range("2015", periods=96, freq="MS")
    >>> noise = np.random.default_rng(0).normal(0, 0.3, 96)
    >>> y = pd.Series(20 + 3 * np.sin(np.arange(96) * np.pi / 6) + noise, months)
    >>> model = gaugecast.fit(y, "sarima(1,0,0)(0,1,1)12")
    >>> model.name
    'sarima(1,0,0)(0,1,1)12'
    >>> len(model.forecast(6))
    6
    """
    settings = settings_from(locals())
    if transform == "auto" and not registry.family_of(model).logs_in_method:
        settings = settings.model_copy(update={"transform": "none"})
    fitted = stages.fit_as_given(inputs_of(y, settings, drivers, scenario=scenario))
    found = fitted.search or SearchResult(fitted.model)
    return FittedModel(found, fitted.record, fitted.seasons.period, settings)


def register_model(name: str, model: type[custom.Model]) -> None:
    """Make a model of your own known by name to `forecast`, `fit` and `backtest`.

    For the commands and the flows, which run in other processes, declare it in your package's
    pyproject.toml instead, as an entry point of the group "gaugecast.models".

    Parameters
    ----------
    name : str
        Small letters, digits and dashes. Registering a name again replaces the model.
    model : type
        A dataclass that extends `Model`.

    Returns
    -------
    None

    Examples
    --------
    >>> import numpy as np, pandas as pd, gaugecast
    >>> from dataclasses import dataclass
    >>> @dataclass
    ... class Mean(gaugecast.Model):
    ...     mean: float
    ...     sd: float
    ...
    ...     @classmethod
    ...     def fit(cls, y):
    ...         return cls(y.mean(), y.std())
    ...
    ...     def forecast(self, y, horizon):
    ...         return self.mean, self.sd
    >>> gaugecast.register_model("mean", Mean)
    >>> gaugecast.fit(pd.Series([1.0, 2, 6]), "mean").params["mean"].item()
    3.0
    """
    spec = ModelSpec.read(name)
    if spec.family in registry.FAMILIES or spec != ModelSpec(name):
        raise ConfigError(f'"{name}" is read as the name of another model; choose another')
    custom.register(name, model)
