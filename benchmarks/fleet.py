"""Nights of a fleet of synthetic monthly series, with `auto`"""

import os
import shutil
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq
from scipy.signal import lfilter

import gaugecast
from benchmarks.bench import Figure, isolated, timed

MONTHS = pd.date_range("2005", periods=181, freq="MS")
FIRST, SECOND, IDLE = "2019-12-31", "2020-01-31", "2020-02-01"


def write(path, count, index=MONTHS, period=12):
    """Each has its own level, season and memory."""
    rng, steps = np.random.default_rng(0), np.arange(len(index))
    columns = {
        f"s{k}": rng.uniform(20, 100)
        + rng.uniform(0, 5) * np.sin(2 * np.pi * steps / period + rng.uniform(0, 6))
        + lfilter([1], [1, -rng.uniform(0, 0.8)], rng.standard_normal(len(steps)))
        for k in range(count)
    }
    table = pd.DataFrame(columns, index.rename("time")).round(3)
    table.melt(var_name="station", ignore_index=False).to_csv(path)
    return table


def nights(path, store, instants, options):
    """The seconds of each night, in this process, whose start-up is left out."""
    from gaugecast.flows.forecast import forecast_flow

    warm = Path(store).with_name("warm")
    write(warm.with_suffix(".csv"), 3)
    for as_of in (FIRST, SECOND):
        forecast_flow(str(warm.with_suffix(".csv")), str(warm), as_of=as_of)
    shutil.rmtree(warm)
    return [
        timed(lambda at=as_of: forecast_flow(path, store, as_of=at, **options))[0]
        for as_of in instants
    ]


def bare(table):
    """The same stages, with no flow, gate or store."""
    from gaugecast.api.inputs import inputs_of
    from gaugecast.config.series import Settings
    from gaugecast.pipeline import stages

    for name in table:
        stages.run(replace(inputs_of(table[name], Settings()), audit=True))


def size(folder):
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


def thousand(bench, count=1000):
    path, given = bench.scratch / "fleet.csv", write(bench.scratch / "fleet.csv", count)[:-1]
    bare(given.iloc[:, :3])
    alone = timed(lambda: bare(given))[0]
    (first, update, idle), _ = isolated(
        nights, path, bench.scratch / "one", [FIRST, SECOND, IDLE], {}
    )
    (two,), _ = isolated(nights, path, bench.scratch / "two", [FIRST], {"workers": 2})
    yield Figure.at_most(
        f"first run of 1,000 ({first:.0f} s): added to the bare computation",
        first / alone - 1,
        0.3,
        "{:.0%}",
    )
    yield Figure.at_least("two workers, times as fast", first / two, 1.6)
    yield Figure.at_most(
        f"a night with one new value each ({update:.1f} s), over the first", update / first, 0.1
    )
    yield Figure.at_most(f"a night with none ({idle:.1f} s), over the first", idle / first, 1 / 30)
    yield with_thresholds(bench, given)
    return update


def with_thresholds(bench, table):
    """The update night again, from the same first run, with a level at each 90th percentile."""
    levels = table.quantile(0.9)
    tables = [f"[series.{name}]\nthresholds.high.above = {level}" for name, level in levels.items()]
    source = '[[sources]]\npath = "fleet.csv"'
    seconds = {}
    for name, parts in (("plain", [source]), ("watched", [source, *tables])):
        config = bench.scratch / f"{name}.toml"
        config.write_text("\n".join(parts))
        store = shutil.copytree(bench.scratch / "two", bench.scratch / name)
        (seconds[name],), _ = isolated(nights, config, store, [SECOND], {})
    watched = gaugecast.Store(store).table("exceedances", latest=True)["series"].nunique()
    times = f"{seconds['watched']:.1f} s against {seconds['plain']:.1f} s"
    what = f"an update night with a threshold on {watched:,} series ({times}), over one without"
    return Figure.at_most(what, seconds["watched"] / seconds["plain"], 2)


def tile(store, copies):
    """Repeat each series of a store under more names, which spares a first run of them all."""
    for file in [*store.glob("commits/*"), *store.glob("data/*/*")]:
        table = pq.read_table(file)
        for copy in range(1, copies):
            own = table.set_column(
                0, "series", pc.binary_join_element_wise(table["series"], str(copy), "-")
            )
            for k, name in enumerate(own.column_names):
                if name == "commit" or name.startswith("rows_"):
                    own = own.set_column(
                        k,
                        name,
                        pc.replace_substring_regex(own[name], r"\b0000(\d{4}-)", rf"000{copy}\1"),
                    )
            pq.write_table(own, file.with_name(f"000{copy}{file.name[4:]}"), compression="zstd")


def ten_thousand(bench, update):
    path, store = bench.scratch / "fleet.csv", bench.scratch / "two"
    tile(store, 10)
    table = pd.read_csv(path)
    copies = [table.assign(station=table["station"] + f"-{copy}") for copy in range(1, 10)]
    pd.concat([table, *copies]).to_csv(path, index=False)
    (large,), megabytes = isolated(nights, path, store, [SECOND], {})
    actions = gaugecast.Store(store).table("runs", latest=True)["action"]
    updated = f"{(actions == 'update').mean():.1%} updates"
    what = f"a night of {len(actions):,} ({large:.0f} s, {updated}), over that of 1,000"
    yield Figure.at_most(what, large / update, 12)
    yield Figure.at_most("its memory, MB", megabytes, 2000, "{:.0f}")


def a_year(bench):
    from gaugecast.flows.backfill import backfill_flow

    days, path, store = (
        pd.date_range("1990", "2020-12-31"),
        bench.scratch / "daily.csv",
        bench.scratch / "daily",
    )
    write(path, 1, days, 365.25)
    instants = [f"{day:%Y-%m-%d}" for day in days[-366:]]
    isolated(nights, path, store, instants[:1], {})
    before = size(store)
    early = np.median(isolated(nights, path, store, instants[1:6], {})[0])
    backfill_flow(instants[6], instants[-6], target=str(path), store=str(store))
    late = np.median(isolated(nights, path, store, instants[-5:], {})[0])
    yield Figure.at_most(
        "30 daily years: the last five of 365 nights, over the first five", late / early, 2
    )
    yield Figure.at_most("KB added a night", (size(store) - before) / 365 / 1000, 50)


@contextmanager
def prefect_server(bench):
    """A quiet local server, which the nights of this process and of its children use."""
    os.environ.update(
        PREFECT_HOME=str(bench.scratch / "prefect"),
        PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL="CRITICAL",
    )
    from gaugecast.flows.runtime.server import own_server, pointing_at

    with own_server() as url, pointing_at(url):
        yield


def run(bench):
    with prefect_server(bench):
        update = yield from thousand(bench)
        yield from a_year(bench)
        yield from ten_thousand(bench, update)
