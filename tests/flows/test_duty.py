"""The bad nights of an operator, against a real Prefect server and a webhook on loopback."""

import json
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import prefect
import pytest

from gaugecast.alerts import delivery
from gaugecast.errors import GaugecastError
from gaugecast.flows import forecast
from gaugecast.flows.nightly import SCHEDULED, nightly_flow
from gaugecast.flows.runtime import deployments, workers
from tests import records
from tests.conftest import ROOT
from tests.projects import eventually

pytestmark = pytest.mark.slow
Y = records.daily(20 + records.ar1(np.random.default_rng(0), 200, 0.9))
DAYS = [f"{day:%Y-%m-%d}" for day in Y.index]
FLOOD = "thresholds.flood = { above = %s, chance = 0.9 }\nhorizon = 3"


@pytest.fixture
def duty(project, hook):
    """A project that has had one quiet night."""

    def configure(text="", head="", model="naive"):
        told = f'webhook = "{hook.url}"\nheartbeat = "{hook.url}"\n{head}'
        project.configure(text, model, head=told)

    project.set = configure
    configure(FLOOD % 99)
    project.write(a=Y)
    project.run(DAYS[-5])
    assert (hook.news(), hook.beats) == ([], 1)
    return project


def test_a_flood_is_told_through_an_outage_reminded_of_and_cleared(duty, hook, api, monkeypatch):
    monkeypatch.setattr(delivery, "sleep", lambda seconds: None)
    duty.set(FLOOD % 5 + "\ngates.max_missing = 0.5")
    hook.usual = 429
    summary = duty.run(DAYS[-5])
    assert [run.action for run in summary.written] == ["update"]
    assert "it answered 429" in summary.notes[0]
    assert (len(hook.offered), hook.beats) == (3, 1)
    assert "Needs attention: " in duty.state.message
    assert 'a: already above the threshold "flood"' in duty.state.message
    run = {"flow_run_id": {"any_": [str(duty.state.state_details.flow_run_id)]}}
    artifacts = {each["type"]: each for each in api("artifacts/filter", artifacts=run)}
    assert ["a: already above" in each["description"] for each in artifacts.values()] == [True] * 4
    assert artifacts["image"]["key"].startswith("forecast-a-")
    assert "that webhook has not taken" in duty.command("status").output
    hook.usual = 200
    monkeypatch.setattr(deployments, "RETRY_SECONDS", 0.05)
    with deployments._retrying_outbox(str(duty.config), None):
        eventually(lambda: not list((duty.path / "outbox").iterdir()))
    duty.set(FLOOD % 5 + "\ngates.max_missing = 0.5", 'remind = "1s"')
    assert not duty.run(DAYS[-5]).written
    assert hook.news() == [("a", "threshold", "new"), ("a", "threshold", "reminder")]
    duty.set("horizon = 3")
    duty.run(DAYS[-4])
    assert (hook.news(), hook.beats) == ([("a", "threshold", "cleared")], 3)
    assert duty.table("exceedances", latest=True).empty
    assert len(duty.table("exceedances")) == 3


def test_a_users_suite_warns_and_a_worse_failure_is_not_masked(duty, hook):
    def between(column, bound):
        kwargs = {"column": column, "max_value": bound}
        return {"type": "expect_column_values_to_be_between", "kwargs": kwargs}

    expectations = [between("time", DAYS[-5]), between("value", {"$PARAMETER": "crest"})]
    suite = {"expectations": expectations, "suite_parameters": {"crest": 99}}
    (duty.folder / "suite.json").write_text(json.dumps(suite))
    duty.set(FLOOD % 99 + '\ngates = { suites.ingest = "suite.json", severity.suite = "warn" }')
    assert [duty.run(day).written[0].action for day in DAYS[-4:-2]] == ["update"] * 2
    assert "Worse: a: expect_column_values_to_be_between(time)" in hook.taken[1]["text"]
    assert hook.news() == [("a", "gate", "new"), ("a", "gate", "worse")]


def test_a_scheduled_run_whose_night_is_done_is_not_green_while_something_fails(duty):
    with prefect.tags(SCHEDULED):
        duty.flow(nightly_flow)
        assert duty.flow(nightly_flow) == []
        (duty.folder / "data.csv").unlink()
        with pytest.raises(GaugecastError, match="no such file"):
            duty.flow(nightly_flow)
        duty.write(a=Y)
        assert duty.flow(nightly_flow)[-1].written[0].ok


def test_a_misspelt_key_is_told_by_the_commands_and_by_the_flow(duty, hook, monkeypatch):
    duty.set("horizn = 3")
    assert isinstance(duty.command("run").exception, GaugecastError)
    assert 'did you mean "horizon"' in hook.taken[0]["text"]
    assert hook.news() == [("", "failed", "new")]
    status = duty.command("status")
    assert status.exit_code == 1
    assert "horizn" in status.output
    assert "horizn" in json.loads(duty.command("status", "--json").stdout)[0]["run_failure"]
    with monkeypatch.context() as patch:
        patch.setattr(signal, "signal", lambda *arguments: None)  # `serve` would leave its handler
        duty.command("serve")
    assert "serve did not start" in hook.taken.pop()["text"]
    duty.config.write_text(duty.config.read_text() + "[unclosed\n")
    with pytest.raises(GaugecastError):
        duty.run()
    assert "not valid TOML" in hook.taken[0]["text"]
    assert "not valid TOML" in duty.state.message
    duty.set(FLOOD % 99)
    duty.run(DAYS[-4])
    assert hook.taken[-1]["title"].endswith("all clear")
    assert (duty.command("status").exit_code, hook.beats) == (0, 2)


