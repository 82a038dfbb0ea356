"""Cleaning: planted spikes caught, and real extremes left alone"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import gaugecast
from benchmarks.bench import Bench, Figure

# A planted spike is this many standard deviations of the step-to-step change.
SIZE = 8
# One value in this many is spoilt at a time, so that the spikes stay isolated and rare.
SPARSENESS = 100
PLANTED = 1000
SPOILT = (
    "climatol_5_stations_temp_monthly.csv",
    "rhtests_example2_base_ref_monthly.csv",
    "molasses_reef_sst_air_monthly.csv",
    "lake_superior_water_air_daily.csv",
    "portland_maine_highlow.csv",
    "providence_hourly.csv.gz",
    "psmsl_brest_newlyn_monthly.csv",
)
EXTREMES = {
    "Tippecanoe's floods": "usgs_tippecanoe_discharge_daily.csv",
    "Cooper Creek's floods and zeros": "cooper_creek_discharge_daily.csv",
    "Providence's surges": "providence_hourly.csv.gz",
    "WTI's leaps and its negative price": "oil_wti_daily.csv",
}


def caught_share(y: pd.Series, planted: int = PLANTED, seed: int = 0) -> float:
    """The share of spikes that cleaning replaces, planted on any value but the first and last."""
    rng = np.random.default_rng(seed)
    sound = gaugecast.clean(y, max_gap=0).series
    size = SIZE * sound.diff().std()
    places = np.flatnonzero(sound.notna())[1:-1]
    caught: list[bool] = []
    while len(caught) < planted:
        count = min(max(len(places) // SPARSENESS, 1), planted)
        at = np.sort(rng.choice(places, count, replace=False))
        at = at[np.diff(at, prepend=-3) > 2]
        spoilt = sound.copy()
        spoilt.iloc[at] += size * rng.choice([-1, 1], len(at))
        changes = gaugecast.clean(spoilt, max_gap=0).changes
        caught += list(sound.index[at].isin(changes["time"][changes["kind"] == "spike"]))
    return float(np.mean(caught))


def altered(y: pd.Series) -> int:
    """How many measured values cleaning replaces or removes."""
    changes = gaugecast.clean(y).changes
    return int((changes["old"].notna() & (changes["old"] != changes["new"])).sum())


def run(bench: Bench) -> Iterator[Figure]:
    """The share caught in each temperature and tide record, and the real values changed."""
    measured = changed = 0
    for file in SPOILT:
        for name, y in bench.series(file).items():
            what = f"spikes of {SIZE} sd caught, {file.split('_')[0]}: {name}"
            yield Figure.at_least(what, caught_share(y), 0.9, "{:.0%}")
            measured, changed = measured + y.count(), changed + altered(y)
    yield Figure("values changed in those records, unspoilt", f"{changed:,} of {measured:,}")
    for what, file in EXTREMES.items():
        (y,) = bench.series(file).values()
        yield Figure.at_most(f"values changed among {what}", altered(y), 0, "{:.0f}")
