"""The statements of every report and round, which go straight to the driver.

SQLAlchemy still writes the SQL for each dialect. But its work per execution and per row would cost
more than the database's own, and these statements bind only plain values.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import ClauseElement, Connection

from bbu_controller.store.rows import Values


class Prepared:
    """A statement and its SQL by dialect. Every run must bind the same names."""

    def __init__(self, statement: ClauseElement) -> None:
        self.statement = statement
        self.sql: dict[str, str] = {}


class Statement(NamedTuple):
    """SQL in the driver's own dialect, with the values of each run by position."""

    sql: str
    runs: Sequence[tuple[object, ...]]


class Transaction:
    """The driver's own transaction on a connection, which rolls it back unless it commits."""

    def __init__(self, connection: Connection) -> None:
        self._dialect, self._driver = connection.dialect, connection.connection
        self._cursor = self._driver.cursor()

    def run(self, prepared: Prepared, rows: Sequence[Values]) -> int:
        """Run a statement once per row, and return how many rows of the table were affected."""
        if not rows:
            return 0
        self._cursor.executemany(self._sql(prepared, rows[0]), rows)
        return self._cursor.rowcount

    def run_all(self, statements: Sequence[Statement]) -> None:
        for sql, runs in statements:
            self._cursor.executemany(sql, runs)

    def first(self, prepared: Prepared, values: Values) -> Sequence[Any] | None:
        """Return the row of a query that finds at most one."""
        self._cursor.execute(self._sql(prepared, values), values)
        return next(iter(self._cursor.fetchall()), None)

    def commit(self) -> None:
        self._driver.commit()

    def _sql(self, prepared: Prepared, values: Values) -> str:
        if (sql := prepared.sql.get(self._dialect.name)) is None:
            compiled = prepared.statement.compile(dialect=self._dialect, column_keys=list(values))
            sql = prepared.sql[self._dialect.name] = compiled.string
        return sql
