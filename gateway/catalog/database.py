"""Runs catalog queries for the event loop: reads on threads, writes in group commits."""

import asyncio
import sqlite3
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError

from gateway.catalog import blobs, objects
from gateway.catalog.engine import CONNECTIONS, begin_write, connect_impatiently, open_engine
from gateway.catalog.migrations import migrate
from gateway.errors import CatalogUnavailable, NoSpace, StoreError
from nodes.errors import StartupError

P = ParamSpec("P")
T = TypeVar("T")
Query = Callable[Concatenate[Connection, P], T]

_BATCH = 64
_DISK_FULL, _READ_ONLY = "53100", "25006"

# Writes of a few rows, which SQLite does in less time than passing the GIL to and fro takes.
_BRIEF = (blobs.begin, objects.publish, objects.remove)


class _Write(NamedTuple):
    query: Callable[[Connection], Any]
    brief: bool
    outcome: asyncio.Future[Any]


class _OnLoop(NamedTuple):
    """SQLite connections for the event loop's own thread."""

    reader: Connection
    writer: Connection


class Database:
    def __init__(self, url: str) -> None:
        """Connects, and brings the schema up to date."""
        self.engine = open_engine(url)
        try:
            with self.transaction() as db:
                migrate(db)
        except (StoreError, StartupError, DBAPIError) as error:
            self.engine.dispose()
            cause = error.__cause__ if isinstance(error, CatalogUnavailable) else error
            raise StartupError(f"cannot open the catalog: {_first_line(cause)}") from error
        self._readers = ThreadPoolExecutor(CONNECTIONS, "catalog-reader")
        self._writer = ThreadPoolExecutor(1, "catalog-writer")
        self._waiting: list[_Write] = []
        self._committer: asyncio.Task[None] | None = None
        self._last_outage: CatalogUnavailable | None = None
        self._on_loop = None
        if self.engine.dialect.name == "sqlite":
            self._on_loop = _OnLoop(self.engine.connect(), connect_impatiently(self.engine))

    async def read(self, query: Query[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        outage_before = self._last_outage

        def run() -> T:
            # Otherwise each read in the queue would wait out a timeout of its own.
            if self._last_outage is not outage_before:
                raise CatalogUnavailable(str(self._last_outage))
            try:
                with _explained(), self.engine.connect() as db:
                    return query(db, *args, **kwargs)
            except CatalogUnavailable as error:
                self._last_outage = error
                raise

        return await asyncio.get_running_loop().run_in_executor(self._readers, run)

    async def lookup(self, query: Query[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        """`read` for a few rows by index. SQLite answers those faster than a thread wakes."""
        if self._on_loop is None:
            return await self.read(query, *args, **kwargs)
        try:
            return query(self._on_loop.reader, *args, **kwargs)
        except DBAPIError:
            with _explained():
                raise

    async def write(self, query: Query[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        """Runs `query` atomically and returns once it is durable.

        Writes that wait together share a transaction. If one of them raises, they are run again,
        so a query must change nothing but the database. After CatalogUnavailable it is unknown
        whether the write took effect.
        """
        outcome: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        brief = query in _BRIEF
        self._waiting.append(_Write(lambda db: query(db, *args, **kwargs), brief, outcome))
        if self._committer is None or self._committer.done():
            self._committer = asyncio.create_task(self._commit_waiting())
        return await outcome

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """A blocking write transaction."""
        with _explained(), self.engine.connect() as db, _or_roll_back(db):
            begin_write(db)
            yield db
            db.exec_driver_sql("COMMIT")

    async def close(self) -> None:
        if self._committer is not None:
            await self._committer
        self._readers.shutdown()
        self._writer.shutdown()
        for db in self._on_loop or ():
            db.close()
        self.engine.dispose()

    async def _commit_waiting(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting[:_BATCH], self._waiting[_BATCH:]
            results = await self._commit_on_loop(batch) or await self._commit_on_thread(batch)
            if isinstance(results[-1], CatalogUnavailable):
                results += [results[-1]] * len(self._waiting)
                batch, self._waiting = batch + self._waiting, []
            for write, result in zip(batch, results, strict=True):
                if write.outcome.cancelled():
                    continue
                if isinstance(result, Exception):
                    write.outcome.set_exception(result)
                else:
                    write.outcome.set_result(result)

    async def _commit_on_loop(self, batch: list[_Write]) -> list[Any] | None:
        """Only the wait for the disk goes to a thread. None, with nothing changed, on any hitch."""
        if self._on_loop is None or not all(write.brief for write in batch):
            return None
        db = self._on_loop.writer
        try:
            with _or_roll_back(db):
                begin_write(db)
                results = [write.query(db) for write in batch]
        except Exception:
            return None
        try:
            await asyncio.get_running_loop().run_in_executor(self._writer, _finish, db)
        except Exception as error:
            return [error] * len(batch)
        return results

    async def _commit_on_thread(self, batch: list[_Write]) -> list[Any]:
        return await asyncio.get_running_loop().run_in_executor(self._writer, self._commit, batch)

    def _commit(self, batch: list[_Write]) -> list[Any]:
        if not batch:
            return []
        results: list[Any] = []
        try:
            with self.transaction() as db:
                for write in batch:
                    results.append(write.query(db))
            return results
        except Exception as error:
            culprit = len(results)
            if len(batch) == 1 or culprit == len(batch) or isinstance(error, CatalogUnavailable):
                return [error] * len(batch)
        # It runs again by itself, because its error may rest on writes that were rolled back.
        parts = (batch[:culprit], [batch[culprit]], batch[culprit + 1 :])
        return [result for part in parts for result in self._commit(part)]


def _finish(db: Connection) -> None:
    with _explained(), _or_roll_back(db):
        db.exec_driver_sql("COMMIT")


@contextmanager
def _or_roll_back(db: Connection) -> Iterator[None]:
    try:
        yield
    except BaseException:
        if not db.invalidated:
            with suppress(DBAPIError):
                db.exec_driver_sql("ROLLBACK")
        raise


@contextmanager
def _explained() -> Iterator[None]:
    """Turns the database's own troubles into the store's errors. Faults of ours pass through."""
    try:
        yield
    except DBAPIError as error:
        state = getattr(error.orig, "sqlstate", None) or getattr(error.orig, "sqlite_errorcode", 0)
        if state in (_DISK_FULL, sqlite3.SQLITE_FULL):
            raise NoSpace("the disk that holds the catalog is full") from error
        broken = (
            isinstance(error, OperationalError | InterfaceError) or error.connection_invalidated
        )
        if broken or state == _READ_ONLY:
            raise CatalogUnavailable(f"the catalog is unavailable: {_first_line(error)}") from error
        raise


def _first_line(error: BaseException | None) -> str:
    return str(getattr(error, "orig", error)).partition("\n")[0]
