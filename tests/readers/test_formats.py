"""Workbooks, Parquet, JSON, archives, globs and SQL, and the limits on their size."""

import datetime
import gzip
import io
import json
import sqlite3
import struct
import zipfile
from contextlib import closing

import openpyxl
import pandas as pd
import pytest

import gaugecast
from gaugecast.errors import ReadError
from gaugecast.readers.sources.files import stem
from tests.readers.tables import dated, lines, notes, stamps, times, values

DAYS = ["2020-01-13", "2020-01-14", "2020-01-15"]
LEVELS = [1.5, 2.25, -3.0]
PAIRS = list(zip(DAYS, LEVELS, strict=True))
RECORDS = [{"date": day, "level": level} for day, level in PAIRS]
FRAME = pd.DataFrame({"date": pd.to_datetime(DAYS), "level": LEVELS})
TEXT = dated(LEVELS, DAYS[0]).encode()
CELLS = [["date", "level"], *([datetime.date.fromisoformat(day), level] for day, level in PAIRS)]


def xlsx(**sheets):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def xls(rows):
    """One sheet of BIFF8 records, as the only stream of a compound file."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def begin(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def cell(row, column, value):
        place = struct.pack("<HHH", row, column, 0)
        if isinstance(value, str):
            return record(0x204, place + struct.pack("<HB", len(value), 0) + value.encode())
        return record(0x203, place + struct.pack("<d", value))

    def entry(name, kind, child, start, size):
        spelt = f"{name}\0".encode("utf-16-le")
        return struct.pack(
            "<64sHBBiii36xiQ", spelt, len(spelt), kind, 1, -1, -1, child, start, size
        )

    cells = [cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row)]
    book = begin(5) + record(0x85, struct.pack("<IHBB4s", 40, 0, 4, 0, b"data")) + record(10)
    stream = (book + begin(16) + b"".join(cells) + record(10)).ljust(4096, b"\0")
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H6x10i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    chains = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return (
        header.ljust(512, b"\xff") + chains.ljust(512, b"\xff") + folder.ljust(512, b"\0") + stream
    )


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


SAME_SERIES = {
    "xlsx": xlsx(data=CELLS),
    "xlsx with a title and a margin": xlsx(data=[["Levels"], [], *([None, *row] for row in CELLS)]),
    "xlsx after a sheet of prose": xlsx(about=[["Levels at the bridge"]], data=CELLS),
    "xls": xls([["date", "level"], *([43843 + k, level] for k, level in enumerate(LEVELS))]),
    "Parquet": FRAME.to_parquet(),
    "Parquet with an index": FRAME.set_index("date").rename_axis(None).to_parquet(),
    "Parquet of text": FRAME.astype(str).to_parquet(),
    "JSON records": json.dumps(RECORDS),
    "JSON lines": lines(*map(json.dumps, RECORDS)),
    "JSON in an envelope": json.dumps({"count": 3, "result": {"data": RECORDS}}),
    "JSON rows": json.dumps(PAIRS),
    "JSON columns": json.dumps({"date": DAYS, "level": LEVELS}),
    "JSON by time": json.dumps(dict(PAIRS)),
    "JSON names and rows": json.dumps({"columns": ["date", "level"], "data": PAIRS}),
    "gzip": gzip.compress(TEXT),
    "gzip files end to end": gzip.compress(TEXT[:30]) + gzip.compress(TEXT[30:]),
    "zip": zipped({"README.txt": "Levels", "__MACOSX/._a.csv": b"\0\5", "a.csv": TEXT}),
    "zip of a workbook": zipped({"a.xlsx": xlsx(data=CELLS)}),
}


@pytest.mark.parametrize("content", SAME_SERIES.values(), ids=SAME_SERIES)
def test_a_container_is_told_by_its_content(read, content):
    table = read(content, "gauge.dat")
    assert values(table) == {"gauge": LEVELS}
    assert times(table) == stamps(*DAYS)


def test_two_sheets_of_data_are_not_chosen_between(read):
    book = xlsx(upstream=CELLS, downstream=[*CELLS[:3], [CELLS[3][0], 7]])
    with pytest.raises(ReadError, match="upstream, downstream all hold data; set sheet"):
        read(book)
    assert values(read(book, sheet="downstream")) == {"gauge": [1.5, 2.25, 7]}
    with pytest.raises(ReadError, match='no sheet "weir"; it has upstream, downstream'):
        read(book, sheet="weir")


def test_parquet_keeps_its_zone_and_its_single_precision(read):
    hours = pd.date_range("2020-07-01", periods=3, freq="h", tz="Europe/Paris")
    levels = pd.Series([0.1, 0.2, 0.3], dtype="float32")
    table = read(pd.DataFrame({"time": hours, "level": levels}).to_parquet())
    assert values(table) == {"gauge": [0.1, 0.2, 0.3]}
    assert times(table) == list(hours)
    assert str(table["time"].dt.tz) == "Europe/Paris"


def test_water_services_gives_a_series_for_each_site_and_parameter(read):
    def block(parameter, *readings):
        points = [
            {"value": value, "qualifiers": ["P"], "dateTime": f"2020-01-13T0{k}:00:00.000-05:00"}
            for k, value in enumerate(readings)
        ]
        return {
            "name": f"USGS:0123:{parameter}:00000",
            "sourceInfo": {"siteCode": [{"value": "0123"}]},
            "variable": {"unit": {"unitCode": "ft"}, "noDataValue": -999999.0},
            "values": [{"value": points}],
        }

    blocks = [block("00060", "10", "-999999", "12"), block("00065", "1.5", "1.6", "1.7")]
    table = read(json.dumps({"value": {"timeSeries": blocks}}))
    assert values(table) == {"0123.00060": [10, None, 12], "0123.00065": [1.5, 1.6, 1.7]}
    assert times(table)[0] == pd.Timestamp("2020-01-13T05:00Z")
    assert set(table["flag"]) == {"P"}


@pytest.mark.parametrize("kind", ["xlsx", "xls", "Parquet", "JSON records", "gzip", "zip"])
def test_a_container_cut_short_is_refused(read, kind):
    content = SAME_SERIES[kind]
    with pytest.raises(ReadError, match=r"^gauge\.csv: .*(cut short|damaged)"):
        read(content[: len(content) // 4])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({}), "holds no data file"),
        (gzip.compress(b""), "the file is empty"),
        (xlsx(data=[]), "no rows"),
        (FRAME[:0].to_parquet(), "no rows"),
        ("[]", "no list of records"),
        ('{"value": {"timeSeries": []}}', "no rows"),
        (zipped({"a": zipped({"b": zipped({"c": gzip.compress(TEXT)})})}), "nested too deep"),
    ],
    ids=["zip", "gzip", "xlsx", "Parquet", "JSON", "WaterServices", "nested"],
)
def test_a_container_with_nothing_to_read_is_refused(read, content, cause):
    with pytest.raises(ReadError, match=cause):
        read(content)


LONG = TEXT + b"\n" * 200_000


@pytest.mark.parametrize(
    ("content", "verb"),
    [
        (LONG, "is"),
        (gzip.compress(LONG), "unpacks to"),
        (zipped({"a.csv": LONG}), "unpacks to"),
        (zipped({name: gzip.compress(LONG[:60_000]) for name in "abc"}), "unpacks to"),
        (FRAME.loc[[0] * 20_000].reset_index(drop=True).to_parquet(), "unpacks to"),
    ],
    ids=["text", "gzip", "zip", "many gzip files in a zip", "Parquet"],
)
def test_the_size_is_limited_packed_or_unpacked(read, content, verb):
    with pytest.raises(ReadError, match=rf"{verb} over the limit of 0\.1 MB.*raise max_megabytes"):
        read(content, max_megabytes=0.1)
    assert values(read(content, max_megabytes=1))["gauge"][0] == 1.5


def test_overlapping_files_join_and_the_later_prevails(tmp_path):
    (tmp_path / "weir_9.csv").write_text(dated([1, 2, 3], "2020-01-01"))
    (tmp_path / "weir_10.csv").write_text(dated([2, 3.5, 4], "2020-01-02", header="Date,Level"))
    table = gaugecast.read(tmp_path / "weir_*.csv")
    assert values(table) == {"weir": [1, 2, 3.5, 4]}
    assert "2 files, joined" in notes(table)
    assert "the last is kept (1)" in notes(table)


def test_files_of_one_station_each_stay_apart(tmp_path):
    for id in ("007", "010"):
        (tmp_path / f"{id}.csv").write_text(dated([f"{id},{id}.5"] * 2, header="date,station,q"))
    assert values(gaugecast.read(tmp_path / "*.csv")) == {"007": [7.5] * 2, "010": [10.5] * 2}


def test_files_in_different_units_are_not_joined(tmp_path):
    (tmp_path / "a.csv").write_text(lines("date,level", "UTC,m", "2020-01-01,1", "2020-01-02,2"))
    (tmp_path / "b.csv").write_text(lines("date,level", "UTC,cm", "2020-01-03,300"))
    with pytest.raises(ReadError, match=r"a\.csv is in m and b\.csv is in cm"):
        gaugecast.read(tmp_path / "*.csv")


@pytest.mark.parametrize(
    ("path", "cause"), [("a.csv", "no such file"), ("*.csv", "no file matches"), ("", "a folder")]
)
def test_a_path_with_no_file_is_refused(tmp_path, path, cause):
    with pytest.raises(ReadError, match=cause):
        gaugecast.read(tmp_path / path)


@pytest.mark.parametrize(
    "path", ["a/weir.csv.gz", "a/weir_2020-*.csv", "weir/*.csv", "http://127.0.0.1/weir.csv?k=a.b"]
)
def test_a_source_is_named_without_endings_or_wildcards(path):
    assert stem(path) == "weir"


@pytest.fixture
def database(tmp_path):
    with closing(sqlite3.connect(tmp_path / "gauges.db")) as connection, connection:
        connection.execute("create table levels (station text, day text, level real)")
        rows = [(id, *pair) for id in ("007", "010") for pair in [*PAIRS, ("2020-01-16", None)]]
        connection.executemany("insert into levels values (?, ?, ?)", rows)
    return f"sqlite:///{tmp_path}/gauges.db"


def test_a_query_is_read_like_a_file(database):
    table = gaugecast.read(database, sql="select * from levels where day like '2020%'")
    assert values(table) == {"007": [*LEVELS, None], "010": [*LEVELS, None]}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "for a database, set sql"),
        ({"sql": "select * from flows"}, "no such table: flows"),
        ({"sql": "select * from levels where 0"}, "no rows"),
        ({"sql": "delete from levels"}, "readonly"),
        ({"sql": "select * from levels", "max_megabytes": 1e-4}, "over the limit"),
    ],
)
def test_a_query_that_fails_says_why(database, options, cause):
    with pytest.raises(ReadError, match=cause):
        gaugecast.read(database, **options)


def test_a_mistyped_database_is_not_created(tmp_path):
    with pytest.raises(ReadError, match="unable to open"):
        gaugecast.read(f"sqlite:///{tmp_path}/typo.db", sql="select 1")
    assert not list(tmp_path.iterdir())


def test_a_secret_of_a_query_stays_out_of_its_error(database, monkeypatch):
    monkeypatch.setenv("KEY", "s3cret")
    with pytest.raises(ReadError, match=r"no such column: \*\*\*"):
        gaugecast.read(database, sql="select ${KEY} from levels")


@pytest.mark.parametrize("frame", ["// exported\n%s", "# a\r\n# b\r\n%s", "```json\n%s\n```\n"])
def test_json_is_read_past_comment_lines_and_fences(read, frame):
    rows = [{"time": f"2024-01-0{day}", "value": day + 0.5} for day in (1, 2, 3)]
    for indent in (None, 2):
        found = read(frame % json.dumps(rows, indent=indent), "gauge.json")
        assert values(found) == {"gauge": [1.5, 2.5, 3.5]}
