"""Warnings in a backtest and in the flow, and the replay of an archive of weather forecasts."""

import numpy as np
import pandas as pd
import pytest

import gaugecast
from gaugecast.errors import ConfigError, DataError, GaugecastWarning, ReadError
from gaugecast.report.site import write_report
from gaugecast.store.ledger import Ledger
from gaugecast.store.locations import open_files

DAYS = pd.date_range("2020-01-01", periods=200)
RNG = np.random.default_rng(0)
HEAT = pd.Series(RNG.normal(size=200), DAYS, name="heat")
Y = (20 + 2 * HEAT + RNG.normal(0, 0.01, 200)).rename("y")
# Whatever the noise, the level parts the same days.
LEVEL = np.sort(Y)[-30:-10].reshape(-1, 2)[np.diff(np.sort(Y)[-30:-10])[::2].argmax()].mean()


def archive(issues=DAYS[180:190], shifts=(0,), leads=(1, 2)):
    """Each member is the truth, and a shift."""
    rows = [
        (issue, valid, member, HEAT[valid.normalize()] + shift)
        for issue in issues
        for valid in issue.normalize() + pd.to_timedelta(leads, "D")
        for member, shift in enumerate(shifts)
    ]
    return pd.DataFrame(rows, columns=["issue_time", "valid_time", "member", "heat"])


def backtest(y=Y, drivers=HEAT, **options):
    return gaugecast.backtest(y, 2, "regression", drivers, transform="none", **options)


def errors(result):
    return result.errors.query("model == 'regression'")


def test_a_model_that_knows_the_cause_warns_of_every_event():
    result = backtest(above=LEVEL, chance=0.45, driver_future="known")
    crossings = DAYS[(Y > LEVEL) & (Y.shift() <= LEVEL)]
    crossings = crossings[crossings >= DAYS[140]]
    row = result.warnings.set_index("model").loc["regression"]
    assert len(crossings) > 2
    assert (row.hits, row.misses, row.false_alarms, row.chance) == (len(crossings), 0, 0, 0.45)
    assert row.peak_error < 0.1
    assert result.events.query("model == 'regression'")["start"].tolist() == list(crossings)
    assert errors(result)["origin"].unique().tolist() == list(DAYS[139:199])
    assert len(result.warnings_by_chance) == 11 * len(result.warnings) == 22
    assert "false_alarms" in str(result)


def test_thresholds_by_name_keep_their_own_chance():
    levels = {"high": {"above": 23, "chance": 0.7}, "low": {"below": 17}}
    table = backtest(thresholds=levels, chance=0.4, origins=5).warnings
    assert dict(zip(table["threshold"], table["chance"], strict=True)) == {"high": 0.7, "low": 0.4}


def test_with_no_threshold_there_is_no_warning():
    with pytest.warns(GaugecastWarning, match="`chance` has no effect"):
        result = backtest(chance=0.5, origins=2)
    assert result.warnings.empty
    assert result.events.empty
    with pytest.raises(ConfigError, match="either above or below"):
        backtest(above=1, below=0)


def test_an_origin_gets_the_latest_issue_and_never_a_later_one():
    """Issue k is too warm by k, which shows in the forecasts that used it."""
    issues = DAYS[[180, 183, 186]] + pd.Timedelta(hours=6)
    table = pd.concat(archive([own], [k], range(-3, 6)) for k, own in enumerate(issues))
    result = backtest(archive=table, step=1)
    made = errors(result).groupby("origin")["error"].mean()
    assert list(made.index) == list(DAYS[180:187])
    np.testing.assert_allclose(made / -2, [0, 0, 0, 1, 1, 1, 2], atol=0.03)
    assert result.driver_future == "archive"
    assert "replayed" in str(result)
    assert errors(backtest(archive=table))["origin"].unique().tolist() == list(DAYS[180:187:3])


@pytest.mark.parametrize("name", ["archive.csv", "archive.parquet"])
def test_an_issue_is_used_as_a_live_scenario_is(tmp_path, name):
    table = archive(DAYS[[180]], (-1, 0, 2))
    getattr(table, f"to_{name.split('.')[1]}")(tmp_path / name, index=False)
    scenario = table.pivot(index="valid_time", columns="member", values="heat").add_prefix("heat_")
    live = gaugecast.forecast(
        Y[:181], 2, "regression", HEAT[:181], scenario=scenario, transform="none"
    )
    np.testing.assert_allclose(errors(backtest(archive=tmp_path / name))[live.columns], live)


