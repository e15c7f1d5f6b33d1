"""A workload over time, and the rounds in which it is played."""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from bbu_controller.errors import InvalidInputError, TooLargeError
from bbu_controller.schemas import Channel, Network, Scenario, Task, validate
from bbu_controller.schemas.base import Consistent, Flaw, dangling, within
from bbu_controller.schemas.limits import MAX_CHANNELS, MAX_TRACE_TASKS
from bbu_controller.schemas.task import task_flaws
from bbu_solver.support.arrays import Floats, Ints

MAX_OPEN_TASKS = 20_000
"""The limit on tasks between arrival and deadline at one instant, as in the service by default."""
MAX_ROUNDS = 1_000_000
"""The limit on rounds with an open task. If all are solved, they take about an hour."""
MAX_TIME_MS = 1e13
"""The latest arrival time. Unix time fits, and is still exact to a few microseconds."""
MIN_ROUND_MS, _MAX_ROUND_MS = 0.01, 1e9
"""The range of the interval between rounds."""
_MIN_LOAD, _MAX_LOAD = 1e-6, 1e6
"""The range of the factor by which a trace is sped up."""


class Trace(Consistent):
    """A network, its channels, and the tasks that arrive in it over time."""

    round_ms: float = Field(ge=MIN_ROUND_MS, le=_MAX_ROUND_MS)
    """The time between two rounds, in milliseconds. Round n is at n times this, from n = 1."""
    network: Network
    """The RRHs, the nodes and the links, as in a Scenario."""
    csi: list[Channel] = Field(max_length=MAX_CHANNELS, fail_fast=True)
    """The channels, as in a Scenario. They are constant, unless a `Truth` makes them fade."""
    tasks: list[Task] = Field(min_length=1, max_length=MAX_TRACE_TASKS, fail_fast=True)
    """The tasks, in any order. A UE may send many. Each has its arrival time in milliseconds as
    `created_ms`, from which its deadline counts, and is reported to the first round from then on.
    """

    def _flaws(self) -> Iterator[Flaw]:
        Scenario(network=self.network, csi=self.csi, tasks=[])  # Checks the channels.
        return within(("tasks",), self._task_flaws())

    def _task_flaws(self) -> Iterator[Flaw]:
        yield from task_flaws(self.tasks, self.network)
        rrhs = dict.fromkeys(rrh.id for rrh in self.network.rrhs)
        for i, task in enumerate(self.tasks):
            if task.created_ms is None or task.created_ms > MAX_TIME_MS:
                yield (i, "created_ms"), f"Expected when the task arrives: 0 to {MAX_TIME_MS:g}."
            if task.running:
                yield (i, "running"), "Expected none: every task of a trace is new."
            if task.rrh is not None and task.rrh not in rrhs:
                yield (i, "rrh"), dangling(task.rrh, "an RRH", rrhs)


def arrival_ms(task: Task) -> float:
    """Return a task's arrival time, which every task of a trace has."""
    return task.created_ms or 0.0


def first_round(task: Task, round_ms: float) -> int:
    """Return the first round that sees a task. Round n is at n times `round_ms`, from n = 1."""
    return max(1, math.ceil(arrival_ms(task) / round_ms))


def with_round_ms(trace: Trace, round_ms: float | None) -> Trace:
    """Return the trace with this interval between rounds, if one is given."""
    if round_ms is None:
        return trace
    if not MIN_ROUND_MS <= round_ms <= _MAX_ROUND_MS:
        expected = f"{MIN_ROUND_MS:g} to {_MAX_ROUND_MS:g} ms"
        raise InvalidInputError(f"Expected {expected} between rounds, not {round_ms:g}.")
    return trace.model_copy(update={"round_ms": round_ms})


def with_transport(trace: Trace, transport: Network | None) -> Trace:
    """Return the trace on the nodes and links of another network, if one is given."""
    if transport is None:
        return trace
    return validate({**dict(trace), "network": on_transport(trace.network, transport)}, type(trace))


