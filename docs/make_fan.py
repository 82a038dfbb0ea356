"""Draw the README's picture, from the El Niño record that statsmodels installs."""

from pathlib import Path

import pandas as pd
from statsmodels.datasets import elnino

import gaugecast
from gaugecast.charts.fans import fan
from gaugecast.charts.figures import save

values = elnino.load_pandas().data.drop(columns="YEAR").to_numpy().ravel()
y = pd.Series(values, pd.date_range("1950", periods=len(values), freq="MS"))
table = gaugecast.forecast(y, 18)
columns = {name: own.to_numpy() for name, own in table.items()}
chart = fan(
    "El Niño sea temperature", y.index.to_numpy(), values, table.index.to_numpy(), columns, "°C"
)
save([chart], Path(__file__).with_name("fan.png"), 90)
