"""A model whose drivers are given their future before it forecasts."""

from dataclasses import dataclass, replace

from gaugecast.analysis.seasonality.seasons import Seasons
from gaugecast.core.record import Record
from gaugecast.models.base import Forecaster
from gaugecast.models.distribution import Distribution
from gaugecast.models.drivers import driver_models, with_futures
from gaugecast.models.families.arima.model import Arima
from gaugecast.models.wrappers.base import Wrapper


@dataclass(frozen=True)
class WithDrivers(Wrapper, tag="Driven"):
    """`models` forecast the drivers `names`. One with no model has its past replayed."""

    names: tuple[str, ...]
    models: tuple[Arima | None, ...]

    @staticmethod
    def of(inner: Forecaster, record: Record, seasons: Seasons) -> Forecaster:
        """Around a model of this record, if the record has drivers."""
        models = driver_models(record, seasons)
        return WithDrivers(inner, tuple(models), tuple(models.values())) if models else inner

    def predict(self, record: Record, horizon: int) -> Distribution:
        models = dict(zip(self.names, self.models, strict=True))
        return self.inner.predict(with_futures(record, horizon, models), horizon)

    def refit(self, record: Record) -> "WithDrivers":
        models = tuple(
            model and model.refit(record.driver_record(name))
            for name, model in zip(self.names, self.models, strict=True)
        )
        return replace(self, inner=self.inner.refit(record), models=models)
