"""The reader of tables of tasks with arrival times, such as request logs."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from bbu_controller.errors import InvalidInputError, check_limit, quoted
from bbu_controller.files.text import Note, ignore
from bbu_controller.scenarios.readers.fields import read_fields, stop_at
from bbu_controller.scenarios.readers.headers import find_header
from bbu_controller.scenarios.readers.name_map import FileMap
from bbu_controller.scenarios.readers.names import Figure, Quantity, Text, squash
from bbu_controller.scenarios.readers.numbers import decimal_mark, to_number
from bbu_controller.scenarios.readers.sheets import read_sheets
from bbu_controller.scenarios.readers.table import Table, read_records, read_table
from bbu_controller.scenarios.readers.task_columns import MAIN_FIGURES, TASK_COLUMNS
from bbu_controller.scenarios.readers.tasks import check_tasks
from bbu_controller.scenarios.readers.timestamps import elapsed_ms
from bbu_controller.scenarios.readers.unexplained import doubt_unexplained
from bbu_controller.scenarios.readers.units import ONE, Dimension
from bbu_controller.schemas.limits import MAX_TRACE_TASKS

_EVENTS = "arrival arrived arrive created creation submit submission generation generated release"
_TIME_NAMES = [
    *(f"{event}{end}" for event in _EVENTS.split() for end in ("", "time", "at", "timestamp")),
    *("timestamp", "datetime", "requesttime", "starttime", "time", "t"),
]
TIME_COLUMNS = (
    Text("timestamp", [*_TIME_NAMES, *(f"{name}utc" for name in _TIME_NAMES)]),
    Text("date", ["date"]),
    Figure(
        "arrival_ms",
        "arrival",
        (Dimension.TIME,),
        [_EVENTS],
        vague="timestamp datetime start time t",
        neutral="at unix epoch",
        unlike="inter interval gap rate service",
        usual_units="s ms us ns",
        typical=1e4,
        has_default=False,
    ),
)
"""The time columns. A header with a unit gives numbers; one without gives timestamps or dates."""
_UNIX_MS = (1e12, 4e12)
"""Unix time from 2001 to 2096. The range is narrow enough to show the unit of a bare number."""
_UNIX_UNITS = {"seconds": 1e3, "milliseconds": 1.0, "microseconds": 1e-3, "nanoseconds": 1e-6}


class Arrivals(NamedTuple):
    table: Table
    """Each row's values are for `task_from`. The earliest `created_ms` is 0."""
    relative_sizes: dict[str, list[float]]
    """For `cycles` or `bits`, this holds each row's value in the named column over its mean."""


def has_arrival_times(data: bytes, names: FileMap, encoding: str | None) -> bool:
    quantities: list[Quantity] = [*TASK_COLUMNS, *TIME_COLUMNS]
    header = find_header(read_sheets(data, encoding, ignore), quantities, names, ignore)
    fields = read_fields(read_records(header, ignore)[0], quantities, names)
    return any(column.field in fields.sources for column in TIME_COLUMNS)


def parse_arrivals(
    data: bytes, size_columns: Mapping[str, str], names: FileMap, encoding: str | None, note: Note
) -> Arrivals:
    """Parse the arrivals. `size_columns` names columns proportional to `cycles` or `bits`."""
    proportional = [
        Figure(
            f"relative {field}",
            f"--{field}-from",
            (Dimension.NUMBER,),
            [],
            whole_names={squash(header): ONE},
        )
        for field, header in size_columns.items()
    ]
    columns = [
        replace(q, has_default=False) if isinstance(q, Figure) and q.field in size_columns else q
        for q in TASK_COLUMNS
    ]
    quantities = [*columns, *TIME_COLUMNS, *proportional]
    table, fields = read_table(data, quantities, names, encoding, note)
    check_limit(len(table.rows), MAX_TRACE_TASKS, "tasks")
    stop_at(fields.doubts)
    times_ms = _times_ms(table, names, note)
    if not size_columns:  # Whoever names such a column knows that sizes are drawn.
        stop_at(doubt_unexplained(fields, MAIN_FIGURES, [*TASK_COLUMNS, *TIME_COLUMNS], names))
    sizes = {field: _relative(table, field, header) for field, header in size_columns.items()}

    task_fields = {column.field for column in TASK_COLUMNS}
    for row in table.rows:
        for field in row.values.keys() - task_fields:
            del row.values[field]
    table.require("ue")
    check_tasks(table, fields, names, note)
    earliest_ms = min(times_ms)
    for row, time_ms in zip(table.rows, times_ms, strict=True):
        row.values["created_ms"] = round(time_ms - earliest_ms, 6)  # This drops rounding noise.
    return Arrivals(table, sizes)


