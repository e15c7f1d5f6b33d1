"""A scenario, or the demo's district, completes a table of arrivals to a trace.

It supplies the network, the channels and the UEs' processors. Its tasks are the models from which
each row takes the fields that it lacks.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from bbu_controller.emulators.demo_network import ROUND_MS
from bbu_controller.errors import InvalidInputError, quoted
from bbu_controller.files.text import Note
from bbu_controller.scenarios.assembly import streams
from bbu_controller.scenarios.readers import counted
from bbu_controller.scenarios.readers.tables.table import Table
from bbu_controller.scenarios.readers.tasks.arrivals import Arrivals
from bbu_controller.scenarios.readers.tasks.task_table import (
    QUANTITIES,
    check_allowed_nodes,
    resolve,
    task_from,
)
from bbu_controller.scenarios.recipe import Recipe
from bbu_controller.schemas import Network, Processor, Scenario, Task, validate
from bbu_controller.simulation.district import TASKS_PER_SECOND, demo_trace
from bbu_controller.simulation.trace import MAX_TIME_MS, Trace, on_transport

_SUPPLIED = ("ue", *QUANTITIES)
"""The fields that a row takes from its model, unless it has them."""
_NO_PROCESSOR = Processor(cpu_hz=0, energy_coefficient=Recipe().local_energy_coefficient[0])
"""A row that gives only the speed of its UE's processor takes this coefficient."""


def complete(
    arrivals: Arrivals, scenario: Scenario | None, transport: Network | None, seed: int, note: Note
) -> Trace:
    """Return a trace of the arrivals. `transport`, if given, replaces the nodes and links."""
    rng, table = streams(seed).tasks, arrivals.table
    source = demo_trace(seed=seed) if scenario is None else scenario
    name = "the demo's district" if scenario is None else "the scenario"
    if not source.tasks:
        raise InvalidInputError("The scenario has no task from which to take the missing fields.")
    network = on_transport(source.network, transport) if transport else source.network
    _note_pace(table, in_district=scenario is None, note=note)
    note(f"Took the {'RRHs' if transport else 'network'} and the channels from {name}.")
    if missing := [field for field in _SUPPLIED if field not in table.headers]:
        alike = " with the nearest deadline" if "deadline_ms" in table.headers else ""
        drawn = [field for field in missing if field != "ue" or "rrh" not in table.headers]
        if drawn:
            note(f"Each task takes {', '.join(drawn)} from a random task of {name}{alike}.")

    check_allowed_nodes(table, [node.id for node in network.nodes])
    resolve(table, "rrh", [rrh.id for rrh in network.rrhs], note)
    _assign_ues(table, source, note)
    processors = {task.ue: task.local for task in source.tasks if task.local}
    tasks = []
    models = _models(table, source.tasks, rng)
    for number, (row, model) in enumerate(zip(table.rows, models, strict=True), 1):
        defaults = {"id": f"task-{number}", **{field: getattr(model, field) for field in missing}}
        processor = processors.get(row.values.get("ue", model.ue), _NO_PROCESSOR)
        tasks.append(task_from(defaults | {f"local_{f}": v for f, v in processor}, row.values))
    for field, factors in arrivals.relative_sizes.items():
        for task, factor in zip(tasks, factors, strict=True):
            task[field] = max(1, round(task[field] * factor))
        column = quoted(table.headers[f"{field}-from"])
        note(f"Scaled those {field} by {column} over its mean: by up to {max(factors):.3g}.")
    document = {"round_ms": ROUND_MS, "network": network, "csi": source.csi, "tasks": tasks}
    return validate(document, Trace)


def _note_pace(table: Table, in_district: bool, note: Note) -> None:
    last = max(table.rows, key=lambda row: row.values["created_ms"])
    if (span_ms := last.values["created_ms"]) > MAX_TIME_MS:
        raise last.fault(f"It arrives over {MAX_TIME_MS:g} ms after the first. Check the unit.")
    tasks = counted(len(table.rows), "task")
    if not span_ms:
        note(f"Read {tasks}, arriving at 0 ms.")
        return
    per_second = 1e3 * len(table.rows) / span_ms
    pace = f"Read {tasks} over {span_ms / 1e3:.6g} s from the first: {per_second:.3g} a second."
    if in_district:
        load = TASKS_PER_SECOND / per_second
        pace += f" A load of {load:.3g} brings that to the demo's {TASKS_PER_SECOND:g}."
    note(pace)


def stays(table: Table) -> list[tuple[str, str | None]]:
    """Return each row's user and the site that it names. With no users, each row is its own."""
    return [(row.values.get("ue", row.place), row.values.get("rrh")) for row in table.rows]


def _assign_ues(table: Table, source: Scenario | Trace, note: Note) -> None:
    """Give each user that the channels do not name a UE, at each site that its tasks name."""
    if table.headers.keys().isdisjoint({"ue", "rrh"}):
        return
    ues = list(dict.fromkeys([*(task.ue for task in source.tasks), *(c.ue for c in source.csi)]))
    by_row = stays(table)
    distinct = dict.fromkeys(by_row)
    users, sites_of = {user for user, _ in distinct}, Counter(u for u, site in distinct if site)
    movers = sum(count > 1 for count in sites_of.values())
    if users <= set(ues):
        if movers:
            note(
                f"Users do not move, but the tasks of {counted(movers, 'user')} name several "
                "sites, and may be lost at a far one. To serve each at its strongest, add: "
                "--map rrh=none"
            )
        return
    homes = {task.ue: task.rrh for task in reversed(source.tasks)}
    turns = {
        site: cycle([ue for ue in ues if site and homes.get(ue) == site] or ues)
        for site in {site for _, site in distinct}
    }
    ue_of = {stay: next(turns[stay[1]]) for stay in distinct}
    for row, stay in zip(table.rows, by_row, strict=True):
        row.values["ue"] = ue_of[stay]
    if "ue" in table.headers:
        dealt = f"{counted(len(users), 'user')} under {quoted(table.headers['ue'])}"
        where = "UEs at the sites that their tasks name" if sites_of else "the network's UEs"
        sharing = ", so some share one" if len(set(ue_of.values())) < len(ue_of) else ""
        note(f"Dealt the {dealt} to {where}{sharing}.")
    if movers:
        note(f"UEs do not move, so {counted(movers, 'user')} got one at each site that tasks name.")


def _models(table: Table, tasks: Sequence[Task], rng: np.random.Generator) -> list[Task]:
    """Return a random task for each row, from those nearest in deadline if the row has one."""
    if "deadline_ms" not in table.headers:
        return [tasks[k] for k in rng.integers(len(tasks), size=len(table.rows))]
    deadlines_ms = np.array([task.deadline_ms for task in tasks])
    models = []
    for row in table.rows:
        gaps = np.abs(deadlines_ms - row.values["deadline_ms"])
        models.append(tasks[rng.choice(np.flatnonzero(gaps == gaps.min()))])
    return models
