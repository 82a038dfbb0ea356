import io
import json
import sqlite3
import subprocess
import sys

import pandas as pd
import pytest
from rich.console import Console

import gaugecast
from gaugecast.cli.commands.status import print_table
from gaugecast.cli.demo_project import demo_store
from gaugecast.cli.stores import find_store
from gaugecast.store.status import statuses
from tests import records

pytestmark = pytest.mark.slow
HEAVY = {"prefect", "great_expectations", "statsmodels"}


def table(done):
    return pd.read_csv(io.StringIO(done.stdout))


def imported(folder, *arguments):
    command = [sys.executable, "-X", "importtime", "-m", "gaugecast", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder, check=True)
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}


def test_the_demo_starts_its_own_server_and_every_task_run_is_on_record(cli, tmp_path):
    done = cli("demo", env={"PREFECT_HOME": str(tmp_path / "prefect")})
    assert not done.stdout
    assert "step of -248.8 in 1899" in done.stderr
    forecasts = table(cli("export", "forecasts"))
    assert forecasts["series"].nunique() == 7
    for sign in ('above the threshold "flood"', "suspect", "auto (", "runoff", "end in the past"):
        assert sign in done.stderr
    assert forecasts.notna().all().all()
    with sqlite3.connect(tmp_path / "prefect/prefect.db") as database:
        runs = database.execute("select name, state_type from task_run").fetchall()
    assert {state for _, state in runs} == {"COMPLETED"}
    stages = {
        "read",
        "ingest",
        "clean",
        "homogenize",
        "seasonality",
        "identify",
        "forecast",
        "publish",
    }
    assert stages <= {name.split()[0] for name, _ in runs}
    assert {each["status"] for each in json.loads(cli("status", "--json").stdout)} == {"ok"}
    assert not HEAVY & imported(tmp_path, "status")


def test_help_and_forecast_import_no_orchestration(tmp_path):
    records.nile().to_csv(tmp_path / "nile.csv")
    assert not (HEAVY | {"pandas"}) & imported(tmp_path, "--help")
    assert HEAVY & imported(tmp_path, "forecast", "nile.csv") <= {"statsmodels"}


def test_forecast_prints_what_the_python_call_gives(cli, tmp_path):
    y = records.seasonal(0)
    pd.DataFrame({"a": y, "=b": y}).rename_axis("date").to_csv(tmp_path / "two.csv")
    printed = table(
        cli("forecast", "two.csv", "--horizon", 4, "--model", "sarima", "--as-of", "1995-12-31")
    )
    assert printed["series"].unique().tolist() == ["a", "'=b"]
    expected = gaugecast.forecast(y[:"1995"], 4, "sarima")
    assert printed["forecast"][:4].tolist() == pytest.approx(expected["forecast"].tolist())
    assert printed["time"][0] == "1996-01-01"
    assert not (tmp_path / "gaugecast-store").exists()


def test_init_then_run_then_export_with_a_series_that_fails(cli, tmp_path, server):
    y = records.seasonal(0, 60).rename_axis("date")
    pd.DataFrame({"flow": y, "=cmd": y}).to_csv(tmp_path / "up.csv")
    pd.DataFrame({"flow": y, "level": y[:2]}).to_csv(tmp_path / "down.csv")
    cli("init", "up.csv", "down.csv", "--set", "model=sarima")
    assert "exists already" in cli("init", "up.csv", status=2).stderr
    assert "down.level: identify: sarima needs 4 values" in cli("run", status=1).stderr
    cli("export", "forecasts", "-o", "out.csv", "--series", "up.*")
    assert set(pd.read_csv(tmp_path / "out.csv")["series"]) == {"up.flow", "up.=cmd"}
    assert cli("status", status=1).stdout.splitlines()[2].split()[:2] == ["down.level", "failed,"]


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["run"], "gaugecast init"),
        (["run", "absent.csv"], "no such file"),
        (["run", "y.csv", "--model", "sarmia"], 'did you mean "sarima"'),
        (["run", "y.csv", "--as-of", "03/04/2020"], "is not a time"),
        (["run", "y.csv", "--set", "horizn=3"], 'did you mean "horizon"'),
        (["run", "empty.csv"], "empty"),
        (["status"], "there is no store"),
        (["prune", "--keep", "30"], "give a length of time"),
    ],
)
def test_what_is_unusable_ends_with_2_and_makes_no_store(cli, tmp_path, server, arguments, told):
    records.nile().to_csv(tmp_path / "y.csv")
    (tmp_path / "empty.csv").touch()
    assert told in cli(*arguments, status=2).stderr
    assert not (tmp_path / "gaugecast-store").exists()


def test_a_narrow_terminal_keeps_names_whole_and_lists_corrections_below(project):
    name = "a_river_with_a_long_name"
    y = records.seasonal(0, 60)
    project.configure(model="naive")
    project.write({name: y.mask(y.index == y.index[30])})
    project.run()
    shown = io.StringIO()
    console = Console(file=shown, force_terminal=True, color_system=None, width=60, height=24)
    print_table(console, statuses(find_store(str(project.path))[0], (), None, None))
    assert any(name in line and "naive" in line for line in shown.getvalue().splitlines())
    assert f"{name} was corrected: 1 filled" in shown.getvalue()


def test_the_demo_keeps_out_of_a_project(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    assert demo_store() == "gaugecast-demo"
    for name, store in (("nile", "gaugecast-store"), ("mine", "gaugecast-demo")):
        project.configure(model="naive")
        project.write({name: records.nile()})
        project.run()
        project.config.unlink()
        assert demo_store() == store
