import numpy as np
import pandas as pd
import pytest

import gaugecast
from gaugecast.errors import GaugecastError
from gaugecast.store.tables import TABLES
from tests import records

pytestmark = pytest.mark.slow
Y = records.seasonal(0)
COLUMNS = ["forecast", "mean", "lo_80", "hi_80", "lo_95", "hi_95"]


def faulty():
    y = records.seasonal(1)
    y.iloc[120:] += 4
    y.iloc[50], y.iloc[80] = np.nan, 90
    return y


@pytest.mark.parametrize("model", ["sarima", "auto"])
def test_the_flow_gives_the_numbers_of_the_python_call_and_fills_the_tables(project, model):
    project.configure(model=model)
    project.write(a=faulty(), b=Y)
    project.run()
    stored = project.table("forecasts", "a").set_index("time")[COLUMNS]
    np.testing.assert_allclose(stored, gaugecast.forecast(faulty(), 12, model), rtol=1e-9)
    assert not [name for name in list(TABLES)[:14] if project.table(name, "a").empty]
    assert set(project.table("tests")["topic"]) == {
        "homogeneity",
        "seasonality",
        "trend",
        "stationarity",
    }
    assert set(project.table("checks")["gate"]) == {
        "ingest",
        "homogenize",
        "seasonality",
        "identify",
        "forecast",
    }
    assert project.state.is_completed()


def test_raw_values_are_kept_and_the_changes_lead_from_them_to_the_prepared_ones(project):
    project.write(a=faulty())
    project.run()
    values = project.table("observations").set_index("time")["value"]
    np.testing.assert_array_equal(values, faulty())
    for change in project.table("changes").itertuples():
        np.testing.assert_equal(values[change.time], change.old)
        values[change.time] = change.new
    np.testing.assert_array_equal(values, project.table("prepared")["value"])


def test_a_rerun_writes_nothing_and_another_config_adds_a_revision(project):
    project.write(a=Y)
    project.run("1999-12-31")
    files = project.files()
    assert len(project.run("1999-12-31").unchanged) == 1
    assert project.files() == files
    project.configure("horizon = 3")
    project.run("1999-12-31")
    assert project.table("forecasts")["revision"].tolist() == [2] * 3
    assert len(project.table("forecasts", revisions=True)) == 15


def test_a_failed_series_is_set_aside_and_keeps_its_last_forecast(project):
    project.write(a=Y[:-1], b=Y[:-1])
    project.run("1999-11-30")
    project.write(a=Y, b=Y, c=Y * np.nan)
    project.configure(
        "[series.b.gates]\nmin_length = 500\nseverity.length = 'block'", source='value = "value"'
    )
    summary = project.run("1999-12-31")
    reasons = {run.series: run.reason for run in summary.failed}
    assert reasons["b"] == "the ingest gate: only 240 values, under the 500 asked for"
    assert "every value is missing" in reasons["c"]
    assert project.state.is_failed()
    latest = project.table("forecasts", latest=True).groupby("series")["time"].min()
    assert latest.to_dict() == {"a": pd.Timestamp("2000-01-01"), "b": pd.Timestamp("1999-12-01")}
    assert len(project.table("observations", "b")) == 240
    assert len(project.run("1999-12-31").failed) == 2


@pytest.mark.parametrize(
    ("as_of", "text", "first"),
    [
        ("1995-06-30", "", "1995-07-01"),
        ("1995-06-29", "", "1995-06-01"),
        ("1995-06-30T12:00", "", "1995-06-01"),
        ("1995-07-09", 'delay = "10d"', "1995-06-01"),
        ("1995-07-10", 'delay = "10d"', "1995-07-01"),
    ],
)
def test_a_month_is_known_once_it_has_ended(project, as_of, text, first):
    project.configure(text, "naive", head='timezone = "Pacific/Auckland"')
    project.write(a=Y)
    project.run(as_of)
    assert project.table("forecasts")["time"].min() == pd.Timestamp(first)


def test_revised_values_are_kept_and_a_past_run_sees_what_was_recorded_then(project):
    project.configure(model="naive")
    project.write(a=Y[:-1])
    project.run("1999-11-30")
    revised = Y.copy()
    revised.iloc[-2] += 1
    project.write(a=revised)
    project.run("1999-12-31")
    versions = project.table("observations").set_index("time").loc["1999-11-01", "value"]
    assert versions.tolist() == [Y.iloc[-2], revised.iloc[-2]]
    assert len(project.table("observations", latest=True)) == 240
    project.configure("horizon = 1", "naive")
    project.run("1999-12-15")
    assert project.table("forecasts", as_of="1999-12-15", latest=True)[
        "forecast"
    ].item() == pytest.approx(Y.iloc[-2])


def test_a_rolling_feed_keeps_its_past_and_warns(project):
    project.write(a=Y[:-1])
    project.run("1999-11-30")
    project.write(a=Y[-24:])
    project.run("1999-12-31")
    assert len(project.table("prepared", latest=True)) == 240
    checks = project.table("checks", latest=True)
    assert checks.loc[~checks["success"], "check"].tolist() == ["history"]


def test_a_deleted_row_is_withdrawn_and_not_lost(project):
    project.configure("clean.max_gap = 0")
    project.write(a=Y)
    project.run("1999-12-31")
    project.write(a=Y.drop(Y.index[100]))
    project.run("2000-01-01")
    assert project.table("prepared", latest=True)["value"].isna().sum() == 1
    assert Y.iloc[100] in project.table("observations")["value"].to_numpy()
    assert len(project.table("observations", latest=True)) == 239


def test_neighbours_named_in_the_config_clear_a_shared_step(project):
    rng, shared = np.random.default_rng(0), faulty().interpolate().clip(upper=30)
    project.write({name: shared + 0.2 * rng.standard_normal(240) for name in "abc"})
    project.configure('[series.a]\nhomogenize.references = "*"')
    project.run(series=["a", "b"])
    steps = project.table("ruptures")
    assert steps.loc[steps["corrected"], "series"].tolist() == ["b"]


def test_one_source_that_fails_does_not_stop_another(project):
    project.write(a=Y)
    project.configure(head='[[sources]]\npath = "absent.csv"')
    summary = project.run()
    assert [(run.series, run.ok) for run in summary.written] == [("absent", False), ("a", True)]


@pytest.mark.parametrize(
    ("parameters", "told"),
    [
        ({"series": ["b"]}, 'no series matches "b"'),
        ({"as_of": "1970-01-01"}, "no series has a value"),
    ],
)
def test_a_run_with_nothing_to_work_on_is_refused(project, parameters, told):
    project.write(a=Y)
    with pytest.raises(GaugecastError, match=told):
        project.run(**parameters)
