"""A catchment's parameters, their calibration, and the values that they simulate."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from gaugecast.core.arrays import Floats, least_squares
from gaugecast.core.record import Record
from gaugecast.models.base import floats
from gaugecast.models.drivers import YEAR
from gaugecast.models.families.runoff import kernel
from gaugecast.models.families.runoff.weather import EVAPORATION, RAIN, TEMPERATURE, Weather
from gaugecast.models.serialization import Serializable


class Parameter(NamedTuple):
    """It is sought between two limits, on a log scale if the lower is above zero.

    "depth" in a unit stands for the unit in which the rain of one step is given.
    """

    name: str
    low: float
    high: float
    unit: str
    meaning: str


PARAMETERS = (
    Parameter("soil_capacity", 10, 3000, "depth", "what the soil can hold"),
    Parameter("evaporation_ratio", 0.1, 4, "", "mean potential evaporation over mean rain"),
    Parameter("sealed_share", 0, 0.3, "", "the share of rain that runs off without soaking in"),
    Parameter("quick_time", 0.01, 10, "days", "how long a storm's runoff is spread out"),
    Parameter("routing_capacity", 1, 1000, "depth", "what the channels and shallow ground hold"),
    Parameter("exchange", -8, 3, "depth a day", "the gain from other catchments, when wet"),
    Parameter("slow_share", 0, 0.99, "", "the share of runoff that goes through deep ground"),
    Parameter("slow_time", 3, 1500, "days", "how long deep ground takes to drain"),
    Parameter("snow_temperature", -4, 5, "°C", "under this, rain is snow; over it, snow melts"),
    Parameter("melt_rate", 0.5, 10, "depth a day and °C", "how fast snow melts"),
    Parameter("relief", 0, 8, "°C", "how much colder the highest third is than the gauge"),
    Parameter("delay", 0, 3, "days", "how long runoff takes to reach the station"),
    Parameter("exponent", 0, 1.3, "", "the power of runoff that y follows; 0 is its log"),
    Parameter("least_flow", 0.005, 3, "depth a day", "what flows whatever the weather"),
    Parameter("saturation", 1.5, 30, "", "the power of the soil's wetness at which y levels off"),
    Parameter("warmest", -0.25, 1.25, "years", "when evaporation peaks, from 1 January"),
)
_SNOW = slice(8, 11)
_DELAY, _EXPONENT, _LEAST, _SATURATION, _WARMEST = range(11, 16)
_LOW, _HIGH = np.array([each[1:3] for each in PARAMETERS], float).T
# Of this many starting points, the best two are followed for at most this many steps each.
STARTS = 120
STEPS = 18
# Calibration sees at most this many of the last steps.
MAX_STEPS = 20_000


def _values(unit: Floats) -> Floats:
    """The parameters at a point of the unit cube."""
    ratio = _HIGH / np.where(_LOW > 0, _LOW, _HIGH)
    return np.asarray(np.where(_LOW > 0, _LOW * ratio**unit, _LOW + unit * (_HIGH - _LOW)))


@dataclass(frozen=True)
class Catchment(Serializable, tag="Catchment"):
    """`values` are those of `PARAMETERS`. `rating` turns the `terms` of a run into y.

    A level may `saturate`, as groundwater does near the surface.
    """

    weather: Weather
    saturates: bool
    values: tuple[float, ...]
    rating: tuple[float, ...] = ()

    def completed(self, table: Floats, record: Record, first: int = 0) -> Floats:
        """Members of weather, ready to be run."""
        return self.weather.completed(table, record, first, self.values[_WARMEST])

    def run(
        self, weather: Floats, days: float, stores: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Run some members. With no `stores` to start from, a first year of weather fills them."""
        values = np.array(self.values)
        if stores is None:
            year = weather[:1, : round(YEAR / days)]
            half_full = np.array([0, 0, 0, values[0] / 2, 0, values[4] / 2, 0])
            table, stores = kernel.run(year, values, half_full, days)
            stores[6] = (
                values[6] * values[7] * np.mean(table[..., kernel.FLOW]) / (1.05 - values[6])
            )
            stores[6] = min(stores[6], values[7] * np.mean(year[..., RAIN]) / 2)
        return kernel.run(weather, values, stores, days)

    def terms(self, table: Floats, days: float) -> Floats:
        """At each step of some runs: 1, a power of the runoff, the soil's wetness and its power."""
        whole, part = divmod(self.values[_DELAY] / days, 1)
        steps = np.arange(table.shape[1]) - int(whole)
        flow = table[..., kernel.FLOW]
        flow = (1 - part) * flow[:, np.maximum(steps, 0)] + part * flow[:, np.maximum(steps - 1, 0)]
        exponent = max(self.values[_EXPONENT], 1e-3)
        power = np.expm1(exponent * np.log(flow + self.values[_LEAST])) / exponent
        soil = table[..., kernel.SOIL]
        wet = [soil ** self.values[_SATURATION]] if self.saturates else []
        return np.stack([np.ones_like(power), power, soil, *wet], axis=-1)

    def simulated(self, table: Floats, days: float) -> Floats:
        """The values of y that some runs give."""
        return np.asarray(self.terms(table, days) @ self.rating)

    def in_use(self) -> np.ndarray:
        """Which parameters have an effect, given the drivers that there are."""
        used = np.ones(len(PARAMETERS), bool)
        used[_SNOW] = bool(self.weather.names[TEMPERATURE])
        used[_SATURATION] = self.saturates
        used[_WARMEST] = not self.weather.names[EVAPORATION]
        return used

    def described(self, days: float) -> list[tuple[Parameter, float]]:
        """The parameters in use, with depths in the rain's own unit."""
        depth = 1 / (self.weather.units[RAIN][0][0] * days)
        return [
            (each, value * depth if "depth" in each.unit else value)
            for each, value, used in zip(PARAMETERS, self.values, self.in_use(), strict=True)
            if used
        ]


