"""The tasks that a pool has received lately, from which it forecasts its load."""

import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bbu_controller.schemas import Task
from bbu_controller.schemas.limits import MIN_AMOUNT
from bbu_solver.support.arrays import Floats

KEPT_ARRIVALS = 256
"""This many arrivals tell the load to about 6%, and are few enough to store with every round."""

_FIGURES = struct.Struct("7d")
"""The first fields of an `Arrival`, which are its numbers."""
NUMBER, NEEDS_NODE, RECEIVED_MS = range(3)
"""The first columns of `Arrivals.figures`."""


class Arrival(NamedTuple):
    """A task as the pool received it."""

    number: int
    needs_node: bool
    """The task adds to the nodes' load: it had not expired, has CSI and does not fit on its UE."""
    received_ms: float
    cycles: float
    bits: float
    deadline_ms: float
    """The time that was left until the deadline."""
    weight: float
    ue: str
    allowed_nodes: tuple[str, ...] | None


def arrival(number: int, task: Task, now_ms: float, cycles: float) -> Arrival:
    left_ms = task.time_left_ms(now_ms)
    fits_on_ue = task.local and task.cycles <= task.local.cpu_hz * left_ms / 1e3
    allowed = None if task.allowed_nodes is None else tuple(task.allowed_nodes)
    needs_node = left_ms >= MIN_AMOUNT and not fits_on_ue
    return Arrival(
        number, needs_node, now_ms, cycles, task.bits, left_ms, task.weight, task.ue, allowed
    )


class Arrivals(NamedTuple):
    """The latest arrivals by column, oldest first, so that a round reads them without a loop."""

    packed: bytes = b""
    ues: tuple[str, ...] = ()
    allowed_nodes: tuple[tuple[str, ...] | None, ...] = ()

    @property
    def figures(self) -> Floats:
        """A read-only array with a row for each arrival, and a column for each of its numbers."""
        return np.frombuffer(self.packed).reshape(-1, _FIGURES.size // 8)

    def extended(self, new: Sequence[Arrival]) -> "Arrivals":
        if not new:
            return self
        packed = b"".join([self.packed, *[_FIGURES.pack(*one[:-2]) for one in new]])
        return Arrivals(
            packed[-KEPT_ARRIVALS * _FIGURES.size :],
            (self.ues + tuple([one.ue for one in new]))[-KEPT_ARRIVALS:],
            (self.allowed_nodes + tuple([one.allowed_nodes for one in new]))[-KEPT_ARRIVALS:],
        )

    def needing_no_node(self, numbers: Iterable[int]) -> "Arrivals":
        """Return the arrivals with `needs_node` cleared for the tasks of these numbers."""
        figures = self.figures.copy()
        figures[np.isin(figures[:, NUMBER], list(numbers)), NEEDS_NODE] = False
        return self._replace(packed=figures.tobytes())

    def times_ms(self, ues: Iterable[str]) -> dict[str, list[tuple[float, float]]]:
        """Return by UE the `received_ms` and `deadline_ms` of its tasks that had time left."""
        times_ms: dict[str, list[tuple[float, float]]] = {ue: [] for ue in ues}
        for i in [i for i, ue in enumerate(self.ues) if ue in times_ms]:
            figures = _FIGURES.unpack_from(self.packed, i * _FIGURES.size)
            _, _, received_ms, _, _, deadline_ms, _ = figures
            if deadline_ms > 0:
                times_ms[self.ues[i]].append((received_ms, deadline_ms))
        return times_ms