def _times_ms(table: Table, names: FileMap, note: Note) -> list[float]:
    given = [column.field for column in TIME_COLUMNS if column.field in table.headers]
    if not given:
        raise InvalidInputError(
            "Expected a column of arrival times: numbers under a header with their unit, such as "
            'arrival_ms or "Time (s)", or dates and times under timestamp. '
            f"For another name, add: {names.flag('arrival', 'NAME', 's')}"
        )
    if "arrival_ms" in given:
        if unused := [quoted(table.headers[field]) for field in given[:-1]]:
            used = quoted(table.headers["arrival_ms"])
            note(f"Took the arrival times from {used}, and ignored {' and '.join(unused)}.")
        table.require("arrival_ms")
        return [row.values["arrival_ms"] for row in table.rows]

    for field in given:
        table.require(field)
    header, cells = table.headers[given[0]], [row.values[given[0]] for row in table.rows]
    if _is_number(cells[0]):
        return _unix_times_ms(table, cells, header, names, note)
    if "date" in given[1:] and ":" in cells[0][:3]:  # The cell starts with the hour.
        cells = [f"{row.values['date']} {row.values['timestamp']}" for row in table.rows]
    return elapsed_ms(list(zip(table.rows, cells, strict=True)), header)


def _is_number(cell: str) -> bool:
    """Return whether a cell has digits, and none of the separators of a date or a time of day."""
    return any(character.isdigit() for character in cell) and not set(cell[1:]) & set(":/-")


def _unix_times_ms(
    table: Table, cells: list[str], header: str, names: FileMap, note: Note
) -> list[float]:
    """Return the times since the first row, if the unitless numbers are clearly Unix time."""
    mark, numbers = decimal_mark(cells), []
    for row, cell in zip(table.rows, cells, strict=True):
        try:
            numbers.append(to_number(cell, mark or "."))
        except ValueError as error:
            raise row.fault(f"{error} under {quoted(header)}, not {quoted(cell)}.") from None
    for unit, ms in _UNIX_UNITS.items():
        if _UNIX_MS[0] <= min(numbers) * ms and max(numbers) * ms <= _UNIX_MS[1]:
            note(f"Read the numbers under {quoted(header)} as Unix time in {unit}.")
            return [round((number - numbers[0]) * ms, 3) for number in numbers]
    raise InvalidInputError(
        f"The numbers under {quoted(header)} have no unit. "
        f"If they are in s, add: {names.flag('arrival', header, 's')} (other units: ms, us, ns)"
    )


def _relative(table: Table, field: str, header: str) -> list[float]:
    column = f"relative {field}"
    if column not in table.headers:
        raise InvalidInputError(f"No column is called {quoted(header)}.")
    if field in table.headers:
        own = quoted(table.headers[field])
        raise InvalidInputError(f"The column {own} gives {field}, so {quoted(header)} cannot.")
    table.require(column)
    for row in table.rows:
        if (value := row.values[column]) < 0:
            raise row.fault(f"Expected at least 0 under {quoted(header)}, not {value:g}.")
    values = [row.values[column] for row in table.rows]
    if not (mean := math.fsum(value / len(values) for value in values)):
        raise InvalidInputError(f"Every number under {quoted(header)} is 0.")
    return [value / mean for value in values]
