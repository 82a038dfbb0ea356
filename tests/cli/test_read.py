"""`gaugecast read`, and the CSV that every command writes."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from gaugecast.cli.app import app
from gaugecast.exports.csv import write_csv
from tests.readers.tables import dated, lines


def written(table):
    file = io.StringIO()
    write_csv(pd.DataFrame(table), file)
    return list(csv.reader(io.StringIO(file.getvalue())))


def test_an_ambiguous_file_is_refused_until_the_option_is_given(cli, tmp_path):
    (tmp_path / "inflow.csv").write_text(lines("Jour;Débit", "03-04-2018;1 030,5"), "cp1252")
    refused = cli("read", "inflow.csv", status=2)
    assert not refused.stdout
    assert "may be 3 April 2018 or 4 March 2018; set date_order" in refused.stderr
    assert "--set date_order=dmy" in refused.stderr
    done = cli("read", "inflow.csv", "--date-order", "dmy")
    assert done.stdout == lines("series,time,value,flag", "inflow,2018-04-03,1030.5,")
    assert "windows-1252 text, separated by semicolons" in done.stderr


def test_how_a_file_was_read_is_told_after_its_values(tmp_path):
    (tmp_path / "weir.csv").write_text(lines("date,level", "2020-07-01,1.5", "2020-07-02,1.6"))
    printed = CliRunner().invoke(app, ["read", str(tmp_path / "weir.csv")]).output
    assert printed.index("weir,2020-07-02,1.6") < printed.index("separated by commas")


def test_chosen_series_are_printed_with_their_offsets_and_as_text(cli, tmp_path):
    text = dated(["-1.5,7", "-9999,8"], "2020-07-01 10:00", "h", "time,=A1,air")
    (tmp_path / "weir.csv").write_text(text)
    done = cli("read", "weir.csv", "--series", "=*", "--timezone", "Europe/Paris")
    assert done.stdout == lines(
        "series,time,value,flag",
        "'=A1,2020-07-01T10:00:00+02:00,-1.5,",
        "'=A1,2020-07-01T11:00:00+02:00,,missing:-9999",
    )


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "\tA1"])
def test_a_text_that_a_spreadsheet_would_run_stays_text(text):
    rows = written({"series": [text, "a/é", None], text: [-1.5, 2.0, np.nan]})
    assert rows == [["series", f"'{text}"], [f"'{text}", "-1.5"], ["a/é", "2.0"], ["", ""]]


def test_each_series_has_its_own_form_of_time():
    times = np.array(
        ["0622-01-01", "2020-10-25T00", "2020-10-25T01", "2020-01-01T06", "NaT"], "M8[us]"
    )
    zones = [None, "Europe/Paris", "Europe/Paris", None, None]
    assert written({"series": list("abbcc"), "time": times, "zone": zones})[1:] == [
        ["a", "0622-01-01"],
        ["b", "2020-10-25T02:00:00+02:00"],
        ["b", "2020-10-25T02:00:00+01:00"],
        ["c", "2020-01-01T06:00:00"],
        ["c", ""],
    ]