def test_finer_rain_is_summed():
    rain = (HEAT.abs() * (HEAT > 0)).rename("rain")
    y = Y - 2 * HEAT + 2 * rain
    times = pd.date_range(DAYS[181], periods=8, freq="6h")
    table = pd.DataFrame({"issue_time": DAYS[180], "valid_time": times, "rain": 0.25})
    assert errors(backtest(y, rain, archive=table))["forecast"].round(1).tolist() == [22, 22]


def test_an_issue_with_an_offset_is_placed_on_the_clock_of_the_series():
    hours = pd.date_range("2020-01-01", periods=200, freq="h", tz="Europe/Paris")
    table = pd.DataFrame({"valid_time": hours[181:183].tz_convert("UTC"), "heat": [1.0, -1.0]})
    table["issue_time"] = (hours[180] - pd.Timedelta(minutes=20)).tz_convert("UTC").isoformat()
    made = errors(backtest(Y.set_axis(hours), HEAT.set_axis(hours), archive=table))
    assert set(made["origin"]) == {hours[180]}
    assert made["forecast"].round(1).tolist() == [22, 18]


def test_what_an_archive_does_not_use_is_named():
    with pytest.warns(GaugecastWarning, match="are ignored: snow"):
        backtest(archive=archive().assign(snow=1), origins=1)
    with pytest.warns(GaugecastWarning, match="issues before 2020-03-01 are left out"):
        backtest(archive=archive(DAYS[[3, 180]]))


@pytest.mark.parametrize(
    ("spoil", "told"),
    [
        (lambda table: table.drop(columns="issue_time"), "needs a column issue_time"),
        (lambda table: table.assign(valid_time="01/02/2020"), 'row 1 .* "01/02/2020"'),
        (lambda table: table.assign(heat="warm"), '"warm" for heat'),
        (lambda table: table.assign(heat=np.nan), "has no value"),
        (lambda table: table[:0], "has no value"),
        (lambda table: pd.concat([table, table]), "row 21 .* repeats"),
        (lambda table: table.drop(columns="heat").assign(a=1, b=2), "named after a driver"),
        (lambda table: table.set_axis(table.columns[[1, 0, 2, 3]], axis=1), "swapped"),
        (lambda table: table[:2].assign(issue_time="2001-01-01"), "run from 2001-01-01"),
    ],
)
def test_a_bad_archive(spoil, told):
    with pytest.raises(DataError, match=told):
        backtest(archive=spoil(archive()))


def test_an_archive_that_cannot_serve(tmp_path):
    with pytest.raises(ReadError, match="cannot read the archive"):
        backtest(archive=tmp_path / "absent.csv")
    with pytest.raises(DataError, match="pass those as `drivers`"):
        backtest(drivers=None, archive=archive())
    with pytest.raises(ConfigError, match="leave out"):
        backtest(archive=archive(), driver_future="known")


@pytest.mark.slow
def test_the_flow_scores_as_the_strict_backtest_does_and_only_once(project):
    project.write(y=Y, heat=HEAT)
    project.configure(
        'drivers = ["heat"]\nbacktest.driver_future = "known"\ntransform = "none"\n'
        f"thresholds.level = {{ above = {LEVEL}, chance = 0.45 }}",
        "regression",
    )
    project.run(series=["y"], as_of=str(DAYS[198].date()))
    stored = project.table("warnings").query("issued_by == 'backtest'")
    horizon = project.table("forecasts")["lead"].max()
    options = {"above": LEVEL, "chance": 0.45, "driver_future": "known", "transform": "none"}
    asked = gaugecast.backtest(Y[:199], horizon, "regression", HEAT[:199], **options)
    columns = ["chance", "events", "hits", "false_alarms", "notice", "peak_error", "forecasts"]
    assert stored["hits"].item() > 2
    np.testing.assert_allclose(stored[columns], asked.warnings[columns][:1])
    project.run(series=["y"], as_of=str(DAYS[199].date()))
    assert project.table("runs")["action"].tolist() == ["identify", "update"]
    folder = project.config.parent
    assert len(list(folder.glob("*/data/hindcasts/*"))) == 1
    write_report(Ledger(open_files(str(folder / "gaugecast-store"))), folder / "pages")
    page = next(folder.glob("pages/series/y*")).read_text()
    assert f"45% caught {stored['hits'].item()}, missed 0 and gave no false alarm" in page
    assert page.count('<figure class="small">') == 3
