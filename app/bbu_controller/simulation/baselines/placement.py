"""Placement policies: functions that choose among the nodes that can take a task."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random

from bbu_controller.errors import InvalidInputError, quoted
from bbu_controller.schemas import Node, Task


@dataclass(frozen=True)
class Candidate:
    """A node that can finish a task on time, along with all the tasks that it already has.

    Attributes:
        node: The node, with its `id`, `cpu_hz` and `energy_coefficient`.
        path: The node ids of the shortest path from the BBU. Its links can carry the upload.
        delay_ms: The one-way propagation delay of the path, in milliseconds.
        backlog_cycles: The CPU cycles that the node has still to run for its other tasks.
        latency_ms: The milliseconds from the start of the upload until the result is back at the
            BBU, if the node runs at full speed and no later task preempts this one.
        added_energy_j: The joules that the task would add if the node ran all its tasks at the
            least constant speed that meets their deadlines. It is None unless the truth is played.
    """

    node: Node
    path: tuple[str, ...]
    delay_ms: float
    backlog_cycles: float
    latency_ms: float
    added_energy_j: float | None = None


Place = Callable[[Task, Sequence[Candidate]], Candidate | None]
"""A placement policy returns one of a task's candidates (nearest first), or None to reject it."""


def choose(place: Place, task: Task, candidates: Sequence[Candidate]) -> Candidate | None:
    """Return a policy's choice, or None if there is no candidate. A user's policy may err."""
    choice = place(task, list(candidates)) if candidates else None
    if choice is not None and choice not in candidates:
        raise InvalidInputError(
            "Expected the placement function to return one of its candidates or None, "
            f"but for task {quoted(task.id)} it returned {quoted(choice)}."
        )
    return choice


def nearest(task: Task, candidates: Sequence[Candidate]) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.delay_ms)


def farthest(task: Task, candidates: Sequence[Candidate]) -> Candidate:
    """Return the farthest candidate, which leaves the near nodes to urgent tasks yet to come."""
    return max(candidates, key=lambda candidate: candidate.delay_ms)


def least_loaded(task: Task, candidates: Sequence[Candidate]) -> Candidate:
    """Return the candidate that would be the first to clear its backlog at full speed."""
    return min(candidates, key=lambda candidate: candidate.backlog_cycles / candidate.node.cpu_hz)


def least_energy(task: Task, candidates: Sequence[Candidate]) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.added_energy_j or 0.0)


def at_random(task: Task, candidates: Sequence[Candidate]) -> Candidate:
    """Return a random candidate, seeded by the task's id so that results are reproducible."""
    return Random(task.id).choice(candidates)
