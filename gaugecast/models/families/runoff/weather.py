"""The weather that drives a catchment: which driver is which, and its units."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gaugecast.core.arrays import Floats, dropna, least_squares
from gaugecast.core.record import Record
from gaugecast.errors import ModelError
from gaugecast.models.base import floats
from gaugecast.models.drivers import YEAR, constant_drivers
from gaugecast.models.serialization import Serializable

RAIN, EVAPORATION, TEMPERATURE = range(3)
KINDS = ("rain", "evaporation", "temperature")
# Rain and evaporation are scaled to this mean, in mm a day, so that their units do not matter.
MEAN_DEPTH = 2.5
# The temperature of a catchment that has none on record, so that it never snows there.
MILD = 30.0


def year_angles(record: Record, first: int, count: int) -> Floats:
    """Where in the year, in radians, each of `count` steps lies, from the position `first` on."""
    return 2 * np.pi * (record.start + first + np.arange(count)) * record.calendar.days / YEAR


def _waves(angles: Floats) -> Floats:
    return np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])


def _kind_of(record: Record, name: str) -> str:
    """Its quantity. One of no known quantity that follows the year is evaporation or warmth."""
    kind = record.driver_quantities.get(name, "other")
    values = record.driver(name)
    if kind != "other" or len(record) * record.calendar.days < YEAR:
        return kind
    waves = _waves(year_angles(record, 0, len(record)))
    left = values - waves @ least_squares(waves, values)
    if not np.nanvar(left) < 0.5 * np.nanvar(values):
        return kind
    return "evaporation" if -0.5 < np.nanmin(values) < 0.15 * np.nanmean(values) else "temperature"


def drivers_by_kind(record: Record) -> tuple[tuple[str, ...], ...]:
    """The names of the drivers of each of `KINDS` that vary."""
    constant = constant_drivers(record)
    usable = [
        name for name in record.drivers if name not in constant and len(dropna(record.driver(name)))
    ]
    kinds = {name: _kind_of(record, name) for name in usable}
    return tuple(tuple(name for name in usable if kinds[name] == kind) for kind in KINDS)


def _to_celsius(values: Floats) -> tuple[float, float]:
    """The factor and the offset, for kelvins, tenths of a degree, Fahrenheit or Celsius."""
    low, high = np.nanquantile(values, [0.01, 0.99])
    if low > 200:
        return 1.0, -273.15
    if high > 130:
        return 0.1, 0.0
    return (5 / 9, -160 / 9) if high > 50 else (1.0, 0.0)


@dataclass(frozen=True)
class Weather(Serializable, tag="Weather"):
    """For each of `KINDS`: its drivers, each one's factor and offset to the model's unit, and the
    yearly wave that stands in for a gap."""

    names: tuple[tuple[str, ...], ...]
    units: tuple[tuple[tuple[float, float], ...], ...]
    usual: tuple[tuple[float, ...], ...] = ()

    @staticmethod
    def of(record: Record, names: tuple[tuple[str, ...], ...]) -> "Weather":
        """Measure the units and the yearly waves of these drivers."""
        if not names[RAIN]:
            raise ModelError(
                'runoff needs a driver of rain; if there is one, set its quantity = "rain"'
            )

        def unit(kind: int, name: str) -> tuple[float, float]:
            values = record.driver(name)
            if kind == TEMPERATURE:
                return _to_celsius(values)
            return MEAN_DEPTH / max(float(np.nanmean(np.maximum(values, 0))), 1e-300), 0.0

        units = tuple(tuple(unit(kind, name) for name in own) for kind, own in enumerate(names))
        waves = _waves(year_angles(record, 0, len(record)))
        if len(record) * record.calendar.days < YEAR:
            waves[:, 1:] = 0
        known = Weather(names, units).table(record.driver)
        return Weather(names, units, tuple(floats(least_squares(waves, own)) for own in known.T))

    def table(self, driver: Callable[[str], Floats]) -> Floats:
        """The kinds along a last axis: the mean of those of its drivers that have a value."""
        table = np.zeros((*driver(self.names[RAIN][0]).shape, len(KINDS)))
        for kind, (names, units) in enumerate(zip(self.names, self.units, strict=True)):
            own = [driver(name) * a + b for name, (a, b) in zip(names, units, strict=True)]
            if own:
                counts = np.count_nonzero(~np.isnan(own), axis=0)
                table[..., kind] = np.nansum(own, axis=0) / np.where(counts, counts, np.nan)
        return table

    def completed(self, table: Floats, record: Record, first: int, warmest: float) -> Floats:
        """Members that start at the position `first`, with no gap and with every kind.

        Evaporation that is not given follows the temperature, as in Oudin and others (2005), or
        else the season, whose peak lies a share `warmest` into the year.
        """
        angles = year_angles(record, first, table.shape[-2])
        table = np.where(np.isnan(table), _waves(angles) @ np.transpose(self.usual), table)
        if not self.names[EVAPORATION]:
            sun = 1 + 0.5 * np.cos(angles - 2 * np.pi * warmest)
            warmth = (table[..., TEMPERATURE] + 5) / 15 if self.names[TEMPERATURE] else sun
            table[..., EVAPORATION] = MEAN_DEPTH * sun * warmth
        if not self.names[TEMPERATURE]:
            table[..., TEMPERATURE] = MILD
        table[..., :TEMPERATURE] = np.maximum(table[..., :TEMPERATURE], 0)
        return table
