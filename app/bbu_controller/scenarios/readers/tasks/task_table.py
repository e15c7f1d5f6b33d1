"""Tasks from a table."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from bbu_controller.errors import TooLargeError, quoted, suggestion
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers import counted
from bbu_controller.scenarios.readers.context import Context
from bbu_controller.scenarios.readers.names.quantities import Quantity, squash
from bbu_controller.scenarios.readers.names.units import Dimension, range_of
from bbu_controller.scenarios.readers.records.reading import Reading
from bbu_controller.scenarios.readers.tables.table import Table, finish, read_table
from bbu_controller.scenarios.readers.tasks.deadlines import check_deadlines
from bbu_controller.scenarios.readers.tasks.vocabulary import (
    COLUMNS_BESIDE_SITES,
    ID,
    MAIN_FIGURES,
    POWER,
    TASK_COLUMNS,
)
from bbu_controller.schemas import Processor, Task
from bbu_controller.schemas.limits import MAX_TASKS

QUANTITIES = ("cycles", "bits", "deadline_ms", "max_power_w")

_PER_BIT = "cycles_per_bit"
"""This field replaces `cycles` in a row until its bits are known, which the preset may supply."""
_SCHEMA = {
    **{field: Task.model_fields[field] for field in ("id", "ue", *QUANTITIES, "weight")},
    **{f"local_{field}": info for field, info in Processor.model_fields.items()},
}
"""The fields of the wire format, whose ranges the values must keep to."""
_RECEIVED_W = 1e-6
"""No UE has a power budget below −30 dBm, and no receiver gets more."""
_SIMULATE = "For tasks that arrive over time, use: bbu simulate FILE"


def columns_for(context: Context) -> Sequence[Quantity]:
    return COLUMNS_BESIDE_SITES if context.has_sites else TASK_COLUMNS


def read_tasks(data: bytes, context: Context) -> Table:
    """Read a table of tasks, in which each row's values are an argument for `task_from`."""
    reading = read_table(data, columns_for(context), context)
    if reading.count > MAX_TASKS:
        raise TooLargeError(
            f"{reading.count:,} tasks exceed the limit of {MAX_TASKS:,} at once. {_SIMULATE}"
        )
    reading.check_unused()
    check_tasks(reading)
    reading.require_unique(
        "ue",
        f"In a Scenario, each UE sends one task. {_SIMULATE} "
        f"(to give each task a UE of its own: {context.names.flag('ue')})",
    )
    table = finish_tasks(reading)
    if missing := [field for field in QUANTITIES if field not in table.headers]:
        context.note(f"No column gives {', '.join(missing)}; the preset does.")
    return table


def check_tasks(reading: Reading, may_have_symbols: bool = False) -> None:
    """Add the problems of a table of tasks to its reading."""
    if reading.source(ID) and squash(reading.name_of("id")) not in ("id", "taskid"):
        reading.release_unless_distinct(ID)  # Names that repeat are those of kinds of tasks.
    watts = reading.values[POWER.field].values()
    if watts and max(watts) < _RECEIVED_W and POWER.field not in reading.mapped:
        name, extent = reading.name_of(POWER.field), range_of(watts, Dimension.POWER)
        reading.ask(f"{quoted(name)} ({extent}) seems to be received, and not sent.", POWER)
        reading.release(POWER)
    for field in ("id", "ue", *QUANTITIES):
        reading.require(field)
    for field, info in _SCHEMA.items():
        reading.require_valid(field, info.rebuild_annotation())
    reading.require_unique("id", f"To number the tasks, add: {reading.context.names.flag('id')}")
    check_deadlines(reading)

    keys = [figure.key for figure in MAIN_FIGURES]
    main = [figure for figure in reading.figures if figure.key in keys]
    if not may_have_symbols:
        reading.check_symbols(main)
    has_numbers = any(column.numbers for column in reading.unused)
    is_headless = reading.records.columns[0].name == "1"
    if not (reading.sources or reading.mapped or reading.problems) and (has_numbers or is_headless):
        reading.ask("No column has a name that is known.", *main)
    for figure in main if reading.templates and has_numbers else ():
        if figure.has_default and reading.lacks(figure):  # So that one answer settles all.
            template = reading.context.names.template(figure)
            reading.templates.setdefault(figure.key, f"optional: {template}")


def finish_tasks(reading: Reading) -> Table:
    """Return the table of a checked reading, with the values that `task_from` takes."""
    table, note = finish(reading), reading.context.note
    loads = reading.sources.get("cycles", ())
    is_per_bit = any(source.dimension is Dimension.WORK_PER_BIT for source in loads)
    for _, values in table.rows:
        if nodes := values.get("allowed_nodes"):
            values["allowed_nodes"] = re.split(r"\s*[|;]\s*", nodes)
        if is_per_bit:
            values[_PER_BIT] = values.pop("cycles")
    if owners := sum(bool(row.values.get("local_cpu_hz")) for row in table.rows):
        note(
            f"{counted(owners, 'task')} may run on the UE's own processor, which the paper's "
            f"methods refuse. To offload all, add: {reading.context.names.flag('local_cpu')}"
        )
    elif name := table.headers.get("local_energy_coefficient"):
        note(f"{quoted(name)} counts only where a UE has a processor, and no column gives one.")
    return table


def task_from(defaults: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of a Task. Both arguments may have `local_cpu_hz` and its coefficient."""
    task = {**defaults, **values}
    if _PER_BIT in task:
        task["cycles"] = float(f"{task.pop(_PER_BIT) * task['bits']:.15g}")
    local = {name: task.pop(f"local_{name}", 0) for name in ("cpu_hz", "energy_coefficient")}
    return task | {"local": local} if local["cpu_hz"] else task


def resolve(table: Table, field: str, known: Sequence[str], note: Note) -> None:
    """Check that the `ue` or `rrh` of each row is known. A bare number is an index into `known`."""
    rows, ids = [row for row in table.rows if field in row.values], set(known)
    names = {row.values[field] for row in rows}
    how_to_ignore = f"To ignore the column, add: --map {field}=none"
    if known and known[0] == f"{field}-1":
        kind = "sites" if field == "rrh" else "users"
        how_to_ignore += f" (if a file of --{kind} has these ids: --map {kind}.id=NAME)"
    if names and not names & ids and all(re.fullmatch("[0-9]{1,9}", name) for name in names):
        first = min(1, *map(int, names))
        note(f"Read the numbers under {quoted(table.headers[field])} as counting from {first}.")
        for row in rows:
            if (index := int(row.values[field]) - first) >= len(known):
                raise row.fault(f"There is no {field.upper()} {row.values[field]}. {how_to_ignore}")
            row.values[field] = known[index]
    for row in rows:
        if (name := row.values[field]) not in ids:
            hint = suggestion(name, known) or f" The first is {quoted(known[0])}."
            raise row.fault(f"No {field.upper()} is called {quoted(name)}.{hint} {how_to_ignore}")


def check_allowed_nodes(table: Table, nodes: Sequence[str]) -> None:
    for row in table.rows:
        for name in row.values.get("allowed_nodes", ()):
            if name not in nodes:
                raise row.fault(f"No node is called {quoted(name)}.{suggestion(name, nodes)}")
