"""The demo's project: five real records, and a made-up river with its rain.

The river is the tutorial's too, and is saved as a logger's export might be.
"""

import tomllib
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from gaugecast.config.project import DEFAULT_CONFIG, DEFAULT_STORE
from gaugecast.core.arrays import Floats
from gaugecast.store.ledger import Ledger, has_store
from gaugecast.store.locations import open_files
from gaugecast.store.status import statuses

SOIL_CAPACITY = 150.0

# The inflows of the Sidi Khouiled plant are those printed by A. Chettouh (Ouargla, 2018).
CONFIG = """\
sources = [
    { path = "el_nino.csv" },
    { path = "nile.csv" },
    { path = "co2.csv" },
    { path = "wti.csv" },
    { path = "sidi_khouiled_inflow.csv", value = "Valeur Journaliere" },
    { path = "gauge.csv", name = "made_up_river" },
]

[defaults.gates.severity]
freshness = "off"  # these records ended long ago

[series]
el_nino.unit = "°C"
nile.unit = "10⁸ m³"
co2.unit = "ppm"
wti.unit = "USD a barrel"
sidi_khouiled_inflow.unit = "m³"
"made_up_river.rain".unit = "mm"

[series."made_up_river.flow"]
unit = "m³/s"
horizon = 7
drivers = ["made_up_river.rain"]
scenario = "rain-forecast.csv"
thresholds.flood = { above = 85 }
"""


def _red_noise(rng: np.random.Generator, count: int, memory: float) -> Floats:
    return np.asarray(lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(count)))


def _river(rng: np.random.Generator) -> pd.DataFrame:
    """Eight years of a catchment whose soil lets a storm through only once it is wet."""
    days = pd.date_range("2017", "2024-12-31")
    summer = -np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 15) / 365.25)
    rain = (_red_noise(rng, len(days), 0.5) > 0.3) * rng.gamma(0.9, 8, len(days))
    warmth = np.maximum(12 + 7 * summer + 2 * _red_noise(rng, len(days), 0.7), 0)
    soil = 100.0
    runoff = []
    for fallen, degrees in zip(rain, warmth, strict=True):
        runoff.append(fallen * (soil / SOIL_CAPACITY) ** 3)
        soil = min(soil + fallen - runoff[-1] - degrees * soil / 700, SOIL_CAPACITY)
    flow = lfilter([0.6, 1.2], [1, -0.6], runoff) + lfilter([0.06], [1, -0.97], runoff)
    flow = (1 + flow) * np.exp(0.06 * _red_noise(rng, len(days), 0.8))
    return pd.DataFrame({"flow": flow.round(2), "rain": rain.round(1)}, days)


def write_river(folder: Path) -> None:
    """Write `gauge.csv`, with its faults, and `rain-forecast.csv`, with ten members of a storm."""
    rng = np.random.default_rng(1)
    river = _river(rng)
    river.loc["2019-03-04":"2019-03-05", "flow"] = -999
    river.loc["2022-02-10":"2022-02-12", "flow"] = 0
    river.loc["2024-12-31", "flow"] *= 100
    river.round(2).to_csv(
        folder / "gauge.csv", sep=";", decimal=",", date_format="%d/%m/%Y", index_label="date"
    )
    storm = np.array([[2], [14], [30], [6], [0]]) * rng.lognormal(0, 0.3, (5, 10))
    members = [f"rain_{member}" for member in range(1, 11)]
    forecast = pd.DataFrame(storm.round(1), pd.date_range("2025", periods=5), members)
    forecast.to_csv(folder / "rain-forecast.csv", index_label="date")


def demo_store() -> str:
    """The usual store, unless that would mix the demo with a project of the user's."""
    files = open_files(DEFAULT_STORE)
    own = tomllib.loads(CONFIG)["series"]
    held = statuses(Ledger(files), (), None) if has_store(files) else []
    taken = Path(DEFAULT_CONFIG).exists() or any(each.last.series not in own for each in held)
    return "gaugecast-demo" if taken else DEFAULT_STORE


def write_examples(folder: Path) -> Path:
    """Write the records and their config, and return the config's path."""
    from arch.data import crude
    from statsmodels.datasets import co2, elnino, nile

    sea = elnino.load_pandas().data
    river = nile.load_pandas().data
    months = pd.date_range(str(int(sea["YEAR"].iloc[0])), periods=12 * len(sea), freq="MS")
    records = {
        "el_nino": pd.Series(sea.drop(columns="YEAR").to_numpy().ravel(), months),
        "nile": pd.Series(river["volume"].to_numpy(), river["year"].astype(int)),
        "co2": co2.load_pandas().data["co2"].resample("MS").mean().round(3),
        "wti": crude.load()["WTI"],
    }
    for name, record in records.items():
        record.rename("value").rename_axis("time").to_csv(folder / f"{name}.csv")
    inflow = "sidi_khouiled_inflow.csv"
    (folder / inflow).write_bytes(resources.files("gaugecast.cli").joinpath(inflow).read_bytes())
    write_river(folder)
    (folder / "demo.toml").write_text(CONFIG, encoding="utf-8")
    return folder / "demo.toml"
