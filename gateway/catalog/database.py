"""Runs catalog queries for the event loop: reads on threads, writes in group commits."""

import asyncio
import sqlite3
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError

from gateway.catalog.engine import CONNECTIONS, begin_write, open_engine
from gateway.catalog.migrations import migrate
from gateway.errors import CatalogUnavailable, NoSpace, StoreError
from nodes.errors import StartupError

P = ParamSpec("P")
T = TypeVar("T")
Query = Callable[Concatenate[Connection, P], T]

_BATCH = 64


class _Write(NamedTuple):
    query: Callable[[Connection], Any]
    outcome: asyncio.Future[Any]


class Database:
    def __init__(self, url: str) -> None:
        """Connects, and brings the schema up to date."""
        self.engine = open_engine(url)
        try:
            with self.transaction() as db:
                migrate(db)
        except (StoreError, DBAPIError) as error:
            self.engine.dispose()
            raise StartupError(f"cannot open the catalog: {_first_line(error)}") from error
        self._readers = ThreadPoolExecutor(CONNECTIONS, "catalog-reader")
        self._writer = ThreadPoolExecutor(1, "catalog-writer")
        self._waiting: list[_Write] = []
        self._committer: asyncio.Task[None] | None = None
        self._local = self.engine.connect() if self.engine.dialect.name == "sqlite" else None

    async def read(self, query: Query[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        def run() -> T:
            with _explained(), self.engine.connect() as db:
                return query(db, *args, **kwargs)

        return await asyncio.get_running_loop().run_in_executor(self._readers, run)

    async def lookup(self, query: Query[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        """`read` for a few rows by index. SQLite answers those faster than a thread wakes."""
        if self._local is None:
            return await self.read(query, *args, **kwargs)
        with _explained():
            return query(self._local, *args, **kwargs)

    async def write(self, query: Query[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        """Runs `query` atomically and returns once it is durable.

        Writes that wait together share a transaction. If one of them raises, all are run again
        one by one, so a query must change nothing but the database.
        """
        outcome: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._waiting.append(_Write(lambda db: query(db, *args, **kwargs), outcome))
        if self._committer is None or self._committer.done():
            self._committer = asyncio.create_task(self._commit_waiting())
        return await outcome

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """A blocking write transaction."""
        with _explained(), self.engine.connect() as db:
            try:
                begin_write(db)
                yield db
                db.exec_driver_sql("COMMIT")
            except BaseException:
                if not db.invalidated:
                    with suppress(DBAPIError):
                        db.exec_driver_sql("ROLLBACK")
                raise

    async def close(self) -> None:
        if self._committer is not None:
            await self._committer
        self._readers.shutdown()
        self._writer.shutdown()
        if self._local is not None:
            self._local.close()
        self.engine.dispose()

    async def _commit_waiting(self) -> None:
        loop = asyncio.get_running_loop()
        while self._waiting:
            batch, self._waiting = self._waiting[:_BATCH], self._waiting[_BATCH:]
            results = await loop.run_in_executor(self._writer, self._commit, batch)
            for (_, outcome), result in zip(batch, results, strict=True):
                if outcome.cancelled():
                    continue
                if isinstance(result, Exception):
                    outcome.set_exception(result)
                else:
                    outcome.set_result(result)

    def _commit(self, batch: list[_Write]) -> list[Any]:
        try:
            with self.transaction() as db:
                return [write.query(db) for write in batch]
        except Exception as error:
            # Whether a commit took effect is unknown once the connection is lost.
            if len(batch) == 1 or isinstance(error, CatalogUnavailable):
                return [error] * len(batch)
        return [result for write in batch for result in self._commit([write])]


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except DBAPIError as error:
        if not (
            isinstance(error, OperationalError | InterfaceError) or error.connection_invalidated
        ):
            raise
        full = getattr(error.orig, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
        if full or getattr(error.orig, "sqlstate", None) == "53100":
            raise NoSpace("the disk that holds the catalog is full") from error
        raise CatalogUnavailable(f"the catalog does not answer: {_first_line(error)}") from error


def _first_line(error: Exception) -> str:
    return str(getattr(error, "orig", error)).partition("\n")[0]