def _starts() -> Floats:
    """The middle of the cube, and points about it, the same each time."""
    points = np.random.default_rng(0).uniform(0.1, 0.9, (STARTS, len(PARAMETERS)))
    points[::2] = (points[::2] + 0.5) / 2
    points[:, _DELAY] *= 0.4
    return points


def calibrate(
    record: Record,
    weather: Weather,
    saturates: bool,
    weights: Floats,
) -> Catchment:
    """Weighted least squares, from the best of some starting points."""
    record = record.recent(MAX_STEPS)
    days = record.calendar.days
    seen = ~np.isnan(record.observed)
    root = np.sqrt(weights[-len(record) :][seen])
    wanted = record.values[seen] * root
    size = float(np.std(record.values[seen]))
    known = weather.table(record.driver)[None]
    blank = Catchment(weather, saturates, floats(_values(np.full(len(PARAMETERS), 0.5))))
    used = blank.in_use()
    fixed = None if used[_WARMEST] else blank.completed(known, record)

    def fitted(unit: Floats) -> tuple[Catchment, Floats]:
        point = np.full(len(PARAMETERS), 0.5)
        point[used] = unit
        trial = Catchment(weather, saturates, floats(_values(point)))
        table = trial.run(trial.completed(known, record) if fixed is None else fixed, days)[0]
        design = trial.terms(table, days)[0, seen] * root[:, None]
        rating = least_squares(design, wanted)
        return replace(trial, rating=floats(rating)), (wanted - design @ rating) / size

    def errors(unit: Floats) -> Floats:
        return fitted(unit)[1]

    points = sorted(_starts()[:, used], key=lambda unit: float(np.sum(errors(unit) ** 2)))[:2]
    found = [
        optimize.least_squares(errors, point, bounds=(0, 1), ftol=1e-3, max_nfev=STEPS)
        for point in points
    ]
    return fitted(min(found, key=lambda each: each.cost).x)[0]
