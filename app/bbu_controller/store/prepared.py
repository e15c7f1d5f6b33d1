"""Writes that go straight to the driver.

SQLAlchemy still writes the SQL for each dialect. But its work per execution and per row would be a
fifth of all that the service adds to a solve, and these statements bind only plain values.
"""

from collections.abc import Sequence
from contextlib import closing

from sqlalchemy import Connection, Delete, Insert, Update

from bbu_controller.store.rows import Values


class Prepared:
    """Every run must bind the same names, within a transaction that has begun."""

    def __init__(self, statement: Insert | Update | Delete) -> None:
        self._statement = statement
        self._sql: dict[str, str] = {}

    def run(self, connection: Connection, rows: Sequence[Values]) -> int:
        """Run once per row, and return how many rows of the table were affected."""
        if not rows:
            return 0
        dialect = connection.dialect
        if dialect.name not in self._sql:
            compiled = self._statement.compile(dialect=dialect, column_keys=list(rows[0]))
            self._sql[dialect.name] = compiled.string
        with closing(connection.connection.cursor()) as cursor:
            cursor.executemany(self._sql[dialect.name], rows)
            return cursor.rowcount
