"""A scenario's tasks as a trace in which they recur."""

import numpy as np

from bbu_controller.emulators.demo_network import ROUND_MS
from bbu_controller.errors import InvalidInputError
from bbu_controller.scenarios.assembly import streams
from bbu_controller.schemas import Scenario, validate
from bbu_controller.simulation.district import check_count, check_request
from bbu_controller.simulation.trace import Trace

_MAX_STEM_LENGTH = 110
"""A task's id is cut to this length, so that a number still fits behind it."""


def periodic_trace(scenario: Scenario, load: float, seed: int, rounds: int) -> Trace:
    """Return a trace in which each UE sends its task `load` times per deadline, at a random phase.

    At load 1, each UE always has one task between its arrival and its deadline, as in the scenario.
    """
    check_request(load, seed, rounds)
    span_ms = rounds * ROUND_MS
    periods_ms = np.array([task.deadline_ms for task in scenario.tasks]) / load
    check_count(float(np.sum(span_ms / periods_ms)), load, rounds)
    phases_ms = periods_ms * streams(seed).tasks.random(len(periods_ms))
    tasks = [
        task.model_copy(
            update={"id": f"{task.id[:_MAX_STEM_LENGTH]}+{n}", "created_ms": ms, "running": None}
        )
        for task, phase_ms, period_ms in zip(scenario.tasks, phases_ms, periods_ms, strict=True)
        for n, ms in enumerate(np.arange(phase_ms, span_ms, period_ms).tolist(), 1)
    ]
    if not tasks:
        raise InvalidInputError(f"At load {load:g}, no task arrives within {rounds} round(s).")
    document = {"network": scenario.network, "csi": scenario.csi, "tasks": tasks}
    return validate({"round_ms": ROUND_MS, **document}, Trace)
