import matplotlib as mpl
import numpy as np
import pytest

import gaugecast
from gaugecast.charts.chart import Mark
from tests import records

mpl.use("agg")


@pytest.mark.parametrize("seed", range(3))
def test_thinning_keeps_the_peaks_and_the_long_gaps(seed):
    y = np.random.default_rng(seed).standard_cauchy(100_003)
    y[5000:6000] = np.nan
    thin = Mark("line", np.arange(len(y)), y).thinned()
    assert len(thin.y) < 1100
    assert (np.nanmin(thin.y), np.nanmax(thin.y)) == (np.nanmin(y), np.nanmax(y))
    assert np.isnan(thin.y).any()
    assert (np.diff(thin.x) > 0).all()


@pytest.mark.parametrize(
    "call",
    [
        gaugecast.clean,
        gaugecast.homogenize,
        gaugecast.stationarity,
        lambda y: gaugecast.fit(y, "sarima"),
        lambda y: gaugecast.backtest(y, 3, "theta"),
    ],
)
@pytest.mark.parametrize("dated", [True, False])
def test_results_plot_and_print(call, dated):
    from matplotlib import pyplot

    y = records.nile().rename("$_{nile$")
    found = call(y if dated else y.reset_index(drop=True))
    figure = found.plot()
    figure.canvas.draw()
    assert figure.axes[0].lines
    assert "object at" not in repr(found)
    pyplot.close(figure)


def test_forecast_saves_its_fan(cli, tmp_path):
    records.airline().rename_axis("month").to_csv(tmp_path / "air.csv")
    cli("forecast", "air.csv", "--plot", "fan.png")
    assert (tmp_path / "fan.png").read_bytes().startswith(b"\x89PNG")
    assert (
        "end its name with .png" in cli("forecast", "air.csv", "--plot", "fan.xyz", status=2).stderr
    )
