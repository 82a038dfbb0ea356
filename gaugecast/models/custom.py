"""A user's own model: its base class, its registration, and its place among the families."""

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, is_dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gaugecast.core.arrays import Floats
from gaugecast.core.record import Record
from gaugecast.errors import ConfigError, GaugecastError, ModelError
from gaugecast.models.base import FitContext, Forecaster, SearchResult
from gaugecast.models.distribution import Distribution

ENTRY_POINTS = "gaugecast.models"
# One-step errors cost a forecast each, so they are taken over this many of the last values.
MAX_INNOVATIONS = 200


class Model(ABC):
    """The base class of a model of your own.

    Write a dataclass with `fit` and `forecast`, and name it with `register_model`. Its fields are
    the fitted parameters. A store keeps them as JSON, so they are numbers, texts, or lists of
    those. gaugecast adds the cleaning, the bounds, the backtest and the nightly updates.

    Examples
    --------
    >>> import numpy as np, pandas as pd, gaugecast
    >>> from dataclasses import dataclass
    >>> @dataclass
    ... class Drift(gaugecast.Model):
    ...     slope: float
    ...     sigma: float
    ...
    ...     @classmethod
    ...     def fit(cls, y):
    ...         return cls(y.diff().mean(), y.diff().std())
    ...
    ...     def forecast(self, y, horizon):
    ...         leads = np.arange(1, horizon + 1)
    ...         return y.ffill().iloc[-1] + self.slope * leads, self.sigma * np.sqrt(leads)
    >>> gaugecast.register_model("drift", Drift)
    >>> gaugecast.forecast(pd.Series([1.0, 3, 4, 7]), 2, "drift")["forecast"].round(3).tolist()
    [9.0, 11.0]
    """

    @classmethod
    @abstractmethod
    def fit(cls, y: pd.Series) -> Self:
        """Estimate the parameters.

        Parameters
        ----------
        y : pandas.Series
            The record on a regular grid, with NaN in its gaps.

        Returns
        -------
        Model
            An instance that holds the parameters.
        """

    @abstractmethod
    def forecast(self, y: pd.Series, horizon: int) -> tuple[ArrayLike, ArrayLike]:
        """Forecast with the parameters as they are.

        Parameters
        ----------
        y : pandas.Series
            The record so far, which may be longer or shorter than the one fitted, and may end in
            NaN.
        horizon : int
            How many steps to forecast.

        Returns
        -------
        tuple of array_like
            The mean and the standard deviation of each step. The errors are taken to be normal.
        """


REGISTERED: dict[str, type[Model]] = {}


def register(name: str, model: type[Model]) -> None:
    """Make a model known in this process."""
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name):
        raise ConfigError(f'"{name}" cannot name a model; use small letters, digits and dashes')
    if not (isinstance(model, type) and issubclass(model, Model) and is_dataclass(model)):
        raise ConfigError(f'the model "{name}" must be a dataclass that extends gaugecast.Model')
    REGISTERED[name] = model


@cache
def _installed() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=ENTRY_POINTS)}


def names() -> list[str]:
    """Those of the models that are registered, or that a package offers."""
    return [*REGISTERED, *(name for name in _installed() if name not in REGISTERED)]


def _class_of(name: str) -> type[Model]:
    if name not in REGISTERED:
        if name not in _installed():
            raise ModelError(f'the model "{name}" is not installed; install it, or choose another')
        try:
            model = _installed()[name].load()
        except Exception as error:
            raise ModelError(f'the model "{name}" could not be imported: {error!r}') from error
        register(name, model)
    return REGISTERED[name]


def _to_json(value: np.ndarray | np.generic) -> object:
    return value.tolist()


@dataclass(frozen=True)
class CustomForecaster(Forecaster, tag="Custom"):
    """A user's model, by its registered name and its fields in JSON."""

    family: str
    parameters: str

    @staticmethod
    def fit(family: str, record: Record) -> "CustomForecaster":
        """Fit the model of that name."""
        with _users_code(family):
            fitted = _class_of(family).fit(record.series())
            if not is_dataclass(fitted):
                raise TypeError("fit must return an instance of the model")
            values = asdict(fitted)
            return CustomForecaster(family, json.dumps(values, default=_to_json))

    @property
    def name(self) -> str:
        return self.family

    def params(self) -> dict[str, float]:
        values = json.loads(self.parameters).items()
        return {name: float(value) for name, value in values if isinstance(value, int | float)}

    def equation(self) -> str:
        values = ", ".join(f"{name}={value:.5g}" for name, value in self.params().items())
        return f"{self.family}({values})"

    def _moments(self, y: pd.Series, horizon: int) -> tuple[Floats, Floats]:
        with _users_code(self.family):
            model = _class_of(self.family)(**json.loads(self.parameters))
            mean, sd = model.forecast(y, horizon)
            return (
                np.broadcast_to(np.asarray(mean, np.float64), horizon),
                np.broadcast_to(np.asarray(sd, np.float64), horizon),
            )

    def predict(self, record: Record, horizon: int) -> Distribution:
        return Distribution.normal(*self._moments(record.series(), horizon))

    def innovations(self, record: Record) -> tuple[Floats, Floats]:
        y = record.series()
        errors = np.full(len(record), np.nan)
        sd = errors.copy()
        for t in range(max(len(record) - MAX_INNOVATIONS, len(record) // 2, 1), len(record)):
            mean, spread = self._moments(y.iloc[:t], 1)
            errors[t] = record.values[t] - mean[0]
            sd[t] = spread[0]
        return errors, sd

    def refit(self, record: Record) -> "CustomForecaster":
        return CustomForecaster.fit(self.family, record)


@contextmanager
def _users_code(family: str) -> Iterator[None]:
    """A fault in here is the model's, and says so."""
    try:
        yield
    except GaugecastError:
        raise
    except Exception as error:
        raise ModelError(f'the model "{family}" failed: {error!r}') from error


def identify(record: Record, context: FitContext) -> SearchResult:
    """Every family of a user's own."""
    return SearchResult(CustomForecaster.fit(context.spec.family, record))
