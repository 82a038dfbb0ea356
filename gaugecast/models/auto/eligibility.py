"""Which models are worth a place in `auto` for a record."""

from dataclasses import dataclass

import numpy as np

from gaugecast.analysis.seasonality.fourier import deseasonalize
from gaugecast.analysis.seasonality.seasons import MAX_WHOLE_PERIOD, is_tidal
from gaugecast.core.arrays import dropna, group_means
from gaugecast.core.record import Record
from gaugecast.models.base import FitContext
from gaugecast.models.families.arfima.filters import gph
from gaugecast.models.families.climatology import climate_period
from gaugecast.models.families.naive import best_repeat, lunar_repeat, mean_change
from gaugecast.models.families.profile.model import has_habits
from gaugecast.models.families.runoff.weather import RAIN, drivers_by_kind

# From this many values, long memory and a moving variance can be told from chance.
LONG = 300
# Twelve equations need this many cycles to beat one.
PERIODIC_CYCLES = 12
# A series rests on its least value if that is this share of it.
DRY = 0.05
# A series surely returns to its season's mean if the means of its cycles correlate less than the
# first of these, and may do so up to the second.
REVERTING = 0.4
WANDERING = 0.8
# A season is strong if its repeat errs by under this share of what half a cycle's does.
STRONG_SEASON = 0.6
# Below a day, most models see only this many steps, or three weeks if that is more.
SUBDAILY_WINDOW = 1500


@dataclass(frozen=True)
class Entry:
    """A model to try, and its `label` in the combination.

    `unlogged` fits it to the values where the others take logs. It sees only the last `window`
    steps, if that is set. A costly one has a `scout`: a quick model that races in its place.
    """

    model: str
    label: str
    unlogged: bool = False
    window: int | None = None
    scout: str | None = None


def runs_dry(record: Record) -> bool:
    """Whether a record rests on zero so often that no bell-shaped errors could describe it."""
    seen = dropna(record.values)
    return bool(seen.min() == 0 and np.mean(seen == 0) >= DRY)


def _long_memory(record: Record, context: FitContext) -> bool:
    test = gph(deseasonalize(record.values, context.seasons.cycles), 0.6)
    return test.rejected and 0 < test.statistic < 0.9


def _memory_of_cycles(record: Record, period: float) -> float:
    """The correlation of each cycle's mean with the next one's, from von Neumann's ratio.

    That gives nearly 1 for a trend of a few cycles, where the usual estimate falls far short.
    """
    cycles = int(len(record) / period)
    numbers = (np.arange(len(record))[::-1] / period).astype(np.int64)
    means = dropna(group_means(record.values, numbers, cycles + 1)[:cycles])
    changes = np.diff(means)
    centred = means - means.mean()
    return float(1 - changes @ changes / max(2 * centred @ centred, 1e-300))


def _has_strong_season(record: Record, context: FitContext) -> bool:
    main = context.seasons.main
    lag = best_repeat(record, context.seasons)
    if not 2 <= main <= MAX_WHOLE_PERIOD or len(record) < 1.5 * lag:
        return False
    others = max(mean_change(record.values, each) for each in {1, max(round(main / 2), 1)})
    return mean_change(record.values, lag) < STRONG_SEASON * others


def _drifting(period: int) -> dict[str, str]:
    """Plain models of a steady trend, and their labels. Their orders are fixed, since a search on
    a short record often takes noise for structure."""
    if period == 1:
        return {"arima(0,1,0)+drift": "drift"}
    return {
        f"sarima(0,0,0)(0,1,0){period}+drift": "seasonal-drift",
        f"sarima(1,0,1)(0,1,1){period}+drift": "smoothed-drift",
    }


def _univariate(record: Record, context: FitContext) -> list[str]:
    seasons = context.seasons
    count = record.count
    period = climate_period(record, seasons)
    short = not seasons.long and seasons.main <= MAX_WHOLE_PERIOD
    strong = _has_strong_season(record, context)
    if lunar_repeat(record, context):
        return ["seasonal-naive"]
    # Seasonal lags need a whole period, and more than two cycles of it.
    if strong and (seasons.period == 1 or count <= 2.5 * seasons.period):
        return ["harmonic", "seasonal-naive"]
    # While a river is dry its variance is nil, which a variance equation cannot follow.
    varying = count >= LONG and np.sum(record.values == np.nanmin(record.values)) < DRY * count
    many_cycles = (
        period > 1 and count >= (PERIODIC_CYCLES if period <= MAX_WHOLE_PERIOD else 6) * period
    )
    memory = _memory_of_cycles(record, period) if many_cycles else 1.0
    names = []
    if (short and memory >= REVERTING) or (not short and seasons.period > 1):
        names.append("arima-garch" if varying and seasons.period == 1 else "sarima")
    if not short:
        names += ["ets", "harmonic-gjr" if varying else "harmonic"] if seasons.cycles else ["ets"]
    elif memory >= REVERTING:
        names += ["ets", "theta"]
    if many_cycles and (memory < WANDERING or not short):
        names.append("periodic")
    if memory < WANDERING or (count >= LONG and not short):
        names.append("direct")
    if short and memory >= REVERTING:
        names += _drifting(seasons.period)
    elif strong and not short:
        names.append("seasonal-naive")
    if count >= LONG and _long_memory(record, context):
        names.append("arfima")
    return names


def _scout(name: str, period: int) -> str | None:
    if name in ("sarima", "armax") and period > 1:
        return f"sarima(1,0,1)(0,1,1){period}" if name == "sarima" else "transfer"
    if name in ("armax", "transfer"):
        return "transfer"
    return "harmonic(2,0,1)" if name in ("arima-garch", "harmonic-gjr", "arfima") else None


def entries(record: Record, context: FitContext, chose_logs: bool) -> list[Entry]:
    """The models to try. `chose_logs` says that the record holds logs that nobody asked for."""
    seasons = context.seasons
    if is_tidal(record, seasons):
        return [Entry(name, name) for name in (["tide", "armax"] if record.drivers else ["tide"])]
    names = _univariate(record, context)
    if record.drivers:
        names += ["armax", "transfer"]
    slots = record.calendar.slots_a_day
    habits = has_habits(record, context)
    window = max(SUBDAILY_WINDOW, 21 * slots) if habits and slots > 1 else None
    found = [Entry("profile", "profile")] if habits else []
    if record.drivers and record.calendar.days <= 1 and drivers_by_kind(record)[RAIN]:
        found.append(Entry("runoff", "runoff"))
    # A season seldom grows quite in step with the level, so logs alone would overdo it.
    both_scales = chose_logs and "theta" in names and record.count < 3 * LONG
    drifting = _drifting(seasons.period)
    for name in names:
        label = drifting.get(name, name.removesuffix("-gjr"))
        unlogged = both_scales and name in ("ets", *drifting)
        found.append(Entry(name, label, unlogged, window, _scout(name, seasons.period)))
    if both_scales:
        found.append(Entry("theta", "unlogged-theta", unlogged=True))
    return found
