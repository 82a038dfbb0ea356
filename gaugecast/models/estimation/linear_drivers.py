"""What the families share whose forecasts are linear in the future of their drivers."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from gaugecast.core.arrays import Floats
from gaugecast.core.record import Record
from gaugecast.models.base import Forecaster
from gaugecast.models.distribution import Distribution, normal_scores


@dataclass(frozen=True)
class LinearInDrivers(Forecaster):
    """It forecasts once, for the mean of the members, and moves that forecast for each member."""

    @abstractmethod
    def predict_given(self, record: Record, horizon: int) -> Distribution:
        """The forecast of a record whose drivers run on through the horizon."""

    @abstractmethod
    def driven_by(self, record: Record, moves: Mapping[str, Floats]) -> Floats:
        """How the coming values move when the drivers move so; a lead a row, a member a column."""

    def predict(self, record: Record, horizon: int) -> Distribution:
        # Taken about the first member, a lead on which all agree has a mean that is exact.
        means = {name: own[0] + (own - own[0]).mean(axis=0) for name, own in record.futures.items()}
        drivers = {name: np.append(record.driver(name), mean) for name, mean in means.items()}
        found = self.predict_given(replace(record, drivers=drivers), horizon)
        moves = {name: (own - means[name]).T for name, own in record.futures.items()}
        if not any(own.any() for own in moves.values()):
            return found
        effects = self.driven_by(record, moves).T
        if not record.futures_are_normal:
            return found.shift(effects)
        # A sum of normal effects is normal, so the chance shape of a few members need not show.
        scores = normal_scores(effects)
        return found.widen(effects.var(axis=0), lambda shocks: np.resize(scores, shocks.shape))
