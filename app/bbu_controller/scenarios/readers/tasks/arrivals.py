"""The reader of tables of tasks with arrival times, such as request logs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from pydantic import NonNegativeFloat

from bbu_controller.errors import InvalidInputError, check_limit, quoted
from bbu_controller.scenarios.readers.context import Context
from bbu_controller.scenarios.readers.names.quantities import Figure, plain_number, squash
from bbu_controller.scenarios.readers.names.units import ONE
from bbu_controller.scenarios.readers.records.reading import Reading
from bbu_controller.scenarios.readers.records.sources import Source
from bbu_controller.scenarios.readers.tables.table import Table, read_table
from bbu_controller.scenarios.readers.tasks.clock import read_arrival_times, set_clock
from bbu_controller.scenarios.readers.tasks.task_table import check_tasks, columns_for, finish_tasks
from bbu_controller.scenarios.readers.tasks.vocabulary import LOAD, SIZE, TASK_COLUMNS, TIME_COLUMNS
from bbu_controller.schemas.limits import MAX_TRACE_TASKS

_MAX_SPREAD_MS = 1e9


@dataclass(frozen=True)
class LogFlags:
    """The flags of `bbu simulate` that only a table of arrivals takes."""

    cycles_from: str | None = None
    bits_from: str | None = None
    spread_ms: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= (self.spread_ms or 0) <= _MAX_SPREAD_MS:
            raise InvalidInputError(f"Expected a --spread-ms of 0 to {_MAX_SPREAD_MS:g}.")

    @property
    def size_columns(self) -> dict[str, str]:
        """The column to which `cycles` or `bits` are proportional."""
        named = {"cycles": self.cycles_from, "bits": self.bits_from}
        return {name: header for name, header in named.items() if header is not None}


class Arrivals(NamedTuple):
    table: Table
    """Each row's values are for `task_from`. The earliest `created_ms` is 0."""
    relative_sizes: Mapping[str, list[float]]
    """For `cycles` or `bits`, this holds each row's value in the named column over its mean."""


def has_arrival_times(data: bytes, context: Context) -> bool:
    reading = read_table(data, [*TASK_COLUMNS, *TIME_COLUMNS], context)
    return any(column.field in reading.sources for column in TIME_COLUMNS)


def read_arrivals(data: bytes, flags: LogFlags, context: Context) -> Arrivals:
    sizes = flags.size_columns
    columns = [_scalable(q, sizes) if isinstance(q, Figure) else q for q in columns_for(context)]
    reading = read_table(data, [*TIME_COLUMNS, *columns], context)
    check_limit(reading.count, MAX_TRACE_TASKS, "tasks")
    for name, header in sizes.items():
        _take_proportional(reading, name, header)
    reading.check_unused()
    read_arrival_times(reading)
    # Whoever names a column of sizes knows that the rest is drawn.
    check_tasks(reading, may_have_symbols=bool(sizes))
    set_clock(reading, flags.spread_ms)

    table, relative_sizes = finish_tasks(reading), {}
    for name, header in sizes.items():
        values = [row.values.pop(f"{name}-from") for row in table.rows]
        if not (mean := math.fsum(value / len(values) for value in values)):
            raise InvalidInputError(f"Every number under {quoted(header)} is 0.")
        relative_sizes[name] = [value / mean for value in values]
    for row in table.rows:
        row.values.pop("date", None)
    return Arrivals(table, relative_sizes)


def _scalable(figure: Figure, sizes: Mapping[str, str]) -> Figure:
    """Return a figure of a log's tasks, whose size and load may also follow any other column."""
    if figure not in (SIZE, LOAD):
        return figure
    alternative = f"--{figure.field}-from NAME for another measure, such as tokens"
    return replace(figure, alternative=alternative, has_default=figure.field not in sizes)


def _take_proportional(reading: Reading, name: str, header: str) -> None:
    """Read the column to which `cycles` or `bits` are proportional, even if it gives more."""
    figure = plain_number(f"{name}-from", "")
    columns = [c for c in reading.records.columns if squash(c.name) == squash(header)]
    if not columns:
        reading.problems.append(f"No column is called {quoted(header)}.")
        reading.templates[name] = f"--{figure.key} NAME"
        return
    if name in reading.sources:
        own = quoted(reading.name_of(name))
        reading.problems.append(f"The column {own} gives {name}, so {quoted(header)} cannot.")
    reading.quantities.append(figure)
    reading.take(figure, *(Source.in_unit(column, ONE) for column in columns))
    reading.require(figure.field)
    reading.require_valid(figure.field, NonNegativeFloat)
