"""`reject` and `accept`, and scores against the values as now revised and ruled on."""

import re
import shlex
from html import unescape

import numpy as np
import pandas as pd
import pytest

from gaugecast.report.paths import file_name
from tests import records

pytestmark = pytest.mark.slow
Y = records.daily(20 + records.ar1(np.random.default_rng(0), 400, 0.9))
DAYS = [f"{day:%Y-%m-%d}" for day in Y.index]


def with_value(at, value):
    y = Y.copy()
    y.iloc[at] = value
    return y


def actuals(project):
    return project.table("verification").groupby("time")["actual"].first()


def test_a_suspect_value_is_not_scored_until_it_is_revised(project):
    project.configure("horizon = 3", "naive")
    project.write(a=with_value(-2, 2000))
    project.backfill(DAYS[-4], DAYS[-2])
    assert actuals(project).to_dict() == {Y.index[-3]: Y.iloc[-3]}
    project.write(a=Y)
    project.run(DAYS[-1])
    assert actuals(project).tolist() == Y[-3:].tolist()
    assert project.table("skill")["count"].sum() == len(project.table("verification")) > 4
    assert len(project.table("verification", as_of=DAYS[-2])) == 1
    assert project.table("skill", start=DAYS[-3], end=DAYS[-3])["count"].tolist() == [1]


def test_the_command_on_the_page_accepts_a_value_and_a_later_ruling_outranks_it(project):
    name = "-weir 'A'"
    project.configure("horizon = 3", "naive")
    project.write({name: with_value(-1, 2000)})
    project.run(DAYS[-1])
    project.command("report")
    page = (project.folder / "gaugecast-report/series" / file_name(name)).read_text()
    accept, reject = (
        shlex.split(unescape(line)) for line in re.findall("<pre>(gau.*?)</pre>", page)
    )
    assert f"accepted the value 2000 of {DAYS[-1]}" in project.command(*accept[1:]).output
    project.run(DAYS[-1])
    assert project.table("prepared", latest=True)["value"].iloc[-1] == 2000
    project.command(*reject[1:])
    project.run(DAYS[-1])
    assert project.table("changes", latest=True)["kind"].tolist() == ["rejected"]
    assert f"{DAYS[-1]} (rejected)" in project.command("status").output
    assert project.table("forecasts", latest=True)["forecast"].max() < 25
    assert project.table("reviews")["verdict"].tolist() == ["accept", "reject"]


def test_a_ruling_reaches_scores_at_once_and_drivers_next_night_but_no_backfill(project):
    project.configure('horizon = 3\n[series.down]\ndrivers = ["up"]\nmodel = "armax"', "naive")
    noise = records.ar1(np.random.default_rng(1), 400, 0.1) / 9
    project.write(up=Y, down=2 * Y.shift(1).bfill() + noise)
    project.backfill(DAYS[-4], DAYS[-2])
    before = project.table("forecasts", "down", latest=True)["forecast"].iloc[0]
    project.command("reject", "up", DAYS[-3], "--to", DAYS[-2], "--reason", "=weed")
    assert project.table("verification", "up").empty
    assert not project.backfill(DAYS[-4], DAYS[-2])[-1].written
    assert {run.series for run in project.run(DAYS[-2]).written} == {"up", "down"}
    assert project.table("forecasts", "down", latest=True)["forecast"].iloc[0] != before
    assert "'=weed" in project.command("export", "reviews").stdout
    project.command("accept", "up", DAYS[-50])
    project.command("prune")
    assert len(list((project.path / "reviews").iterdir())) == 1
    assert len(project.table("reviews", "u*")) == 2
    for arguments, told in (
        (["upp", DAYS[0]], 'did you mean "up"'),
        (["*", DAYS[0]], "matches 2 series"),
        (["up", "1980-01-01"], f"the nearest is at {DAYS[0]}"),
        (["up", "03/04/2000"], "is not a time"),
        (["up", DAYS[3], "--to", DAYS[1]], "swap"),
    ):
        assert told in str(project.command("reject", *arguments).exception)
    assert len(project.table("reviews")) == 2


def test_times_are_those_of_the_series_own_clock_and_step(project):
    hours = pd.date_range("2001-01-01 00:02", periods=240, freq="h", tz="Europe/Paris")
    project.configure("horizon = 2", "naive", source='timezone = "Europe/Paris"')
    project.write(a=pd.Series(Y[:240].to_numpy(), hours.tz_localize(None)))
    project.run("2001-02-01")
    assert "24 values from 2001-01-03 00:02" in project.command("reject", "a", "2001-01-03").output
    assert "the value" in project.command("reject", "a", "2001-01-05 14:02").output
    project.run("2001-02-01")
    changes = project.table("changes", latest=True).query("kind == 'rejected'")
    assert changes["time"].tolist() == [*hours[48:72], hours[110]]


def test_days_resampled_from_zoned_readings_keep_their_dates(project):
    hours = pd.date_range("2001-01-01", periods=24 * 16, freq="h")
    source = 'timezone = "America/New_York"\nresample = "1d"'
    project.configure("horizon = 2", "naive", source=source)
    project.write(a=pd.Series(Y[: len(hours)].to_numpy(), hours))
    project.run("2001-01-18")
    assert "24 values from 2001-01-03 to" in project.command("reject", "a", "2001-01-03").output
    project.run("2001-01-18")
    changes = project.table("changes", latest=True).query("kind == 'rejected'")
    assert changes["time"].tolist() == [pd.Timestamp("2001-01-03")]
    assert ",2001-01-17,1," in project.command("export", "forecasts").stdout
    assert "2001-01-17:" in project.command("status").stdout
