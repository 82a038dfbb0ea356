"""What a series measures, and what follows from that."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

import numpy as np

from gaugecast.core.arrays import Floats

FULL_TURN = 360.0


@dataclass(frozen=True)
class Quantity:
    """Its name, as the config's `quantity` gives it, and the bounds of its values."""

    name: str = "other"
    lower: float = -inf
    upper: float = inf

    @property
    def has_ratios(self) -> bool:
        """Whether twice as much means anything, so that logs and ratios make sense."""
        return self.name not in ("temperature", "percent", "direction")

    @property
    def is_continuous(self) -> bool:
        """Whether each value follows from the last, so that a leap away and back is a fault."""
        return self.name not in ("rain", "direction")

    @property
    def is_angle(self) -> bool:
        """Whether 359 lies beside 1."""
        return self.name == "direction"


def angle_difference(degrees: Floats) -> Floats:
    """Differences of angles the short way round, from −180 to 180."""
    return np.asarray((degrees + FULL_TURN / 2) % FULL_TURN - FULL_TURN / 2)


def turned_to(actual: Floats, columns: Mapping[str, Floats]) -> dict[str, Floats]:
    """Forecasts of directions, each turned by whole turns to lie nearest to what happened."""
    turns = np.nan_to_num(np.round((actual - columns["forecast"]) / FULL_TURN))
    median = columns["forecast"] + FULL_TURN * turns
    return {name: median + angle_difference(own - median) for name, own in columns.items()}


def on_the_compass(columns: Mapping[str, Floats], quantity: Quantity) -> Mapping[str, Floats]:
    """A forecast as it is shown. An interval of directions runs clockwise from `lo` to `hi`."""
    if not quantity.is_angle:
        return columns
    return {name: values % FULL_TURN for name, values in columns.items()}
