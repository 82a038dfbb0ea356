"""A series written in a random dialect reads back the same, or else with the option asked for."""

import gzip
import os
import random
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from gaugecast.errors import ReadError

SEEDS = range(int(os.environ.get("GAUGECAST_TEST_DIALECTS", 300)))
MOIS = "janvier février mars avril mai juin juillet août septembre octobre novembre décembre"
DAY_FORMS = ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d-%b-%Y", "%d mois %Y")
FORMS = {
    "15min": [f"{day} %H:%M" for day in DAY_FORMS] + ["%Y-%m-%dT%H:%M:%S", "%Y%m%d%H%M"],
    "h": [f"{day} %H:%M:%S" for day in DAY_FORMS] + ["%m/%d/%Y %I:%M %p"],
    "D": [*DAY_FORMS, "%Y%m%d", "%B %d, %Y"],
    "MS": [*DAY_FORMS, "%Y-%m", "%Y%m", "%m/%Y", "%b %Y", "mois %Y"],
    "YS": ["%Y", "%Y-%m-%d"],
}


@dataclass(frozen=True)
class Dialect:
    form: str
    delimiter: str
    decimal: str
    thousands: str
    missing: str
    quoted: bool

    @staticmethod
    def draw(rng, step):
        decimal = rng.choice(".,")
        return Dialect(
            rng.choice(FORMS[step]),
            rng.choice(",;\t| "),
            decimal,
            rng.choice(["", "", " ", "\u00a0", "." if decimal == "," else ","]),
            rng.choice(["", "NA", "NaN", "-9999", "Ice", "#N/A", "-"]),
            rng.random() < 0.2,
        )

    def time(self, time):
        return time.strftime(self.form).replace("mois", MOIS.split()[time.month - 1])

    def number(self, value):
        marks = {ord(","): self.thousands, ord("."): self.decimal}
        return self.missing if np.isnan(value) else f"{value:,.2f}".translate(marks)

    def row(self, cells):
        def needs_quotes(cell):
            return self.quoted or self.delimiter in cell or (self.delimiter == " " and not cell)

        return self.delimiter.join(f'"{cell}"' if needs_quotes(cell) else cell for cell in cells)


def random_series(rng, step):
    start = pd.Timestamp(rng.randint(1900, 2020), rng.randint(1, 12), rng.randint(1, 28))
    index = pd.date_range(start, periods=rng.randint(15, 90), freq=step)
    level, spread = rng.choice([(0, 1), (15, 5), (1500, 400)])
    y = pd.Series([round(rng.gauss(level, spread), 2) for _ in index], index)
    y.iloc[rng.sample(range(len(y)), rng.randint(0, 3))] = np.nan
    return y


def saved(rng, y, dialect):
    header = [rng.choice(["date", "DATE", "Time", "Horodatage"]), rng.choice(["Débit", "level"])]
    rows = [[dialect.time(time), dialect.number(value)] for time, value in y.items()]
    rows = [header, *rows[:: rng.choice([1, 1, -1])]]
    if rng.random() < 0.15:
        rows = rows[1:]
    elif rng.random() < 0.3:
        rows = [row[::-1] for row in rows]
    above = rng.choice([[], [], ["# exported on 2021-03-04", "#"], ["Relevés du pont", ""]])
    below = rng.choice([[], [], ["", "Source: the agency"]])
    end = rng.choice(["\n", "\r\n", "\r"])
    text = end.join([*above, *map(dialect.row, rows), *below]) + rng.choice(["", end])
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"]))
    return gzip.compress(data) if rng.random() < 0.1 else data


@pytest.mark.parametrize("seed", SEEDS)
def test_a_series_reads_back_from_any_dialect(read, seed):
    rng = random.Random(seed)
    step = rng.choice(list(FORMS))
    y, dialect = random_series(rng, step), Dialect.draw(rng, step)
    content = saved(rng, y, dialect)
    try:
        table = read(content)
    except ReadError as error:
        if "set date_order" not in str(error):
            raise
        table = read(content, date_order="mdy" if dialect.form.startswith("%m") else "dmy")
    assert list(table["time"]) == list(y.index), dialect
    np.testing.assert_array_equal(table["value"], y, str(dialect))
