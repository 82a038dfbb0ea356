"""A model that is driven by the stress of the wind, rather than by its speed and direction."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from gaugecast.core.arrays import Floats
from gaugecast.core.record import Record
from gaugecast.models.wrappers.base import Wrapper


def wind_drivers(record: Record) -> tuple[str, str, bool] | None:
    """The two drivers that give the wind, and whether they are its speed and its direction.

    Otherwise they are its east and north components. None if the record has neither pair.
    """
    named = {record.driver_quantities.get(name): name for name in reversed(list(record.drivers))}
    for first, second in (("wind_speed", "direction"), ("wind_east", "wind_north")):
        if first in named and second in named:
            return named[first], named[second], second == "direction"
    return None


def _stresses(first: Floats, second: Floats, is_polar: bool) -> tuple[Floats, Floats]:
    """Speed² toward the east and the north. A direction is where the wind comes from."""
    steps = min(first.shape[-1], second.shape[-1])
    first = first[..., :steps]
    second = second[..., :steps]
    if is_polar:
        radians = np.radians(np.where(first == 0, 0, second))  # a calm has no direction
        first, second = -first * np.sin(radians), -first * np.cos(radians)
    speed = np.hypot(first, second)
    return speed * first, speed * second


def with_stress(record: Record, first: str, second: str, is_polar: bool) -> Record:
    """The record, with the wind's stress in the place of these two drivers."""
    names = ("wind stress east", "wind stress north")

    def changed(drivers: Mapping[str, Floats]) -> dict[str, Floats]:
        others = {name: own for name, own in drivers.items() if name not in (first, second)}
        stresses = _stresses(drivers[first], drivers[second], is_polar)
        return others | dict(zip(names, stresses, strict=True))

    record.driver(first), record.driver(second)  # an error, if one is missing
    scenario = changed(record.scenario) if record.scenario else {}
    quantities = {**record.driver_quantities, **dict.fromkeys(names, "wind stress")}
    drivers = changed(record.drivers)
    return replace(record, drivers=drivers, scenario=scenario, driver_quantities=quantities)


@dataclass(frozen=True)
class WindStress(Wrapper, tag="WindStress"):
    """`inner` sees the stress that the drivers `first` and `second` give. See `wind_drivers`."""

    first: str
    second: str
    is_polar: bool

    def transform(self, record: Record) -> Record:
        return with_stress(record, self.first, self.second, self.is_polar)
