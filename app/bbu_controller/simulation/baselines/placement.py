"""Placement policies: functions that choose among the nodes that can take a task."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random

from bbu_controller.schemas import Node, Task


@dataclass(frozen=True)
class Candidate:
    """A node that can finish a task on time, along with all the tasks that it already has."""

    node: Node
    path: tuple[str, ...]
    """The node ids of the shortest path from the BBU. Its links have capacity for the upload."""
    delay_ms: float
    """The one-way propagation delay of the path."""
    backlog_cycles: float
    """The cycles that the node has still to run for its other tasks."""
    latency_ms: float
    """The time from the start of the upload until the result is back, if nothing preempts it."""


Place = Callable[[Task, Sequence[Candidate]], Candidate | None]
"""A placement policy returns one of a task's candidates (nearest first), or None to reject it."""


def nearest(task: Task, candidates: Sequence[Candidate]) -> Candidate:
    return min(candidates, key=lambda candidate: candidate.delay_ms)


def farthest(task: Task, candidates: Sequence[Candidate]) -> Candidate:
    """Return the farthest candidate, which leaves the near nodes to urgent tasks yet to come."""
    return max(candidates, key=lambda candidate: candidate.delay_ms)


def at_random(task: Task, candidates: Sequence[Candidate]) -> Candidate:
    """Return a random candidate, seeded by the task's id so that results are reproducible."""
    return Random(task.id).choice(candidates)
