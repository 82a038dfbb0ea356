"""`gaugecast serve`, with its own server, from start to stop."""

import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import sys
from importlib import import_module

import httpx
import pandas as pd
import psutil
import pytest
import yaml
from selenium.common import WebDriverException

from gaugecast.flows.runtime.deployments import deployments
from gaugecast.pipeline.plan import Plan
from gaugecast.report.paths import slug
from tests import records
from tests.conftest import ROOT
from tests.projects import Project, ask, eventually

pytestmark = pytest.mark.slow


@contextlib.contextmanager
def serving(folder, stop=signal.SIGTERM):
    """Gives the UI's address. Afterwards, no process of it is left."""
    log = folder / "serve.log"
    env = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    with log.open("w") as file:
        process = psutil.Popen(
            [sys.executable, "-m", "gaugecast", "serve", "--port", "0"],
            cwd=folder,
            env=env | {"PREFECT_HOME": str(folder.parent / "prefect")},
            stdout=file,
            stderr=subprocess.STDOUT,
        )
    try:
        yield eventually(lambda: re.search(r"UI is at (\S+)", log.read_text()), 240)[1]
    finally:
        children = process.children(recursive=True)
        process.send_signal(stop)
        code = process.wait(90)
        left = psutil.wait_procs(children, 30)[1]
        for each in left:
            each.kill()
    assert (code, left) == (0, []), log.read_text()
    assert "Traceback" not in log.read_text(), log.read_text()


def finished(address, flow, ending="COMPLETED", **wanted):
    state = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}, **wanted}
    found = eventually(
        lambda: ask(
            f"{address}/api", "flow_runs/filter", flows={"name": {"any_": [flow]}}, flow_runs=state
        ),
        240,
    )
    assert found[0]["state_type"] == ending, found[0]["state"]["message"]
    return found[0]


def test_an_empty_store_runs_at_once_and_so_does_the_schedule_and_both_pages_tell(
    tmp_path, browser
):
    project = Project(tmp_path / "harbour")
    project.configure('unit = "m"', head='schedule = "* * * * *"\ntimezone = "-05:00"')
    project.write(north=records.seasonal(0), south=records.seasonal(1))
    with serving(project.folder) as address:
        run = finished(address, "nightly", tags={"is_null_": True})
        assert project.table("runs")["origin"].tolist() == ["issued"] * 2
        report = re.search(r"report is at (\S+)", (project.folder / "serve.log").read_text())[1]
        (project.folder / "gaugecast-report/notes.txt").write_text("private")
        with httpx.Client(base_url=report, trust_env=False) as client:
            assert ">north</a>" in client.get("/").text
            assert [client.get(path).status_code for path in ("/notes.txt", "/series/")] == [
                404
            ] * 2
        browser.get(f"{address}/runs/flow-run/{run['id']}")
        picture = f"forecast-{slug('north')}"
        for tab, words in (
            ("Logs", ["harbour as of", "2 with a newly chosen model"]),
            ("Task Runs", ["identify north and 1 more", "publish north and 1 more"]),
            ("Artifacts", ["gaugecast-summary", picture, "Needs attention: north"]),
        ):

            def shown(tab=tab, words=words):
                # The page may still be being built.
                with contextlib.suppress(WebDriverException, IndexError):
                    browser.find_elements(
                        "xpath", f"//*[self::li or self::button][.='{tab}']"
                    ).pop().click()
                return all(word in browser.find_element("tag name", "body").text for word in words)

            try:
                eventually(shown, 30)
            finally:
                browser.save_screenshot(tmp_path / f"{tab}.png")
        for key, tag in (("gaugecast-summary", "table"), (picture, "img[src^='data:image/png']")):
            found = ask(f"{address}/api", "artifacts/filter", artifacts={"key": {"any_": [key]}})
            browser.get(f"{address}/artifacts/artifact/{found[0]['id']}")
            eventually(lambda tag=tag: browser.find_elements("css selector", tag))
            browser.save_screenshot(tmp_path / f"{key}.png")
        finished(address, "nightly", tags={"all_": ["auto-scheduled"]})


def test_missed_nights_are_caught_up_a_failed_one_is_retried_and_a_backfill_starts(tmp_path, hook):
    project, today = Project(tmp_path / "weir"), pd.Timestamp.now("UTC").floor("D")
    project.configure(model="naive", head=f'schedule = "0 0 * * *"\nwebhook = "{hook.url}"')
    project.write(
        a=records.daily(records.seasonal(0).to_numpy(), today.date() - pd.Timedelta(days=240))
    )
    (project.path / "nights").mkdir(parents=True)
    (project.path / "nights/weir.json").write_text(
        json.dumps({"last": str(today - pd.Timedelta(days=3))})
    )
    with serving(project.folder, signal.SIGINT) as address:
        assert "after 2 missed nights" in finished(address, "nightly")["state"]["message"]
        runs = project.table("runs").sort_values("commit")
        assert (today - runs["as_of"]).dt.days.tolist() == [2, 1, 0]
        assert runs["action"].tolist() == ["identify", "update", "update"]
        # The night once more, as Prefect's Retry does it: without its source, and then with it.
        night = finished(address, "nightly")["id"]
        source = project.folder / "data.csv"
        aside = source.rename(project.folder / "aside.csv")
        for count, ending in ((2, "FAILED"), (3, "COMPLETED")):
            state = {"type": "SCHEDULED", "name": "AwaitingRetry"}
            ask(f"{address}/api", f"flow_runs/{night}/set_state", state=state, force=True)
            assert finished(address, "nightly", ending)["run_count"] == count
            if aside.exists():
                aside.rename(source)
        revisions = project.table("runs", revisions=True).query("as_of == @today")
        assert revisions["status"].tolist() == ["ok", "failed", "ok"]
        assert [body["title"] for body in hook.taken[-2:]] == [
            "weir: 2 new alerts",
            "weir: all clear",
        ]
        assert hook.taken[-1]["link"].startswith("http://127.0.0.1:")
        found = ask(f"{address}/api", "deployments/filter", flows={"name": {"any_": ["backfill"]}})
        day = f"{today - pd.Timedelta(days=20):%Y-%m-%d}"
        ask(
            f"{address}/api",
            f"deployments/{found[0]['id']}/create_flow_run",
            parameters={"start": day, "end": day},
        )
        finished(address, "backfill")
        assert len(project.table("runs")) == 4


def test_a_port_that_is_taken_is_named(tmp_path, cli, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    Project(tmp_path).write(a=records.seasonal(0))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in cli("serve", "--port", taken.getsockname()[1], status=2).stderr


def test_the_parameters_of_every_deployment_fit_its_flow(tmp_path):
    plan = Plan.make(str(Project(tmp_path).config))
    own = deployments(plan, plan.schedule(), {"target": "a", "store": None, "workers": None})
    given = [(each.entrypoint, each.parameters) for each in own]
    pooled = yaml.safe_load((ROOT / "examples/deploy/prefect.yaml").read_text())["deployments"]
    assert [each["entrypoint"].replace(":", ".") for each in pooled] == [name for name, _ in given]
    for entrypoint, parameters in given + [
        (each["entrypoint"], each["parameters"]) for each in pooled
    ]:
        module, name = entrypoint.replace(":", ".").rsplit(".", 1)
        assert set(parameters) <= set(getattr(import_module(module), name).parameters.properties)
