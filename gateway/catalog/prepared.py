"""Statements that run for every request or every stripe.

SQLAlchemy spends several times longer on an execution than SQLite does. So for SQLite these
are compiled once and handed straight to the driver. For PostgreSQL, where the round trip
dominates, they run as any other statement.
"""

import sqlite3
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, cast

from sqlalchemy import Connection, Select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.sql.dml import UpdateBase

Values = Mapping[str, Any]
_Row = Sequence[Any]
_Statement = Select[*tuple[Any, ...]] | UpdateBase

_LONGEST_LIST = 32  # Each length of an IN list is a statement of its own.


class Prepared:
    """Takes a statement, or one of the upserts from `engine`."""

    def __init__(self, statement: _Statement | Callable[[Connection], _Statement]) -> None:
        self._statement = statement if callable(statement) else lambda _: statement
        self._by_shape: dict[tuple[str | int, ...], _Compiled] = {}

    def rows(self, db: Connection, values: Values, **lists: Collection[Any]) -> Sequence[_Row]:
        """`lists` fill the statement's IN clauses."""
        lengths, short = [], True
        if lists:
            values = {**values, **{name: list(items) for name, items in lists.items()}}
            lengths = [len(items) for items in lists.values()]
            short = all(0 < length <= _LONGEST_LIST for length in lengths)
        if db.dialect.name != "sqlite" or not short:
            return db.execute(self._statement(db), values).all()
        return self._compiled(db, values, lengths).rows(db, values)

    def run(self, db: Connection, *each: Values) -> int:
        """Runs once for each set of values, and returns how many rows that changed."""
        if not each:
            return 0
        if db.dialect.name != "sqlite":
            return db.execute(self._statement(db), each).rowcount
        return self._compiled(db, each[0]).run(db, each)

    def _compiled(self, db: Connection, values: Values, lengths: Sequence[int] = ()) -> "_Compiled":
        # The names decide which columns an INSERT or an UPDATE sets.
        shape: tuple[str | int, ...] = (*values, *lengths)
        if shape not in self._by_shape:
            self._by_shape[shape] = _Compiled(db, self._statement(db), values)
        return self._by_shape[shape]


class _Compiled:
    def __init__(self, db: Connection, statement: _Statement, example: Values) -> None:
        dialect = db.dialect
        compiled = statement.compile(dialect=dialect, column_keys=list(example))
        binds = [(name, compiled.binds[name]) for name in compiled.positiontup or ()]
        self._lists = {name for name, bind in binds if bind.expanding}
        self._sql = str(compiled)
        if self._lists:
            self._sql = compiled.construct_expanded_state(dict(example)).statement
        self._constants = {name: bind.value for name, bind in binds if not bind.required}
        self._inputs = [
            (name, bind.type.dialect_impl(dialect).bind_processor(dialect)) for name, bind in binds
        ]
        self._outputs = [
            (index, convert)
            for index, column in enumerate(statement.exported_columns)
            if (convert := column.type.dialect_impl(dialect).result_processor(dialect, None))
        ]

    def rows(self, db: Connection, values: Values) -> list[list[Any]]:
        try:
            rows = list(map(list, _driver(db).execute(self._sql, self._bind(values)).fetchall()))
        except sqlite3.Error as error:
            raise self._wrapped(error) from error
        for index, convert in self._outputs:
            for row in rows:
                row[index] = convert(row[index])
        return rows

    def run(self, db: Connection, each: Sequence[Values]) -> int:
        try:
            return _driver(db).executemany(self._sql, map(self._bind, each)).rowcount
        except sqlite3.Error as error:
            raise self._wrapped(error) from error

    def _bind(self, values: Values) -> list[Any]:
        if self._constants:
            values = {**self._constants, **values}
        if self._lists:
            return [
                convert(item) if convert else item
                for name, convert in self._inputs
                for item in (values[name] if name in self._lists else [values[name]])
            ]
        return [
            convert(values[name]) if convert else values[name] for name, convert in self._inputs
        ]

    def _wrapped(self, error: sqlite3.Error) -> Exception:
        return DBAPIError.instance(self._sql, None, error, sqlite3.Error)


def _driver(db: Connection) -> sqlite3.Connection:
    return cast(sqlite3.Connection, db.connection.dbapi_connection)
