"""The Brier score and reliability, against values worked out by hand."""

import numpy as np
import pytest

import gaugecast
from gaugecast.store.ledger import Ledger
from gaugecast.store.locations import open_files
from gaugecast.store.rows import Rows
from gaugecast.store.runs import Run
from gaugecast.store.writing import Result, commit

DAYS = np.arange("2020-01-01", "2020-01-09", dtype="M8[D]").astype("M8[us]")
# Day 4 was made up. A later step of +100 has moved all these in the prepared record.
RAW = np.array([1.0, 6.0, 2.0, 7.0, 9.0, 1.0])


def issue(ledger, last, chance, chance_by, revision=1):
    times = DAYS[last + 1 : last + 3]
    rows = {
        "threshold": ["flood"] * 2,
        "time": times,
        "lead": [1, 2],
        "chance": chance,
        "chance_by": chance_by,
        "side": ["above"] * 2,
        "level": [5.0] * 2,
    }
    raw = RAW[: last + 1]
    known = DAYS[: last + 1]
    steps = ["rupture"] * len(raw)
    tables = {
        "exceedances": Rows(rows),
        "prepared": Rows({"time": known, "value": raw + 100, "filled": known == DAYS[4]}),
        "changes": Rows(
            {"time": known, "old": raw, "new": raw + 100, "kind": steps, "reason": steps}
        ),
    }
    commit(ledger, [Result(Run("a", DAYS[last + 1], revision, "issued", step="1d"), tables)])


@pytest.fixture
def store(tmp_path):
    ledger = Ledger(open_files(str(tmp_path)), create=True)
    issue(ledger, 0, [0.9, 0.3], [0.9, 1.0])
    issue(ledger, 0, [0.0, 0.0], [0.0, 0.0], revision=2)
    issue(ledger, 1, [0.1, 0.5], [0.1, 0.5])
    issue(ledger, 3, [0.7, 0.1], [0.7, 0.7])
    issue(ledger, 5, [0.5, 0.5], [0.5, 0.5])
    return gaugecast.Store(tmp_path)


def test_the_brier_score_of_what_was_first_issued(store):
    scores = store.table("brier").set_index("lead")
    assert scores["count"].tolist() == [2, 3]
    assert scores["brier"].tolist() == pytest.approx([0.01, (0.09 + 0.25 + 0.01) / 3])
    assert scores["brier_skill"][1] == pytest.approx(1 - 0.01 / 0.25)
    assert scores["count_by"].tolist() == [2, 2]
    assert scores["brier_by"][2] == pytest.approx(0.25 / 2)
    assert store.table("brier", end="2020-01-02")["count"].tolist() == [1]


def test_reliability_by_fifths(store):
    table = store.table("reliability").query("of == 'chance'")
    assert table["bin_low"].tolist() == [0, 0.2, 0.4, 0.8]
    assert table["count"].tolist() == [2, 1, 1, 1]
    assert table["share"].tolist() == [0, 0, 1, 1]


def test_a_store_with_no_threshold_has_empty_scores(tmp_path):
    Ledger(open_files(str(tmp_path)), create=True)
    scores = ("brier", "reliability", "skill", "warnings", "warnings_by_chance", "events")
    for name in ("exceedances", "reviews", "verification", *scores):
        assert gaugecast.Store(tmp_path).table(name, latest=True, start="2020").empty


def test_warnings_of_what_was_first_issued(store):
    """The first flood was warned of. The second could have been only by a forecast that was
    made during the first, which gives no warning. The last warning still runs."""
    (row,) = store.table("warnings").itertuples()
    assert (row.issued_by, row.chance, row.forecasts) == ("issued", 0.2, 4)
    assert (row.hits, row.misses, row.false_alarms, row.out_of_reach) == (1, 0, 0, 1)
    assert (row.notice, row.unjudged) == (1, 1)
    assert store.table("events")["start"].tolist() == [DAYS[1]]
    assert len(store.table("warnings_by_chance")) == 10
    assert store.table("warnings", start="2020-01-03")["forecasts"].tolist() == [3]
