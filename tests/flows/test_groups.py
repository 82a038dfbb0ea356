"""The flow runs the pipeline's stages in their order, on groups of series, wave by wave."""

from dataclasses import replace

import pytest

from gaugecast.flows.forecast import compute
from gaugecast.pipeline import stages
from gaugecast.runs.batch import Batch
from tests import records


def test_the_flow_runs_the_stages_of_the_pipeline_in_their_order(monkeypatch):
    seen = []
    monkeypatch.setattr(Batch, "advanced", lambda batch, stage: seen.append(stage) or batch)
    compute(Batch([]))
    assert seen == list(stages.STAGES)


def network(count):
    climate = records.seasonal(0, 120)
    return {f"t{k}": climate + 0.2 * records.seasonal(k + 1, 120) for k in range(count)}


@pytest.mark.slow
def test_a_group_is_not_cut_by_chunks_or_batches(project, monkeypatch):
    monkeypatch.setattr("gaugecast.runs.jobs.MAX_SERIES", 2)
    monkeypatch.setattr("gaugecast.flows.runtime.batching.BUDGET", 0.5)
    groups = []

    def together(group):
        groups.append([series.snapshot.name for series in group])
        return stages.with_neighbours(group)

    monkeypatch.setattr(stages, "HOMOGENIZE", replace(stages.HOMOGENIZE, together=together))
    project.configure('[series."t*"]\nhomogenize.references = ["t*"]', "naive")
    project.write(network(4), lone=records.seasonal(9, 120))
    assert not project.run("1990-01-01").failed
    assert sorted(groups) == [["lone"], ["t0", "t1", "t2", "t3"]]


@pytest.mark.slow
def test_a_member_that_fails_is_left_out_and_the_group_goes_on(project):
    project.configure(
        '[series."t*"]\nhomogenize.references = ["t*"]\n'
        '[series.t3]\nmax = 0\ngates.severity.bounds = "block"',
        "naive",
    )
    project.write(network(4))
    summary = project.run("1990-01-01")
    assert [run.series for run in summary.failed] == ["t3"]
    for run in summary.written:
        assert run.series == "t3" or 'the reference \\"t3\\" is set aside' in run.alerts


@pytest.mark.slow
def test_a_series_is_published_after_those_that_drive_it(project):
    project.configure(
        '[series.a]\nmodel = "armax"\ndrivers = ["b"]\n'
        '[series.b]\nmodel = "armax"\ndrivers = ["c"]',
        "naive",
    )
    project.write({name: records.seasonal(k, 120) for k, name in enumerate("abc")})
    assert [run.series for run in project.run("1990-01-01").written] == ["c", "b", "a"]
