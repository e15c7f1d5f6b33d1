"""The statements that write a change's channels, of which there may be 250,000.

SQLite's driver gives up the GIL for each row of a statement, and must then wait to get it back from
any busy thread, while every other pool waits to write. So SQLite gets many rows in one statement.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

from bbu_controller.pool.state import Change
from bbu_controller.store.prepared import Statement

_BATCH_ROWS = 2_000, 50
"""A statement for many rows has one of these numbers of them. SQLite allows it 32,766 values."""

_PUT = (
    "INSERT INTO channels (pool, rrh, ue, reported_ms, channel) VALUES {} "
    "ON CONFLICT (pool, rrh, ue) "
    "DO UPDATE SET reported_ms = excluded.reported_ms, channel = excluded.channel"
)
_FORGET_ONE = "DELETE FROM channels WHERE (pool, rrh, ue) = {}"
# SQLite would answer `(pool, rrh, ue) IN (VALUES ...)` by visiting all of the pool's channels.
_FORGET_MANY = (
    "DELETE FROM channels WHERE rowid IN (SELECT channels.rowid FROM (VALUES {}) "
    "CROSS JOIN channels ON (pool, rrh, ue) = (column1, column2, column3))"
)


def statements(key: int, change: Change, *, is_postgresql: bool) -> list[Statement]:
    """Return the statements, which can be built before it is the pool's turn to write."""
    forgotten = [(key, *pair) for pair in change.forgotten]
    reported = [(key, *entry.pair, entry.reported_ms, entry.json) for entry in change.csi]
    return [
        *_in_batches(_FORGET_ONE, _FORGET_MANY, forgotten, is_postgresql=is_postgresql),
        *_in_batches(_PUT, _PUT, reported, is_postgresql=is_postgresql),
    ]


def _in_batches(
    for_one: str, for_many: str, rows: Sequence[tuple[object, ...]], *, is_postgresql: bool
) -> Iterator[Statement]:
    """Yield full batches, and the rest row by row, so that the driver prepares few statements."""
    if not rows:
        return
    marks = f"({', '.join(['%s' if is_postgresql else '?'] * len(rows[0]))})"
    done = 0
    for size in () if is_postgresql else _BATCH_ROWS:
        if starts := range(done, len(rows) - size + 1, size):
            batches = [tuple(chain.from_iterable(rows[i : i + size])) for i in starts]
            yield Statement(for_many.format(", ".join([marks] * size)), batches)
            done += size * len(starts)
    if done < len(rows):
        yield Statement(for_one.format(marks), rows[done:])
