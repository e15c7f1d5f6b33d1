"""The observation: a task and the state of each node, as numbers from 0 to 1."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbu_controller.schemas import Node
from bbu_controller.simulation import Candidate
from bbu_controller.simulation.baselines.routes import Route
from bbu_controller.simulation.textbook.controller import Request
from bbu_controller.simulation.textbook.speed import least_feasible_hz

_DECADES = 4
"""A logarithmic feature spans this many powers of ten, from its smallest value below."""
_MIN_TIME_S, _MIN_CYCLES, _MIN_BITS = 1e-3, 1e6, 1e4


class _TaskFeatures(NamedTuple):
    time_left: float
    cycles: float
    bits: float
    upload: float
    progress: float


class _NodeFeatures(NamedTuple):
    """The defaults are those of a node that does not fit the task."""

    round_trip: float
    backlog: float
    speed: float
    energy_per_cycle: float
    fits: float = 0.0
    latency: float = 1.0
    speed_with_task: float = 1.0
    added_energy: float = 1.0


TASK_FEATURES: tuple[str, ...] = _TaskFeatures._fields
"""The names of the first entries of an observation, which describe the task."""
NODE_FEATURES: tuple[str, ...] = _NodeFeatures._fields
"""The names of the entries that follow for each node, in the order of the actions."""


def observe(request: Request, routes: Sequence[Route], progress: float) -> NDArray[np.float32]:
    """Return the features of a task and then of each node, from what a controller is told."""
    job = request.at_bbu
    left_s = max(job.due_s, math.ulp(1.0))  # An expired task's shares of it then clip to 1.
    features = [
        *_TaskFeatures(
            time_left=_logarithmic(left_s, _MIN_TIME_S),
            cycles=_logarithmic(job.cycles, _MIN_CYCLES),
            bits=_logarithmic(request.task.bits, _MIN_BITS),
            upload=job.release_s / left_s,
            progress=progress,
        )
    ]
    candidates = {candidate.node.id: candidate for candidate in request.candidates}
    dearest_j = max(_joules_per_cycle(route.node) for route in routes) or 1.0
    for route in routes:
        features += _node_features(request, route, candidates.get(route.node.id), left_s, dearest_j)
    return np.clip(features, 0, 1).astype(np.float32)


def _node_features(
    request: Request, route: Route, candidate: Candidate | None, left_s: float, dearest_j: float
) -> _NodeFeatures:
    """Return a node's features. Energy is relative to `dearest_j`, the most that a cycle costs."""
    cpu_hz, jobs = route.node.cpu_hz, request.jobs.get(route.node.id, ())
    backlog_cycles = sum(job.cycles for job in jobs)
    speed = min(1.0, least_feasible_hz(jobs) / cpu_hz)
    features = _NodeFeatures(
        round_trip=2 * route.delay_s / left_s,
        backlog=_saturating(backlog_cycles / cpu_hz / left_s),
        speed=speed,
        energy_per_cycle=_joules_per_cycle(route.node) / dearest_j,
    )
    if candidate is None:
        return features
    job = route.job(request.at_bbu)
    return features._replace(
        fits=1.0,
        latency=candidate.latency_ms / 1e3 / left_s,
        speed_with_task=least_feasible_hz([*jobs, job]) / cpu_hz,
        added_energy=_saturating((candidate.added_energy_j or 0.0) / job.cycles / dearest_j),
    )


def _joules_per_cycle(node: Node) -> float:
    """Return the energy of one cycle at a node's full speed."""
    return node.energy_coefficient * node.cpu_hz**2


def _logarithmic(value: float, smallest: float) -> float:
    return math.log10(max(value / smallest, 1)) / _DECADES


def _saturating(ratio: float) -> float:
    """Map a ratio that has no upper bound to the range from 0 to 1, and 1 to a half."""
    return ratio / (1 + ratio)
