"""The demo's project: public records that statsmodels and arch install, and one of our own."""

from importlib import resources
from pathlib import Path

import pandas as pd

# The inflows of the Sidi Khouiled plant are those printed by A. Chettouh (Ouargla, 2018).
CONFIG = """\
sources = [
    { path = "el_nino.csv" },
    { path = "nile.csv" },
    { path = "co2.csv" },
    { path = "wti.csv" },
    { path = "sidi_khouiled_inflow.csv", value = "Valeur Journaliere" },
]

[defaults.gates.severity]
freshness = "off"  # these records ended long ago

[series]
el_nino.unit = "°C"
nile.unit = "10⁸ m³"
co2.unit = "ppm"
wti.unit = "USD a barrel"
sidi_khouiled_inflow.unit = "m³"
"""


def write_examples(folder: Path) -> Path:
    """Write the records and their config, and return the config's path."""
    from arch.data import crude
    from statsmodels.datasets import co2, elnino, nile

    sea, river = elnino.load_pandas().data, nile.load_pandas().data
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
    (folder / "demo.toml").write_text(CONFIG, encoding="utf-8")
    return folder / "demo.toml"
