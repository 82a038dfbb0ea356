"""The rows of a SQL query, as a sheet."""

import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue
from urllib.parse import quote

import sqlalchemy

from gaugecast.config.source import Source
from gaugecast.errors import ReadError, UnreachableError
from gaugecast.readers.exceptions import with_retries
from gaugecast.readers.sources.files import check_size
from gaugecast.readers.sources.secrets import expand, hide, shown
from gaugecast.readers.tables.sheet import Sheet, from_records

ROWS_AT_A_TIME = 50_000
_TRANSIENT = re.compile(r"(?i)connect|\blocked\b|\bbusy\b|deadlock|\block (wait|timeout)")
Row = tuple[object, ...]


def _engine(source: Source) -> sqlalchemy.Engine:
    address = expand(source.path)
    try:
        url = sqlalchemy.make_url(address)
    except (sqlalchemy.exc.ArgumentError, ValueError):
        raise ReadError(
            f"{shown(source.path)}: not the URL of a database, such as sqlite:///gauges.db"
        ) from None
    arguments = {}
    if url.get_backend_name() == "sqlite":
        # SQLite gives up on a lock before the query's time is out, so that the error names it.
        arguments["timeout"] = min(source.timeout / 2, 5)
        if url.database and "uri" not in url.query:
            # Read-only, or a mistyped path would create an empty database.
            url = url.set(database=f"file:{quote(url.database)}")
            url = url.update_query_dict({"mode": "ro", "uri": "true"})
    return sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=arguments)


class _Query(threading.Thread):
    """Runs a query aside, since drivers have no time-out in common and some have none at all."""

    def __init__(self, engine: sqlalchemy.Engine, sql: str) -> None:
        super().__init__(daemon=True)
        self.engine = engine
        self.sql = sql
        self.names: list[str] = []
        self.batches: SimpleQueue[list[Row] | Exception | None] = SimpleQueue()
        self.connection: object = None
        self.cancelled = False

    def run(self) -> None:
        try:
            with self.engine.connect() as connection:  # never committed
                self.connection = connection.connection.driver_connection
                options = {"no_parameters": True}
                result = connection.exec_driver_sql(self.sql, execution_options=options)
                self.names = list(result.keys())
                for batch in result.partitions(ROWS_AT_A_TIME):
                    if self.cancelled:
                        break
                    self.batches.put(list(map(tuple, batch)))
            self.batches.put(None)
        except Exception as error:
            self.batches.put(error)

    def results(self, timeout: float) -> Iterator[list[Row]]:
        """Each batch of rows. Raises Empty where the next does not come in time."""
        while (batch := self.batches.get(timeout=timeout)) is not None:
            if isinstance(batch, Exception):
                raise batch
            yield batch

    def cancel(self) -> None:
        """Stop the database's work too, where its driver has a way."""
        self.cancelled = True
        for name in ("interrupt", "cancel"):
            if self.is_alive() and (stop := getattr(self.connection, name, None)):
                with suppress(Exception):  # the connection may have closed meanwhile
                    stop()


def _rows(source: Source, sql: str, cells_before: int) -> tuple[list[str], list[Row]]:
    running = _Query(_engine(source), expand(sql))
    running.start()
    rows: list[Row] = []
    try:
        for batch in running.results(source.timeout):
            rows += batch
            cells = cells_before + len(rows) * len(running.names)
            check_size(shown(source.path), 8 * cells, source, "answers with")
    finally:
        running.cancel()
    return running.names, rows


def _attempt(source: Source, sql: str, cells_before: int) -> tuple[list[str], list[Row]]:
    name = shown(source.path)
    try:
        return _rows(source, sql, cells_before)
    except Empty:
        raise UnreachableError(
            f"{name}: the query gave no answer within {source.timeout:g} s; raise timeout"
        ) from None
    except ImportError as error:
        raise ReadError(f"{name}: the database driver is missing; install {error.name}") from None
    except sqlalchemy.exc.SQLAlchemyError as error:
        cause = hide(str(getattr(error, "orig", None) or error), source.path, sql).split("\n")[0]
        kind = UnreachableError if _TRANSIENT.search(cause) else ReadError
        raise kind(f"{name}: the query failed ({cause})") from None


def query(source: Source, queries: Sequence[str]) -> Sheet:
    """The rows of each query in turn. No error shows the password, or a secret of a query."""
    names: list[str] = []
    rows: list[Row] = []
    for sql in queries:
        attempt = partial(_attempt, source, sql, len(rows) * len(names))
        names, more = with_retries(attempt, source.retries)
        rows += more
    return replace(from_records(shown(source.path), names, rows), notes=["SQL query"])
