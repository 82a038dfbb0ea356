import numpy as np
import pandas as pd
import pytest

import gaugecast
from gaugecast.errors import ConfigError
from tests import records


def network(count=6, n=480, seed=0, noise=0.3, freq="MS"):
    rng = np.random.default_rng(seed)
    index = pd.date_range("1980", periods=n, freq=freq)
    climate = 10 + 5 * np.cos(2 * np.pi * index.day_of_year / 365) + records.ar1(rng, n, 0.5)
    return pd.DataFrame({f"s{k}": climate + rng.normal(0, noise, n) for k in range(count)}, index)


def corrected(table, **options):
    return gaugecast.homogenize(table, **options).ruptures.query("corrected")


def test_each_step_goes_to_its_station_across_gaps_and_a_shared_one_stays():
    true = network()
    true["2005":] += 2
    seen = true.copy()
    seen.loc[:"1989", "s0"] += 1
    seen.loc[:"1999", "s1"] -= 0.8
    seen.loc["1995-03":"1995-06", "s2"] += 2
    seen.loc[:"1985", "s3"] = seen.loc["2012":, "s4"] = seen.loc["1998":"2001", "s5"] = np.nan
    found = gaugecast.homogenize(seen)
    assert found.ruptures["series"].tolist() == ["s0", "s1", "s2", "s2"]
    assert (found.series - true).abs().mean().max() < 0.06


def test_a_minority_that_changes_in_one_year_is_blamed():
    table = network(10)
    for k in range(4):
        table.iloc[240 + 3 * k :, k] += 0.8
    steps = corrected(table)
    assert steps["series"].tolist() == ["s0", "s1", "s2", "s3"]
    np.testing.assert_allclose(steps["shift"], 0.8, atol=0.1)


def test_of_two_stations_the_one_that_jumped_is_blamed():
    table = network(2)
    table.loc["2000":, "s1"] += 2
    steps = corrected(table)
    assert steps["series"].tolist() == ["s1"]
    assert steps["shift"].item() == pytest.approx(2, abs=0.15)


def test_a_step_that_differs_by_season():
    true = network()
    seen = true.copy()
    seen.iloc[:240, 0] -= 1 + 0.8 * np.cos(2 * np.pi * (np.arange(240) - 6) / 12)
    found = gaugecast.homogenize(seen)
    (step,) = found.ruptures.itertuples()
    assert step.seasonal_amplitude == pytest.approx(0.8, abs=0.12)
    assert step.seasonal_peak == pytest.approx(182, abs=12)
    assert (found.series - true)["s0"].abs().mean() < 0.05


def test_a_large_step_in_midyear_leaves_no_steps_in_the_seasons():
    table = network(3, 132, noise=0.05)
    table.iloc[66:, 0] += 3
    assert corrected(table)["time"].tolist() == [table.index[66]]


def test_daily_rain_is_corrected_by_a_ratio_and_keeps_its_zeros():
    rng = np.random.default_rng(0)
    storms = rng.gamma(0.7, 8, 7300) * (rng.random(7300) < 0.3)
    days = pd.date_range("1990", periods=7300)
    table = pd.DataFrame({k: storms * rng.gamma(8, 1 / 8, 7300) for k in "abcde"}, days)
    table.loc["2001-05-17":, "a"] *= 1.4
    found = gaugecast.homogenize(table, quantity="rain")
    (step,) = found.ruptures.itertuples()
    assert (step.series, step.ratio) == ("a", pytest.approx(1.4, rel=0.05))
    assert abs(step.time - pd.Timestamp("2001-05-17")).days < 60
    np.testing.assert_array_equal(found.series == 0, table == 0)


@pytest.mark.parametrize(("freq", "n"), [("D", 4000), ("h", 9000)])
def test_a_dense_record_is_dated_to_the_value(freq, n):
    table = network(4, n, freq=freq)
    table.iloc[2345:, 1] += 2
    assert corrected(table)[["series", "time"]].to_numpy().tolist() == [["s1", table.index[2345]]]


def test_known_veto_confirm_and_action():
    table = network()
    table.loc["2000":, "s0"] += 1
    table.loc["1990":, "s1"] += 0.08
    table.iloc[-4:, 2] += 3
    steps = gaugecast.homogenize(table, known={"s1": "1990"}, veto={"s0": "2000"}).ruptures
    assert steps["status"].tolist() == ["vetoed", "corrected", "provisional"]
    assert steps["shift"][1] == pytest.approx(0.08, abs=0.07)
    assert "s2" in set(corrected(table, confirm=3)["series"])
    assert corrected(table, action="report").empty
    with pytest.raises(ConfigError, match="no station of the table"):
        gaugecast.homogenize(table, veto={"s9": "2000"})


def test_beyond_its_neighbours_a_station_is_searched_alone():
    table = network(3)
    table.loc[:"2004", ["s1", "s2"]] = np.nan
    table.loc["1992":, "s0"] += 5
    table.loc["2012":, "s0"] += 1
    assert corrected(table)["time"].dt.year.tolist() == [1992, 2012]


def test_a_bad_station_stops_only_itself():
    table = network(3).assign(empty=np.nan, flat=1.0, apart=records.seasonal(5, 480).to_numpy())
    table.loc["2000":, "s0"] += 1
    with pytest.warns(gaugecast.GaugecastWarning, match="empty failed"):
        found = gaugecast.homogenize(table)
    assert found.ruptures["series"].tolist() == ["s0"]
    assert found["s0"].tests.query("test == 'neighbour apart, flat'")["verdict"].size == 1


def test_gaps_are_filled_on_the_datum_of_their_time_and_listed():
    true = network(noise=0.1)
    true.loc[:"1999", "s0"] += 3
    seen = true.copy()
    seen.loc["1985":"1986", "s0"] = np.nan
    gap = seen["s0"].isna()
    found = gaugecast.homogenize(seen, fill="neighbours")
    assert (found.series["s0"] - (true["s0"] - 3))[gap].abs().max() < 0.4
    assert found.changes.query("kind == 'gap'")["time"].tolist() == list(seen.index[gap])
    cleaned = gaugecast.clean(seen["s0"], references=seen.drop(columns="s0"), fill="neighbours")
    assert (cleaned.series - true["s0"]).abs().max() < 0.4
    assert np.isnan(cleaned.record.observed[gap]).all()
    with pytest.warns(gaugecast.GaugecastWarning, match="no neighbour"):
        gaugecast.clean(seen["s0"], fill="neighbours")


@pytest.fixture
def providence(data):
    return records.column(data / "records/providence_hourly.csv.gz")


def test_storms_are_no_datums_but_thirty_centimetres_are(providence):
    for span in (np.s_["2000":"2000"], np.s_["2003-07":"2004-06"], np.s_["2012-08":"2012-11-01"]):
        assert gaugecast.homogenize(providence[span]).ruptures.empty
    y = providence["2005":"2005"].copy()
    y["2005-05-31 19:00":] += 0.3
    (step,) = corrected(y).itertuples()
    assert step.time == pd.Timestamp("2005-05-31 19:00")
    assert step.shift == pytest.approx(0.3, abs=0.05)


def test_a_flood_is_no_step(data):
    y = records.column(data / "records/usgs_tippecanoe_discharge_daily.csv")["2000":"2019"]
    for peak in y.groupby(y.index.year).idxmax()[-8:]:
        steps = gaugecast.homogenize(y[: peak + pd.Timedelta("2D")]).ruptures
        assert "provisional" not in set(steps["status"])
