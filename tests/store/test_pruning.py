import contextlib
import re
import shutil

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import gaugecast
from gaugecast.errors import StoreError
from gaugecast.store import pruning
from gaugecast.store.locations import Folder
from gaugecast.store.tables import TABLES
from tests import records
from tests.conftest import ROOT

pytestmark = pytest.mark.slow
KEPT = [name for name in (*TABLES, "runs") if name not in pruning.BULKY]


def shown(path):
    store = gaugecast.Store(path)
    whole = {name: store.table(name, revisions=True).to_csv() for name in KEPT}
    return whole | {name: store.table(name, latest=True).to_csv() for name in pruning.BULKY}


@pytest.fixture
def aged(project):
    project.configure('refresh.identify = "2mo"')
    project.write(a=records.seasonal(0, 120), b=records.seasonal(1, 120))
    project.backfill("1989-05-31", "1989-11-30", "1mo")
    project.configure('refresh.identify = "2mo"\nlevels = [50]')
    project.run("1989-11-30")
    return project


def test_a_prune_packs_and_thins_and_the_nights_go_on(aged, tmp_path, cli):
    before, twin = shown(aged.path), shutil.copytree(aged.path, tmp_path / "twin")
    (aged.path / "data/forecasts/.cut.part").write_text("half")
    size = sum(file.stat().st_size for file in aged.files())
    cli("prune")
    assert shown(aged.path) == before
    assert len(aged.files()) <= len(TABLES) + 2
    assert sum(file.stat().st_size for file in aged.files()) < size / 2
    assert aged.table("components")["as_of"].nunique() == 2
    assert not list(aged.path.rglob("*.part"))
    for store in (None, str(twin)):
        aged.run("1989-12-31", store=store)
    pruning.prune(Folder(str(aged.path)), 30)
    for name in ("forecasts", "verification"):
        pd.testing.assert_frame_equal(aged.table(name), gaugecast.Store(twin).table(name))
    assert not aged.backfill("1989-06-30", "1989-07-15", "1w")[-1].failed


def test_a_prune_that_is_cut_off_anywhere_loses_nothing(aged, tmp_path):
    class Failing(Folder):
        def delete(self, name):
            if not next(self.left, 0):
                raise KeyboardInterrupt
            super().delete(name)

    before = shown(aged.path)
    for deletions in (0, 3, 8, 11, 17, 30, 50):
        files = Failing(str(shutil.copytree(aged.path, tmp_path / f"cut{deletions}")))
        files.left = iter([1] * deletions)
        with pytest.raises(KeyboardInterrupt):
            pruning.prune(files, 30)
        assert shown(files.root) == before
        pruning.prune(Folder(files.location), 30)
        assert shown(files.root) == before


@pytest.mark.parametrize("which", [0, 3])
def test_the_rows_of_a_lost_commit_outlive_a_prune(aged, which):
    whole = shown(aged.path)
    lost = sorted((aged.path / "commits").iterdir())[which]
    backup = lost.read_bytes()
    lost.unlink()
    observations = aged.table("observations")
    assert f"no file for {lost.name[:8]}" in aged.command("prune").output
    pd.testing.assert_frame_equal(aged.table("observations"), observations)
    lost.write_bytes(backup)
    assert shown(aged.path) == whole


def test_a_prune_removes_nothing_unless_what_it_keeps_reads_the_same(aged, monkeypatch):
    before = shown(aged.path)
    first = sorted((aged.path / "data/forecasts").iterdir())[0]
    aside = first.rename(aged.folder / first.name)
    files = aged.files()
    with pytest.raises(StoreError, match=f"{first.name} is damaged"):
        pruning.prune(Folder(str(aged.path)), 30)
    assert aged.files() == files
    aside.rename(first)
    monkeypatch.setattr(pruning._Pruning, "kept_rows", lambda self, table, rows: rows.slice(1))
    with pytest.raises(StoreError, match="observations could not be packed"):
        pruning.prune(Folder(str(aged.path)), 30)
    assert shown(aged.path) == before


def test_duckdb_reads_the_committed_forecasts_as_the_manual_says(aged):
    query = re.search(r"```sql\n(.*?)```", (ROOT / "docs/store.md").read_text(), re.S)[1]
    first = sorted((aged.path / "data/forecasts").iterdir())[0]
    stray = pd.read_parquet(first).assign(commit="00000099-deadbeef", revision=9)
    pq.write_table(
        pa.Table.from_pandas(stray).cast(pq.read_schema(first)),
        first.with_name("00000099-deadbeef.parquet"),
    )
    columns = ["series", "time", "forecast", "hi_50"]
    for _ in range(2):
        with contextlib.chdir(aged.folder):
            found = duckdb.sql(query).df()
        expected = aged.table("forecasts", latest=True)
        assert found[columns].to_numpy().tolist() == expected[columns].to_numpy().tolist()
        pruning.prune(Folder(str(aged.path)), 30)
