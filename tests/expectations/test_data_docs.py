"""The files of the Data Docs site. No browser opens them, for they load assets from other hosts."""

import json
import re
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pytest

from gaugecast.config.series import GateOptions, Settings
from gaugecast.expectations import homogenize, ingest
from tests.expectations.test_gates import CASES, VALUES, changed, prepared, read
from tests.store.test_formats import SECOND


def subject(folder, name, values=VALUES, **options):
    gates = GateOptions(data_docs=str(folder), **options)
    return replace(read(values=values, min=0, gates=gates), series=name)


def pages(folder):
    """Those that the index links to, which must be all that there are."""
    index = (folder / "index.html").read_text()
    links = {folder / unquote(link) for link in re.findall(r"validations/[^\"']+\.html", index)}
    assert links == set(folder.glob("validations/**/*.html"))
    return {path.stem.rpartition("-")[0]: path.read_text() for path in links}


def test_a_page_shows_its_own_series_last_results(tmp_path):
    faulty = subject(tmp_path, "weir", changed(VALUES, 2, -123.5))
    ingest.GATE.run([subject(tmp_path, "well"), faulty, read()])
    found = pages(tmp_path)
    assert found.keys() == {"well", "weir"}
    assert "-123.5" in found["weir"]
    assert ("Failed" in status(found["weir"]), "Succeeded" in status(found["well"])) == (True, True)
    ingest.GATE.run([subject(tmp_path, "weir")])
    again = pages(tmp_path)
    assert again["well"] == found["well"]
    assert "Succeeded" in status(again["weir"])


def status(page):
    return re.search(r"Status:.{0,200}", page, re.DOTALL)[0]


def test_every_gate_has_a_page(tmp_path):
    options = GateOptions(data_docs=str(tmp_path))
    faults = {module: make(**fault) for module, make, fault, *_ in CASES.values()}
    for module, faulty in faults.items():
        module.GATE.run([replace(faulty, options=options, series=module.GATE.name)])
    found = pages(tmp_path)
    assert found.keys() == {module.GATE.name for module in faults}
    assert all("Failed" in status(page) for page in found.values())


def test_an_update_with_no_new_row_has_a_page(tmp_path):
    options = GateOptions(data_docs=str(tmp_path))
    homogenize.GATE.run([replace(prepared(stored=VALUES), options=options, series="well")])
    assert "Succeeded" in status(pages(tmp_path)["well"])


def test_names_and_flags_stay_text(tmp_path):
    markup = "<img src=x>"
    listed = [{"type": "expect_column_values_to_be_null", "kwargs": {"column": "flag"}}]
    (tmp_path / "suite.json").write_text(json.dumps({"expectations": listed}))
    own = subject(
        tmp_path / "site", f"../{markup}", suites={"ingest": str(tmp_path / "suite.json")}
    )
    table = own.table().assign(flag=markup, value=np.inf)
    ingest.GATE.run([replace(own, table=table.copy)])
    (page,) = pages(tmp_path / "site").values()
    assert "&lt;img src=x&gt;" in page
    assert markup not in page + (tmp_path / "site/index.html").read_text()


def test_a_folder_that_cannot_be_written_stops_no_series(tmp_path, caplog):
    (tmp_path / "file").touch()
    (verdicts,) = ingest.GATE.run([subject(tmp_path / "file", "well")])
    assert all(verdict.success for verdict in verdicts)
    assert f"Data Docs were not written to {tmp_path / 'file'}" in caplog.text


def test_they_are_off_and_in_no_hash_unless_set():
    settings = Settings(gates=GateOptions(max_missing=0.1))
    assert settings.model_dump_json(exclude_defaults=True) == '{"gates":{"max_missing":0.1}}'


@pytest.mark.slow
def test_a_night_writes_them_and_keeps_the_stored_model(tmp_path, server, hook, monkeypatch):
    monkeypatch.setenv("ALERT_URL", hook.url)
    project = SECOND.unpack(tmp_path)
    folder = project.folder / "site"
    with project.config.open("a", encoding="utf-8") as config:
        config.write("[series.rejected]\ngates.data_docs = 'site'\n")
    summary = project.run(SECOND.next_night, series=["rejected", "accepted"])
    assert [run.action for run in summary.written] == ["update", "update"]
    assert pages(folder).keys() == {"rejected"}
    gates = {path.name for path in (folder / "validations").iterdir()}
    assert gates == {"ingest", "homogenize", "forecast"}
