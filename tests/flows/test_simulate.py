import numpy as np
import pandas as pd
import pytest

import gaugecast
from gaugecast.flows.simulate import simulate_flow
from gaugecast.runs import simulation
from gaugecast.store import pruning
from gaugecast.store.locations import Folder
from tests import records

pytestmark = pytest.mark.slow
RIVER = records.river(years=8).round(3)


def test_the_flow_stores_in_pieces_what_the_python_call_gives(project, monkeypatch):
    monkeypatch.setattr(simulation, "PIECE", 2500)
    project.configure(model="naive")
    project.write(river=RIVER, monthly=records.seasonal(0))
    project.run("2000-01-31")
    forecasts = project.table("forecasts")
    summary = project.flow(simulate_flow, years=3, traces=5, seed=2, workers=2)[-1]
    assert "not daily" in summary.failed[0].reason
    assert len(list((project.path / "data/traces").iterdir())) == 3
    pruning.prune(Folder(str(project.path)), 30)
    stored = project.table("traces").pivot(index="time", columns="trace", values="value")
    np.testing.assert_array_equal(stored, gaugecast.simulate_flows(RIVER, 3, 5, 2))
    assert len(project.table("droughts").query("trace == 0")) == len(gaugecast.dry_spells(RIVER))
    assert len(project.table("validation")) > 90
    assert len(project.table("outlooks")) == 12
    assert not project.flow(simulate_flow, years=3, traces=5, seed=2, series=["river"])[-1].written
    assert not project.run("2000-01-31").written
    pd.testing.assert_frame_equal(project.table("forecasts", latest=True), forecasts)


def test_the_command_writes_a_column_for_each_trace_and_a_report(cli, tmp_path, server):
    RIVER.rename_axis("date").to_csv(tmp_path / "weir.csv")
    expected = gaugecast.simulate_flows(RIVER, 2, 3, 1, "published")
    for name, read in (("t.csv", pd.read_csv), ("t.parquet", pd.read_parquet)):
        told = cli(
            "simulate",
            "weir.csv",
            "--years",
            2,
            "--traces",
            3,
            "--seed",
            1,
            "--model",
            "published",
            "-o",
            name,
        ).stderr
        np.testing.assert_allclose(read(tmp_path / name).set_index("time"), expected, rtol=1e-14)
    assert "characteristic low flow" in told
    assert (
        "Flow-duration curve" in next((tmp_path / "gaugecast-report/series").iterdir()).read_text()
    )
    RIVER[:700].rename_axis("date").to_csv(tmp_path / "short.csv")
    assert "too short" in cli("simulate", "short.csv", status=2).stderr