def on_transport(network: Network, transport: Network) -> Network:
    """Return a network's radio side on the nodes and links of another."""
    parts = {name: getattr(transport, name) for name in ("bbu_node", "nodes", "links")}
    return network.model_copy(update=parts)


def at_load(trace: Trace, load: float, rounds: int | None = None) -> Trace:
    """Return the trace with arrivals `load` times as fast, cut after `rounds` rounds.

    Both count from the round before the first arrival. Sizes and deadlines stay as they are.
    """
    if not _MIN_LOAD <= load <= _MAX_LOAD:
        raise InvalidInputError(f"Expected a load of {_MIN_LOAD:g} to {_MAX_LOAD:g}, not {load:g}.")
    tasks, idle_rounds = trace.tasks, _idle_rounds(trace)
    if load != 1:
        start_ms = idle_rounds * trace.round_ms
        tasks = [
            task.model_copy(update={"created_ms": start_ms + (arrival_ms(task) - start_ms) / load})
            for task in tasks
        ]
    if rounds is not None:
        tasks = [t for t in tasks if first_round(t, trace.round_ms) <= idle_rounds + rounds]
        if not tasks:
            raise InvalidInputError(f"At load {load:g}, no task arrives within {rounds} round(s).")
    if max(map(arrival_ms, tasks)) > MAX_TIME_MS:
        raise TooLargeError(
            f"At load {load:g}, tasks arrive after the limit of {MAX_TIME_MS:g} ms."
        )
    return trace.model_copy(update={"tasks": tasks})


def from_first_round(trace: Trace) -> Trace:
    """Return the trace on a clock that starts one round before its first task is seen.

    Unix time is exact only to a fraction of a microsecond, which is too coarse to judge a deadline.
    """
    start_ms = _idle_rounds(trace) * trace.round_ms
    tasks = [t.model_copy(update={"created_ms": arrival_ms(t) - start_ms}) for t in trace.tasks]
    return trace.model_copy(update={"tasks": tasks})


def check_playable(trace: Trace) -> None:
    """Refuse a trace that is too crowded or too long, before any of it is played."""
    if (peak := int(_open_tasks(trace)[1].max())) > MAX_OPEN_TASKS:
        raise TooLargeError(
            f"{peak:,} tasks are between their arrival and their deadline at once, and the limit "
            f"is {MAX_OPEN_TASKS:,}. Check the unit of the arrival times, or lower the load."
        )
    if (busy := busy_rounds(trace)) > MAX_ROUNDS:
        raise TooLargeError(
            f"The tasks are open for {busy:,} rounds of {trace.round_ms:g} ms, and the limit is "
            f"{MAX_ROUNDS:,}. Check the unit of the deadlines, or play fewer or longer rounds."
        )


def busy_rounds(trace: Trace) -> int:
    """Return the number of rounds in which some task is between its arrival and its deadline."""
    rounds, open_tasks = _open_tasks(trace)
    return int(np.diff(rounds) @ (open_tasks[:-1] > 0))


def _open_tasks(trace: Trace) -> tuple[Floats, Ints]:
    """Return the rounds in which a task opens or closes, in order, and the count after each."""
    opens = np.array([first_round(task, trace.round_ms) for task in trace.tasks], float)
    due_ms = np.array([arrival_ms(task) + task.deadline_ms for task in trace.tasks])
    closes = np.maximum(np.ceil(due_ms / trace.round_ms), opens + 1)
    rounds = np.append(closes, opens)
    order = np.argsort(rounds, kind="stable")
    return rounds[order], np.cumsum(np.where(order < len(closes), -1, 1))


def _idle_rounds(trace: Trace) -> int:
    """Return the number of rounds before the first that sees a task."""
    return min(first_round(task, trace.round_ms) for task in trace.tasks) - 1
