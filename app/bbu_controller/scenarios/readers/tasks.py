"""Tasks from a table."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from bbu_controller.errors import InvalidInputError, TooLargeError, quoted, suggestion
from bbu_controller.files.text import Note
from bbu_controller.scenarios.readers.fields import Fields, stop_at
from bbu_controller.scenarios.readers.name_map import FileMap
from bbu_controller.scenarios.readers.names import squash
from bbu_controller.scenarios.readers.table import Row, Table, read_table
from bbu_controller.scenarios.readers.task_columns import MAIN_FIGURES, TASK_COLUMNS
from bbu_controller.scenarios.readers.unexplained import doubt_unexplained
from bbu_controller.scenarios.readers.units import Dimension
from bbu_controller.schemas import TaskReport, validate
from bbu_controller.schemas.limits import MAX_TASKS

QUANTITIES = ("cycles", "bits", "deadline_ms", "max_power_w")

_PER_BIT = "cycles_per_bit"
"""This field replaces `cycles` in a row until its bits are known, which the preset may supply."""
_SIMULATE = "For tasks that arrive over time, use: bbu simulate FILE"


def read_tasks(data: bytes, names: FileMap, encoding: str | None, note: Note) -> Table:
    """Read a table of tasks, in which each row's values are an argument for `task_from`."""
    table, fields = read_table(data, TASK_COLUMNS, names, encoding, note)
    stop_at([*fields.doubts, *doubt_unexplained(fields, MAIN_FIGURES, TASK_COLUMNS, names)])
    if len(table.rows) > MAX_TASKS:
        raise TooLargeError(
            f"{len(table.rows):,} tasks exceed the limit of {MAX_TASKS:,} at once. {_SIMULATE}"
        )
    table.require_unique(
        "ue",
        f"In a Scenario, each UE sends one task. {_SIMULATE} "
        f"(to give each task a UE of its own: {names.flag('ue')})",
    )
    check_tasks(table, fields, names, note)
    if missing := [field for field in QUANTITIES if field not in table.headers]:
        note(f"No column gives {', '.join(missing)}; the preset does.")
    return table


def check_tasks(table: Table, fields: Fields, names: FileMap, note: Note) -> None:
    """Check that each row makes a valid Task. Split its allowed nodes, and mark loads per bit."""
    for field in QUANTITIES:
        table.require(field)
    _drop_shared_names(table, fields, note)
    name = table.headers.get("local_energy_coefficient")
    if name and "local_cpu_hz" not in table.headers:
        note(f"{quoted(name)} counts only where a UE has a processor, and no column gives one.")
    table.require_unique("id", f"To number the tasks, add: {names.flag('id')}")
    loads = fields.sources.get("cycles", ())
    is_per_bit = any(source.dimension is Dimension.WORK_PER_BIT for source in loads)
    for row in table.rows:
        if nodes := row.values.get("allowed_nodes"):
            row.values["allowed_nodes"] = re.split(r"\s*[|;]\s*", nodes)
        if is_per_bit:
            row.values[_PER_BIT] = row.values.pop("cycles")
        _check_ranges(row, table)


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


def _drop_shared_names(table: Table, fields: Fields, note: Note) -> None:
    """Drop an id column whose values repeat: it names kinds or groups of tasks, not tasks."""
    header = table.headers.get("id", "id")
    if squash(header) in ("id", "taskid") or fields.sources["id"][0].is_mapped:
        return
    if len({row.values.get("id") for row in table.rows} - {None}) < len(table.rows):
        note(f"Numbered the tasks, since {quoted(header)} does not tell them all apart.")
        del table.headers["id"]
        for row in table.rows:
            row.values.pop("id", None)


def _check_ranges(row: Row, table: Table) -> None:
    """Validate the row now, while its line is known."""
    defaults = {"id": "-", "ue": "-", **dict.fromkeys([*QUANTITIES, "local_cpu_hz"], 1.0)}
    task = task_from(defaults, row.values)
    task.pop("rrh", None)
    try:
        validate(task, TaskReport)
    except InvalidInputError as error:
        faults = {f.pointer[1:].replace("local/", "local_").split("/")[0]: f for f in error.faults}
        field = "bits" if "bits" in faults else next(iter(faults))  # Cycles may follow from bits.
        header, detail = quoted(table.headers[field]), faults[field].detail
        raise row.fault(f"{header} gives a wrong {field}. {detail}") from None
