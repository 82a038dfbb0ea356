"""A network from night to night, and its page."""

import numpy as np
import pandas as pd
import pytest

from gaugecast.pipeline import prepare
from tests.analysis.homogenization.test_network import network

pytestmark = pytest.mark.slow


def test_nights_are_calm_until_a_step_appears_and_the_report_shows_it(project, monkeypatch):
    searches = []
    search = prepare.compare_stations
    monkeypatch.setattr(prepare, "compare_stations", lambda own: searches.append(1) or search(own))
    table = network(4, 310).rename(columns={"s3": "<b>s3"})
    table.iloc[:150, 0] -= 1 + 0.8 * np.cos(np.arange(150) * np.pi / 6)
    table.iloc[302:, 1] += 15
    project.configure('homogenize.references = ["*"]\nclean.faults = "off"', "naive")
    project.write(dict(table.items()))

    def night(count):
        return {run.series: run for run in project.run(f"{table.index[count - 1]:%Y-%m}").written}

    night(300)
    first = project.table("prepared", "s0", latest=True)["value"]
    assert {run.action for run in night(301).values()} == {"update"}
    assert len(searches) == 1
    pd.testing.assert_series_equal(
        project.table("prepared", "s0", latest=True)["value"][:300], first
    )
    night(304)
    steps = project.table("ruptures", latest=True).query("kind == 'level'").set_index("series")
    assert steps["status"].to_dict() == {"s0": "corrected", "s1": "provisional"}
    assert "sized again" in night(309)["s0"].reason
    later = project.table("ruptures", latest=True).query("kind == 'level' and corrected")
    assert later["time"].tolist() == steps["time"].tolist()

    differences = project.table("differences", "s1", latest=True)
    assert differences["before"].mean() < -14
    assert abs(differences["after"].mean()) < 0.5
    assert project.command("report").exit_code == 0
    report = project.folder / "gaugecast-report"
    page = (report / "network.html").read_text()
    assert "4 stations compared with neighbours, and 2 steps corrected" in page
    assert "<b>s3" not in page
    assert 'href="network.html"' in (report / "index.html").read_text()
    assert "The trend is" in next(report.glob("series/s0-*.html")).read_text()


def test_filled_values_are_listed_and_never_scored(project):
    table = network(4, 245)
    table.iloc[100:130, 0] = table.iloc[241:243, 0] = np.nan
    project.configure('homogenize.references = ["*"]\nclean.fill = "neighbours"', "naive")
    project.write(dict(table.items()))
    for count in (240, 245):
        project.run(f"{table.index[count - 1]:%Y-%m}")
    gaps = table.index[table["s0"].isna()].tolist()
    assert project.table("prepared", "s0", latest=True).query("filled")["time"].tolist() == gaps
    changes = project.table("changes", "s0", latest=True)
    assert changes[changes["reason"].str.contains("neighbours")]["time"].tolist() == gaps
    scored = project.table("verification", "s0").dropna(subset="actual")["time"]
    assert set(scored) == set(table.index[240:]) - set(gaps)
