"""A gauge's members pass down the river, against a real Prefect server."""

import numpy as np
import pandas as pd
import pytest

from tests import records

pytestmark = pytest.mark.slow
RNG = np.random.default_rng(0)
RAIN = records.daily(RNG.gamma(2, 2, 300).round(1))
HEAD = 5 + 2 * RAIN + RNG.normal(0, 0.1, 300)
TOWN = (3 + HEAD + RNG.normal(0, 0.1, 300)).round(2)
DAYS = [f"{day:%Y-%m-%d}" for day in RAIN.index]
CONFIG = """horizon = 2
[series.head]
model = "regression"
drivers = ["rain"]
scenario = "coming.csv"
[series.town]
model = "regression"
drivers = ["head"]
thresholds.flood = { above = 40 }
"""


def issue(project, day, amounts):
    """A member for each amount, for the two days after a night."""
    members = {f"rain_{k}": amount for k, amount in enumerate(amounts, 1)}
    table = pd.DataFrame(members, DAYS[day + 1 : day + 3])
    table.to_csv(project.folder / "coming.csv", index_label="time")


def chance_at_the_town(project, day):
    return project.table("exceedances", "town", as_of=DAYS[day], latest=True)["chance"].iloc[0]


@pytest.mark.parametrize("workers", [1, 2])
def test_rain_in_the_headwaters_shows_at_the_town(project, workers):
    project.configure(CONFIG, "naive")
    project.write(rain=RAIN, head=HEAD, town=TOWN)
    issue(project, 280, [0.0, 1.0, 2.0, 30.0])
    project.run(DAYS[280], workers=workers)
    assert chance_at_the_town(project, 280) == pytest.approx(0.25, abs=0.02)

    issue(project, 280, [0.0, 30.0])
    project.run(DAYS[280], workers=workers)
    assert chance_at_the_town(project, 280) == pytest.approx(0.5, abs=0.02)


def test_the_town_goes_on_without_a_late_gauge_and_says_so(project):
    project.configure(CONFIG, "naive")
    project.write(rain=RAIN, head=HEAD[:278], town=TOWN)
    issue(project, 280, [1.0, 2.0])
    town = next(run for run in project.run(DAYS[280]).written if run.series == "town")
    assert town.ok
    assert f"ends at {DAYS[277]}, before the series" in town.alerts


def test_the_town_goes_on_without_a_gauge_that_failed_and_says_so(project):
    project.configure(CONFIG.replace('"regression"', '"tide"', 1), "naive")
    project.write(rain=RAIN, head=HEAD, town=TOWN)
    issue(project, 280, [1.0, 2.0])
    project.command("run", "--as-of", DAYS[280])
    runs = project.table("runs").set_index("series")
    assert "has no forecast of its own" in runs.loc["town", "alerts"]
    assert len(project.table("forecasts", "town")) == 2