def test_kill_9_between_storing_an_alert_and_sending_it(duty, hook):
    def killed(as_of, moment):
        command = [sys.executable, "-m", "tests.flows.dying", duty.config, as_of, moment]
        assert subprocess.run(command, cwd=ROOT).returncode == -signal.SIGKILL

    duty.set(FLOOD % 5)
    killed(DAYS[-4], "before queueing")
    eventually(lambda: hook.taken)
    assert "killed" in hook.taken[0]["text"]
    assert hook.news() == [("", "failed", "new"), ("a", "threshold", "new")]
    duty.set(FLOOD % 5 + "\nthresholds.dyke = { above = 6 }")
    killed(DAYS[-3], "before sending, with the watchdog")
    status = duty.command("status")
    assert (status.exit_code, hook.taken) == (1, [])
    assert "killed" in status.output
    assert "outbox holds 1 message" in status.output
    duty.set(FLOOD % 99 + "\nthresholds.dyke = { above = 99 }")
    duty.run(DAYS[-2])
    assert '"dyke"' in hook.taken[0]["text"]
    assert "killed" in hook.taken[1]["text"]
    assert hook.taken[2]["title"].endswith("all clear")


def test_a_missing_upstream_file_does_not_fail_the_station_below(project, hook, api):
    head = f'webhook = "{hook.url}"\n[[sources]]\npath = "up.csv"'
    project.configure(
        'horizon = 3\n[series.down]\ndrivers = ["u*"]\nmodel = "armax"', "naive", head
    )
    Y[:-3].rename_axis("time").to_csv(project.folder / "up.csv")
    project.write(down=2 * Y.shift(1).bfill() + records.ar1(np.random.default_rng(1), 200, 0.1) / 9)
    project.run(DAYS[-4])
    (project.folder / "up.csv").unlink()
    summary = project.run(DAYS[-3])
    assert [(run.series, run.status, run.action) for run in summary.written] == [
        ("up", "failed", ""),
        ("down", "ok", "update"),
    ]
    assert f"its history in the store, up to {DAYS[-4]}, is used" in hook.taken[0]["text"]
    run = {"flow_run_id": {"any_": [str(project.state.state_details.flow_run_id)]}}

    def logs():
        text = str(api("logs/filter", logs=run))
        return "Finished in state Failed" in text and text

    assert "Traceback" not in eventually(logs)


def test_a_run_that_hangs_ends_at_its_time_limit_and_lets_go_of_the_store(duty, hook, monkeypatch):
    duty.set(FLOOD % 99, 'time_limit = "2s"')
    with monkeypatch.context() as patch:
        patch.setattr(forecast, "compute", lambda batch: threading.Event().wait(300))
        with pytest.raises(GaugecastError, match="time_limit"):
            duty.run(DAYS[-4])
    assert "time_limit" in hook.taken[0]["text"]
    duty.set(FLOOD % 99)
    assert duty.run(DAYS[-4]).written


def test_a_cluster_that_loses_its_last_worker_is_done_without(project, monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.setattr(workers, "GRACE_SECONDS", 1)
    options = {"dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(host="127.0.0.1", n_workers=1, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        connect = workers.Workers._connect

        def connect_and_lose_it(self, address):
            connect(self, address)
            cluster.scale(0)
            eventually(lambda: not client.nthreads())

        monkeypatch.setattr(workers.Workers, "_connect", connect_and_lose_it)
        project.configure(model="naive", head=f'dask = "{cluster.scheduler.address}"')
        project.write(a=Y)
        assert [run.ok for run in project.run(DAYS[-1]).written] == [True]


def test_a_renamed_series_is_pointed_out_and_can_be_retired(duty, hook):
    duty.write(b=Y)
    duty.run(DAYS[-4])
    assert 'now has "b"; if it was renamed, run `gaugecast retire a`' in hook.taken[0]["text"]
    assert hook.news() == [("a", "stale", "new")]
    assert "Retired a" in duty.command("retire", "a").output
    duty.write(a=Y, b=Y)
    assert [run.series for run in duty.run(DAYS[-3]).written] == ["b"]
    assert hook.news() == []

    def shown():
        duty.command("report")
        page = (duty.folder / "gaugecast-report/index.html").read_text()
        status = [each["series"] for each in json.loads(duty.command("status", "--json").stdout)]
        exported = duty.command("export", "forecasts").stdout
        return "series/a-" in page, "a" in status, "\na," in exported

    assert shown() == (False, False, False)
    assert set(duty.table("forecasts")["series"]) == {"a", "b"}
    duty.command("retire", "a", "--undo")
    assert shown() == (True, True, True)


def test_outputs_are_written_each_night_and_one_that_fails_is_told(duty, hook):
    outputs = "[[outputs]]\ntable = 'forecasts'\npath = '{}'\n"
    duty.set(FLOOD % 5, outputs.format("data.csv/f.csv") + outputs.format("out/f.parquet"))
    with pytest.raises(GaugecastError, match="the forecasts are stored, but an output failed"):
        duty.run(DAYS[-4])
    assert hook.news() == [("", "failed", "new"), ("a", "threshold", "new")]
    assert os.listdir(duty.folder / "out") == ["f.parquet"]  # noqa: PTH208
    assert pd.read_parquet(duty.folder / "out/f.parquet")["time"].min() == Y.index[-3]
    duty.set(head=outputs.format("data.csv"))
    with pytest.raises(GaugecastError, match="is read as a source"):
        duty.run(DAYS[-3])
