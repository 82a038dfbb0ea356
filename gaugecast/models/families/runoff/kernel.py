"""The compiled water balance of a catchment: snow, soil, and quick and slow routing.

The soil and the routing store follow GR4J (Perrin, Michel and Andréassian 2003). Snow melts by
degree-days in three bands of height, and a linear store carries the slow flow.
"""

import numpy as np

from gaugecast.core.arrays import Floats
from gaugecast.core.compiled import compiled

# The columns of a run. Depths are in mm, rates in mm a day, and the soil's is a share of capacity.
FLOW, SOIL, SLOW, SNOW, WATER = range(5)
# The stores are three of snow, and then the soil, the quick, the routing and the slow one.
STORES = 7
# Rain turns to snow over this many degrees.
SLEET = 3.0


@compiled
def _outflow(depth: float, capacity: float, days: float) -> float:
    """What leaves a store whose rate grows as the fifth power of its depth."""
    return float(depth * (1 - 1 / np.sqrt(np.sqrt(1 + days * (depth / capacity) ** 4))))


@compiled
def run(weather: Floats, values: Floats, start: Floats, days: float) -> tuple[Floats, Floats]:
    """Run each trace of weather (trace, step, which) from the same stores, in steps of `days`.

    The weather is rain and evaporation in mm a day, and temperature in °C. `values` begin as
    `catchment.PARAMETERS` do. Gives the runs (trace, step, column), and the last one's stores.
    """
    capacity, demand, sealed, quick_days, routing, exchange, slow_share, slow_days = values[:8]
    threshold, melt_rate, relief = values[8:11]
    quick_rate = days / (days + quick_days)
    slow_rate = days / (days + slow_days)
    table = np.empty((weather.shape[0], weather.shape[1], 5))
    stores = start.copy()
    for trace in range(weather.shape[0]):
        for k in range(STORES):
            stores[k] = start[k]
        soil, quick, routed, slow = stores[3:]
        for t in range(weather.shape[1]):
            rain = weather[trace, t, 0] * days
            water = 0.0
            for band in range(3):
                warmth = weather[trace, t, 2] + (band - 1) * relief - threshold
                frozen = min(max(0.5 - warmth / SLEET, 0.0), 1.0) * rain
                melt = min(stores[band] + frozen, melt_rate * days * max(warmth, 0.0))
                stores[band] = max(stores[band] + frozen - melt, 0.0)
                water += max(rain - frozen + melt, 0.0) / 3
            net = (1 - sealed) * water - demand * weather[trace, t, 1] * days
            wetness = soil / capacity
            reach = np.tanh(abs(net) / capacity)
            excess = 0.0
            if net > 0:
                soaked = capacity * (1 - wetness**2) * reach / (1 + wetness * reach)
                soil += soaked
                excess = net - soaked
            else:
                soil -= soil * (2 - wetness) * reach / (1 + (1 - wetness) * reach)
            percolation = _outflow(soil, 2.25 * capacity, days)
            soil -= percolation
            excess += percolation
            slow += slow_share * excess
            baseflow = slow_rate * slow
            slow -= baseflow
            quick += (1 - slow_share) * excess + sealed * water
            released = quick_rate * quick
            quick -= released
            direct = released * min(0.1 + 3 * sealed, 1.0)
            fullness = min(routed / routing, 1.0)
            gain = exchange * days * fullness**3 * np.sqrt(fullness)
            routed = max(routed + released - direct + gain, 0.0)
            drained = _outflow(routed, routing, days)
            routed -= drained
            table[trace, t, FLOW] = (drained + direct + baseflow) / days
            table[trace, t, SOIL] = soil / capacity
            table[trace, t, SLOW] = baseflow / days
            table[trace, t, SNOW] = (stores[0] + stores[1] + stores[2]) / 3
            table[trace, t, WATER] = water / days
        stores[3] = soil
        stores[4] = quick
        stores[5] = routed
        stores[6] = slow
    return table, stores
