"""Real files, each against another reading that is told the file's layout."""

import json

import numpy as np
import pandas as pd
import pytest

import gaugecast


def firsts(years, months):
    return pd.to_datetime({"year": years, "month": months, "day": 1})


def sidi_khouiled(path):
    rows = pd.read_csv(path, sep=";", encoding="cp1252", dtype=str)
    days = pd.to_datetime(rows["Jour"], format="%d-%m-%Y %H:%M:%S").dt.round("D")
    cells = rows[["Valeur Total", "Valeur Journaliere"]].set_index(days)
    return cells.replace({r"\s": "", ",": "."}, regex=True).astype(float)


def tippecanoe(path):
    rows = pd.read_csv(path, sep="\t", comment="#", dtype=str)[1:]
    return {path.stem: rows.set_index(pd.to_datetime(rows["datetime"])).iloc[:, 3].astype(float)}


def water_services(path):
    return {
        ".".join(block["name"].split(":")[1:3]): pd.Series(
            {pd.Timestamp(at["dateTime"]): float(at["value"]) for at in block["values"][0]["value"]}
        )
        for block in json.loads(path.read_text())["value"]["timeSeries"]
    }


def mean_trend(path):
    rows = pd.read_csv(path, skipinitialspace=True, index_col=False)
    return rows.set_index(firsts(rows.pop("Year"), rows.pop("Month"))).drop(columns="Unverified")


def waters(path, time, value, kind):
    rows = pd.read_csv(path, skipinitialspace=True, index_col=time, parse_dates=[time]).sort_index()
    high = rows[kind].str.startswith("H")
    return {f"{path.stem}.high": rows[value][high], f"{path.stem}.low": rows[value][~high]}


def buoy(path):
    codes = dict.fromkeys(["WSPD", "GST", "WVHT", "DPD", "APD", "VIS", "TIDE"], 99)
    codes |= dict.fromkeys(["WDIR", "MWD", "ATMP", "WTMP", "DEWP"], 999) | {"PRES": 9999}
    rows = pd.read_csv(path, sep=r"\s+")
    parts = rows.iloc[:, :5].set_axis(["year", "month", "day", "hour", "minute"], axis=1)
    rows = rows.iloc[:, 5:].set_index(pd.to_datetime(parts))
    return rows.replace(codes, np.nan).dropna(axis=1, how="all")


def psmsl(path):
    rows = pd.read_csv(path, sep=";", header=None)
    months = firsts(rows[0] // 1, rows[0] % 1 * 12 // 1 + 1)
    return {path.stem: rows.set_index(months)[1].replace(-99999, np.nan)}


def meteo_france(path):
    rows = pd.read_csv(path, sep=";")
    rows = rows.set_index(firsts(rows["AAAAMM"] // 100, rows["AAAAMM"] % 100))
    measured = rows.filter(regex="^(RR|RR_ME|RRAB|NBJ.*)$")
    return {
        f"{station}.{name}": y
        for station, own in measured.groupby(rows["NUM_POSTE"].to_numpy())
        for name, y in own.dropna(axis=1, how="all").items()
    }


def race_rocks(path):
    rows = pd.read_csv(path, skiprows=1, encoding="latin-1", index_col=0).iloc[:, :12]
    months = pd.date_range(str(rows.index[0]), periods=rows.size, freq="MS")
    return {path.stem: pd.Series(rows.to_numpy().ravel(), months).replace(999.99, np.nan)}


def bakel(path):
    tidy = path.parents[1] / "records" / "senegal_bakel_stage_daily.csv"
    return {path.stem: pd.read_csv(tidy, index_col=0, parse_dates=True)["value"]}


def hydroportail(path):
    rows = pd.read_csv(path)
    return {path.stem: rows.set_index(pd.to_datetime(rows.iloc[:, 0].str[:10])).iloc[:, 1]}


def cooper(path):
    return {
        path.stem: pd.read_csv(path, sep="\t", index_col=0, parse_dates=True, dayfirst=True)["Q"]
    }


AS_SAVED = {
    "sidi_khouiled_inflow.csv": sidi_khouiled,
    "usgs_tippecanoe.rdb": tippecanoe,
    "usgs_waterservices_iv.json": water_services,
    "8418150_meantrend.csv": mean_trend,
    "portland_hilo_tides.csv": lambda path: waters(path, "DateTime", "Water Level", "Sigma"),
    "buoy_44005_2012.dat": buoy,
    "1.rlrdata": psmsl,
    "MENSQ_92_previous-1950-2024.csv": meteo_france,
    "Race_Rocks_monthly_sst_french.csv": race_rocks,
    "H_Bakel.xls": bakel,
    "hydroportail_U4644010_QmnJ.csv": hydroportail,
    "Cooper.txt": cooper,
}


def assert_same(found, expected):
    assert set(found["series"]) == set(expected.keys())
    for name, rows in found.groupby("series"):
        assert (pd.DatetimeIndex(rows["time"]) == expected[name].index).all(), name
        np.testing.assert_allclose(rows["value"], expected[name], rtol=1e-12, err_msg=name)


@pytest.mark.parametrize("file", AS_SAVED)
def test_a_file_reads_as_it_was_saved_with_no_option(data, file):
    path = data / "as-saved" / file
    assert_same(gaugecast.read(path), AS_SAVED[file](path))


def test_every_tidy_record_reads_as_written(data):
    apart = ("gaugings", "noaa_5_networks", "dem2gbp", "portland", "bwdf_teams_scores")
    paths = [path for path in (data / "records").iterdir() if not path.name.startswith(apart)]
    assert paths
    for path in paths:
        rows = pd.read_csv(path, dtype={"time": str}).filter(regex="^(?!n_hours)")
        texts = rows.pop("time")
        index = texts.str.replace(r"Z$|\+00:00$", "", regex=True).to_numpy(str)
        index = index.astype("M8[Y]" if "annual" in path.name else "M8[m]").astype("M8[us]")
        zone = "UTC" if texts[0].endswith(("Z", "+00:00")) else None
        rows = rows.set_index(pd.DatetimeIndex(index, tz=zone))
        rows = rows.rename(columns={"value": path.name.split(".")[0]})
        rows = rows.replace(-99.9, np.nan)
        if "station" in rows:
            stations = rows.groupby(rows.pop("station"))
            rows = {f"{key}.{name}": y for key, own in stations for name, y in own.items()}
        assert_same(gaugecast.read(path), rows)


def test_portlands_waters_are_split_as_the_agency_labels_them(data):
    path = data / "records" / "portland_maine_highlow.csv"
    assert_same(gaugecast.read(path), waters(path, "time", "value", "type"))


def test_the_undated_record_asks_for_a_start_and_a_step(data):
    path = data / "records" / "dem2gbp_returns.csv"
    with pytest.raises(gaugecast.GaugecastError, match="a start and a step"):
        gaugecast.read(path)
    returns = pd.read_csv(path)["value"]
    returns.index = pd.bdate_range("1984-01-03", periods=len(returns))
    assert_same(gaugecast.read(path, start="1984-01-03", step="1b"), {path.stem: returns})
