"""Missing codes, duplicates, labels and derived series, as a file's reader gives them."""

import numpy as np
import pandas as pd
import pytest

from gaugecast.errors import ReadError
from tests.readers.tables import dated, lines, notes, stamps, times, values

CONFLICT = lines("date,q", "2020-01-01,1", "2020-01-02,2", "2020-01-02,4", "2020-01-03,5")


@pytest.mark.parametrize("code", ["-9999", "-99.9", "999.99", "-99999", "9999"])
def test_a_missing_code_is_flagged_and_noted(read, code):
    table = read(dated([7.1, 7.4, code, 8.2]))
    assert values(table) == {"gauge": [7.1, 7.4, None, 8.2]}
    assert table["flag"][2] == f"missing:{code}"
    assert f"{code} stands for a missing value (1)" in notes(table)


def test_each_column_has_its_own_codes(read):
    table = read(dated(["1002,7.1", "999,999", "997,7.4", "1001,7.2"], header="date,hpa,air"))
    assert values(table) == {"hpa": [1002, 999, 997, 1001], "air": [7.1, None, 7.4, 7.2]}


def test_the_user_settles_what_is_a_code(read):
    text = dated([7, -1, 999, "n.r. 2", 8])
    table = read(text, missing=[-1, "n.r. 2"], not_missing=999)
    assert values(table) == {"gauge": [7, None, 999, None, 8]}


def test_a_column_of_nothing_but_a_code_is_no_series(read):
    table = read(dated(["7.1,99.0", "7.4,99.0", "7.2,99.0"], header="date,air,vis"))
    assert values(table) == {"air": [7.1, 7.4, 7.2]}
    assert "left out 1 series with no value: vis" in notes(table)


def test_exact_duplicates_merge_and_a_value_prevails_over_none(read):
    rows = ("2020-01-01,1", "2020-01-02,2", "2020-01-01,1", "2020-01-02,")
    table = read(lines("date,q", *rows), duplicates="error")
    assert values(table) == {"gauge": [1, 2]}
    assert "conflicting" not in notes(table)


@pytest.mark.parametrize(("rule", "kept"), [(None, 4), ("last", 4), ("first", 2), ("mean", 3)])
def test_conflicts_follow_the_rule_and_are_noted(read, rule, kept):
    table = read(CONFLICT, duplicates=rule)
    assert values(table) == {"gauge": [1, kept, 5]}
    assert f"the {rule or 'last'} is kept" in notes(table)


def test_conflicts_may_be_an_error(read):
    with pytest.raises(ReadError, match="2020-01-02T00:00:00 has both 2 and 4"):
        read(CONFLICT, duplicates="error")


@pytest.mark.parametrize("days", [(1, 1, 1), (15, 15, 15), (31, 29, 31), (16, 15, 16)])
def test_a_month_is_labelled_by_its_first_day(read, days):
    table = read(lines("date,q", *(f"2020-0{k}-{day:02},{k}" for k, day in enumerate(days, 1))))
    assert times(table) == stamps("2020-01", "2020-02", "2020-03")


@pytest.mark.parametrize("step", ["15min", "h", "D"])
def test_stamps_a_few_seconds_off_are_put_on_the_grid(read, step):
    grid = pd.date_range("2020-01-01", periods=40, freq=step)
    struck = grid + pd.to_timedelta(np.random.default_rng(0).integers(-3, 4, 40), "s")
    assert times(read(lines("time,q", *(f"{time},1.5" for time in struck)))) == list(grid)


def test_readings_from_before_a_change_of_step_are_kept(read):
    index = pd.date_range("2020-01-01", periods=200, freq="15min")
    index = index.append(pd.date_range("2020-01-03 02:00", periods=120, freq="h"))
    table = read(lines("time,q", *(f"{time},1.5" for time in index)))
    assert times(table) == list(index)
    assert "step 1h" in notes(table)


def test_a_meter_is_differenced_before_it_is_resampled(read):
    text = dated(1000 + 2 * np.arange(73), "2019-12-31 23:00", "h")
    table = read(text, cumulative=True, resample="1d", aggregate="sum")
    assert values(table) == {"gauge": [None, 48, 48, 48]}


def test_a_table_of_waters_is_two_series(read):
    table = read(dated([3.1, 0.2, 3.3, 0.1] * 8, step="373min"))
    assert values(table) == {"gauge.high": [3.1, 3.3] * 8, "gauge.low": [0.2, 0.1] * 8}


def test_the_times_of_waters_are_not_put_on_a_grid(read):
    index = pd.Timestamp("2020") + pd.to_timedelta(np.cumsum([366, 354, 366, 406] * 20), "min")
    table = read(lines("time,h", *(f"{time},{k % 2}.5" for k, time in enumerate(index))))
    assert list(table["time"]) == [*index[1::2], *index[::2]]


def test_waters_are_extracted_from_hourly_levels(read):
    levels = np.round(2 + np.sin(2 * np.pi * np.arange(240) / 12.42), 3)
    found = values(read(dated(levels, step="h"), extremes=True))
    assert found["gauge.high"] == pytest.approx([3] * 19, abs=0.01)
    assert found["gauge.low"] == pytest.approx([1] * 19, abs=0.01)


@pytest.mark.parametrize(("name", "first"), [("index", 0), ("obs", 1), ("t", 1)])
def test_a_count_of_rows_is_not_taken_for_years(read, name, first):
    text = lines(f"{name},value", *(f"{first + k},{k % 7}.5" for k in range(2000)))
    with pytest.raises(ReadError, match="a start and a step"):
        read(text)
    assert list(values(read(text, start="2000-01-01", step="1d"))) == ["gauge"]


@pytest.fixture(scope="module")
def long_text():
    """Over a megabyte, so that its times are parsed with its cells."""
    return dated(np.arange(50_000) % 80 + 0.5, step="min")


@pytest.mark.parametrize("footer", ["", "Total,5\n", ",\n"])
def test_a_long_file_reads_like_a_short_one(read, long_text, footer):
    table = read(long_text + footer)
    assert (table["time"] == pd.date_range("2020-01-01", periods=50_000, freq="min")).all()
    assert (table["value"] == np.arange(50_000) % 80 + 0.5).all()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2020-02-30 00:00:00,1.5", "line 50002.*is not a time"),
        (",1.5", "line 50002.*a value has no time"),
        ("2020-02-04 17:20:00,1,5", "line 50002 has 3 cells"),
        ("2020-02-04 17:20:00+01:00,1.5", "set timezone"),
        ("2200-02-04 17:20:00,1.5", "mend the one that is mistyped"),
    ],
)
def test_a_fault_at_the_end_of_a_long_file_is_found(read, long_text, row, cause):
    with pytest.raises(ReadError, match=cause):
        read(f"{long_text}{row}\n")


def test_a_silent_station_stays_and_a_blank_column_of_remarks_does_not(read):
    table = read(dated(["7.1,3,,", "7.4,4,,", "7.2,5,,"], header="date,up,down,weir,remarks"))
    assert list(values(table)) == ["up", "down", "weir"]
