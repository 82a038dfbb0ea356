"""Forecasting with drivers, whose future is the user's scenario where given, and else forecast."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from gaugecast.analysis.seasonality.seasons import Seasons
from gaugecast.config.series import IdentifyOptions
from gaugecast.core.arrays import Floats, dropna, is_flat
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import Forecaster, SearchResult, floats
from gaugecast.models.distribution import Prediction
from gaugecast.models.estimation.regressors import Regressors, driver
from gaugecast.models.families.arima.model import Arima
from gaugecast.models.families.arima.search import MIN_VALUES, search, stationary_order
from gaugecast.models.wrappers.base import Wrapper

# Up to this many leads a variance is summed exactly; beyond, over some random paths.
EXACT_LEADS = 300
RANDOM_PATHS = 100
# A driver's own model is fitted on this many of its last steps, and three of its longest cycle.
OWN_MODEL_STEPS = 3000


@dataclass(frozen=True)
class LinearInDrivers(Forecaster):
    """A model whose forecasts are linear in the future of its drivers."""

    @abstractmethod
    def driven_by(self, record: Record, moves: Mapping[str, Floats]) -> Floats:
        """How the coming values move when the drivers move so; a lead a row, a path a column."""


def unit_shocks(horizon: int, seed: int = 0) -> Floats:
    """Paths (columns) over which the sum of a linear response's squares is its variance."""
    if horizon <= EXACT_LEADS:
        return np.eye(horizon)
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], (horizon, RANDOM_PATHS))
    return np.asarray(signs / np.sqrt(RANDOM_PATHS))


def driver_record(record: Record, name: str, horizon: int = 0) -> Record:
    """A driver as a record of its own."""
    return Record(driver(record, name, horizon), record.calendar, record.start, name)


def runs_ahead(record: Record) -> bool:
    """Whether every driver is known beyond the series' last value."""
    return not any(np.isnan(driver(record, name, 1)[-1]) for name in record.drivers)


def own_model(record: Record, seasons: Seasons) -> Arima:
    """A plain ARIMA, to whiten a series or to forecast a driver. Its season is fixed sinusoids."""
    if record.count < MIN_VALUES:
        raise ModelError(
            f'"{record.name}" has {record.count} values beside the series; it needs {MIN_VALUES}'
        )
    cycles = seasons.cycles if record.count > 6 * len(seasons.cycles) else ()
    terms = Regressors(record.start, cycles=cycles)
    record = record.recent(max(OWN_MODEL_STEPS, round(3 * max(cycles, default=0))))
    options = IdentifyOptions(criterion="bic", max_p=3, max_q=2)
    return cast(Arima, search(record, options, 1, terms, stationary_order(record, terms)).estimate)


def constant_drivers(record: Record) -> list[str]:
    """Those that never varied beside the series."""
    known = {name: dropna(driver(record, name)) for name in record.drivers}
    return [name for name, values in known.items() if len(values) >= MIN_VALUES and is_flat(values)]


def own_models(record: Record, seasons: Seasons) -> dict[str, Arima]:
    """The model of each driver."""
    for name in constant_drivers(record):
        raise ModelError(
            f'the driver "{name}" is constant, so its effect cannot be told; leave it out'
        )
    return {name: own_model(driver_record(record, name), seasons) for name in record.drivers}


@dataclass(frozen=True)
class WithDrivers(Wrapper, tag="Driven"):
    """`models` forecast the drivers, whose shocks are `mixing` (a triangle) times independent
    ones."""

    inner: LinearInDrivers
    names: tuple[str, ...]
    models: tuple[Arima, ...]
    mixing: tuple[tuple[float, ...], ...]

    @staticmethod
    def of(inner: LinearInDrivers, record: Record, models: Mapping[str, Arima]) -> "WithDrivers":
        """Measure how the drivers' errors go together."""
        errors = np.nan_to_num(
            [model.innovations(driver_record(record, name))[0] for name, model in models.items()]
        )
        errors /= np.maximum(np.linalg.norm(errors, axis=1, keepdims=True), 1e-300)
        correlations = errors @ errors.T * (1 - 1e-6)
        np.fill_diagonal(correlations, 1.0)
        mixing = tuple(map(floats, np.linalg.cholesky(correlations)))
        return WithDrivers(inner, tuple(models), tuple(models.values()), mixing)

    def _completed(self, record: Record, horizon: int) -> Record:
        """With a forecast wherever a driver is missing."""
        drivers = {}
        for name, model in zip(self.names, self.models, strict=True):
            own = driver_record(record, name, horizon)
            missing = np.isnan(own.values)
            drivers[name] = (
                np.where(missing, model.expected(own), own.values) if missing.any() else own.values
            )
        return replace(record, drivers=drivers)

    def _moved(self, record: Record, horizon: int, shocks: Floats) -> Floats:
        """The effect of independent shocks (source, step, path), from each driver's last value."""
        steps = shocks.shape[1]
        moves = {}
        for name, model, row in zip(self.names, self.models, self.mixing, strict=True):
            unknown = np.isnan(driver(record, name, horizon))
            late = min(int(unknown[: len(record)][::-1].argmin()), steps - horizon)
            acting = np.r_[np.arange(horizon - steps, 0) >= -late, unknown[-horizon:]]
            own = np.tensordot(row, shocks, 1) * acting[:, None] * np.sqrt(model.sigma2)
            moves[name] = model.respond(own)[-horizon:] * unknown[-horizon:, None]
        return self.inner.driven_by(record, moves)

    def _steps(self, record: Record, horizon: int) -> int:
        """The horizon, and the steps by which a driver ends before the series."""
        late = (int(np.isnan(driver(record, name))[::-1].argmin()) for name in self.names)
        return horizon + min(max(late), EXACT_LEADS)

    def predict(self, record: Record, horizon: int) -> Prediction:
        if not any(
            np.isnan(driver(record, name, horizon)[-horizon - 1 :]).any() for name in self.names
        ):
            return self.inner.predict(self._completed(record, horizon), horizon)
        # Each source has paths of its own, on which the others are still.
        alone = np.eye(len(self.names))[:, None]
        shocks = np.asarray(np.kron(alone, unit_shocks(self._steps(record, horizon))), np.float64)
        added = np.sum(self._moved(record, horizon, shocks) ** 2, axis=1)
        return self.inner.predict(self._completed(record, horizon), horizon).widen(added)

    def simulate(
        self, record: Record, horizon: int, paths: int, rng: np.random.Generator
    ) -> Floats:
        values = self.inner.simulate(self._completed(record, horizon), horizon, paths, rng)
        shocks = rng.standard_normal((len(self.names), self._steps(record, horizon), paths))
        return values + self._moved(record, horizon, shocks)

    def refit(self, record: Record) -> "WithDrivers":
        models = {
            name: model.refit(driver_record(record, name))
            for name, model in zip(self.names, self.models, strict=True)
        }
        return WithDrivers.of(cast(LinearInDrivers, self.inner.refit(record)), record, models)


def with_drivers(found: SearchResult, record: Record, models: Mapping[str, Arima]) -> SearchResult:
    """Give a model the forecasts of its drivers, if it has any."""
    if not models:
        return found
    return replace(
        found, estimate=WithDrivers.of(cast(LinearInDrivers, found.estimate), record, models)
    )
