"""Whatever happens to a run, each series shows its old results or its new ones, whole."""

import os
import resource
import shutil
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest

import gaugecast
from gaugecast.errors import GaugecastError
from gaugecast.store.tables import TABLES
from tests import records
from tests.conftest import ROOT

pytestmark = pytest.mark.slow
FLEET = {name: records.seasonal(seed, 120) for seed, name in enumerate("abc")}
OLD, NEW = "1989-11-30", "1989-12-31"


def state(path):
    store = gaugecast.Store(path)
    return {name: store.table(name, latest=True).to_csv() for name in TABLES}


@pytest.fixture
def nights(project, tmp_path):
    """A store as of the old night, and what it shows before and after the new one."""
    project.write(FLEET)
    project.run(OLD)
    project.configure("horizon = 6")  # so that the new night writes every table
    done = shutil.copytree(project.path, tmp_path / "done")
    project.run(NEW, store=str(done))
    return state(project.path), state(done)


def test_kill_9_at_twenty_moments_of_publishing(project, nights, tmp_path):
    syncs = 2 * len(list((tmp_path / "done").glob("*/**/00000002-*.parquet")))
    moments = [*np.random.default_rng(0).choice(syncs - 2, 18, replace=False), syncs - 2, syncs - 1]
    stores = [shutil.copytree(project.path, tmp_path / f"store-{moment}") for moment in moments]
    killer = [sys.executable, "-m", "tests.flows.killer", project.config, NEW, *stores]
    assert (
        subprocess.run(killer, cwd=ROOT, capture_output=True, text=True, check=True).stdout.split()
        == ["-9"] * 20
    )
    assert [nights.index(state(store)) for store in stores] == [0] * 19 + [1]
    for store in stores:
        project.run(NEW, store=str(store))
        assert state(store) == nights[1]


def command(project, *arguments, **options):
    run = [sys.executable, "-m", "gaugecast", "run", project.config, "--as-of", NEW, *arguments]
    return subprocess.Popen(run, stderr=subprocess.PIPE, text=True, **options)


def test_a_full_disk(project, nights):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))

    run = command(project, preexec_fn=limit, env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"})
    told = run.communicate()[1]
    assert run.returncode == 2
    assert "cannot write" in told
    assert state(project.path) == nights[0]
    assert not list(project.path.rglob("*.part"))
    project.run(NEW)
    assert state(project.path) == nights[1]


def test_two_runs_at_once(project, nights):
    runs = [command(project), command(project)]
    told = sorted("3 unchanged" in run.communicate()[1] for run in runs)
    assert ([run.returncode for run in runs], told) == ([0, 0], [False, True])
    assert state(project.path) == nights[1]


@pytest.fixture
def feed(project):
    """Serves the project's file, misbehaving as `faults` lists, one for each request."""
    faults, asked = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body, fault = (
                (project.folder / "data.csv").read_bytes(),
                faults.pop(0) if faults else "",
            )
            asked.append(fault)
            if fault == "slow":
                return time.sleep(1)
            self.send_response(404 if fault == "gone" else 200)
            half = body[: body.index(b"\n", len(body) // 2) + 1]
            self.send_header("content-length", len(half if fault == "short" else body))
            self.end_headers()
            return self.wfile.write(half if fault in ("cut", "short") else body)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/data.csv"
        project.configure(source="timeout = 0.3\nretries = 1")
        project.config.write_text(project.config.read_text().replace("data.csv", url))
        project.write({name: y[:-1] for name, y in FLEET.items()})
        project.run(OLD)
        project.write(FLEET)
        asked.clear()
        yield faults, asked
        server.shutdown()


def firsts(project):
    return project.table("forecasts", latest=True).groupby("series")["time"].min().dt.month.tolist()


@pytest.mark.parametrize(("fault", "requests"), [("slow", 2), ("cut", 2), ("gone", 1)])
def test_a_source_that_fails_is_asked_again_only_if_that_may_pass(project, feed, fault, requests):
    feed[0].extend([fault] * requests)
    with pytest.raises(GaugecastError, match=r"127\.0\.0\.1"):
        project.run(NEW)
    assert len(feed[1]) == requests
    assert set(project.table("runs", latest=True)["status"]) == {"failed"}
    assert firsts(project) == [12] * 3
    feed[0].extend([fault] * (requests - 1))
    assert not project.run(NEW).failed
    assert firsts(project) == [1] * 3


def test_half_a_file_that_looks_whole_loses_nothing(project, feed):
    feed[0].append("short")
    project.run(NEW)
    assert firsts(project) == [1, 12, 12]
    assert len(project.table("observations", latest=True)) == 3 * 120 - 2
    assert "no longer has" in project.table("runs", "b", latest=True)["alerts"].item()
    project.run(NEW)
    assert firsts(project) == [1] * 3
    pd.testing.assert_series_equal(
        project.table("observations", "b").set_index("time")["value"],
        FLEET["b"],
        check_names=False,
        check_freq=False,
        check_index_type=False,
    )
