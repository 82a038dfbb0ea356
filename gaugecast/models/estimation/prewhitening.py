"""Haugh and Box's identification: the cross-correlation of two series, each whitened by its own
ARIMA."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from gaugecast.analysis.seasonality.seasons import Seasons
from gaugecast.analysis.stats.hypothesis import ALPHA, HypothesisTest
from gaugecast.analysis.stats.portmanteau import chi_square
from gaugecast.core.arrays import Floats
from gaugecast.core.record import Record
from gaugecast.models.drivers import check_drivers, own_model
from gaugecast.models.families.arima.model import Arima

MAX_LAGS = 12


@dataclass(frozen=True)
class CrossCorrelation:
    """`leading[k]` correlates the driver with the series k steps later, and `following[k]` with the
    series k steps earlier. `count` pairs went into them."""

    name: str
    leading: Floats
    following: Floats
    count: int

    @staticmethod
    def of(record: Record, own: Arima, name: str, model: Arima) -> "CrossCorrelation":
        """From the models of the series and of the driver."""
        y = own.innovations(record)[0]
        x = model.innovations(record.driver_record(name))[0]
        both = ~np.isnan(x + y)
        count = int(both.sum())
        y, x = (np.where(both, each - each[both].sum() / max(count, 1), 0.0) for each in (y, x))
        y, x = (each / max(float(np.linalg.norm(each)), 1e-300) for each in (y, x))
        lags = range(max(min(MAX_LAGS, count // 8), 1) + 1)
        leading, following = (
            np.array([first[: len(first) - lag] @ second[lag:] for lag in lags])
            for first, second in ((x, y), (y, x))
        )
        return CrossCorrelation(name, leading, following, count)

    @property
    def lags(self) -> list[int]:
        """The lags at which the driver leads, at 5% for all of them together."""
        limit = special.ndtri(1 - ALPHA / 2 / len(self.leading)) / np.sqrt(max(self.count, 1))
        return [int(lag) for lag in np.flatnonzero(np.abs(self.leading) > limit)]

    def tests(self) -> list[HypothesisTest]:
        """Haugh's (1976) tests: at once, with the driver leading, and with feedback."""
        name = self.name
        lags = len(self.leading) - 1
        weights = self.count**2 / np.maximum(self.count - np.arange(1, lags + 1), 1)
        listed = ", ".join(f"{value:.2f}" for value in self.leading[1:])
        return [
            chi_square(
                f"instantaneous link with {name}",
                self.count * self.leading[0] ** 2,
                1,
                ("none", "they move together"),
                f"r = {self.leading[0]:.2f}",
            ),
            chi_square(
                f"lead of {name}",
                float(weights @ self.leading[1:] ** 2),
                lags,
                ("none", "the driver leads"),
                f"r at lags 1 to {lags}: {listed}",
            ),
            chi_square(
                f"feedback on {name}",
                float(weights @ self.following[1:] ** 2),
                lags,
                ("none", "the series leads its driver too, so read the effects with care"),
                f"{lags} lags",
            ),
        ]


def cross_correlations(record: Record, seasons: Seasons) -> list[CrossCorrelation]:
    """That of a series with each of its drivers."""
    check_drivers(record)
    own = own_model(record, seasons)
    return [
        CrossCorrelation.of(record, own, name, own_model(record.driver_record(name), seasons))
        for name in record.drivers
    ]
