"""The diagnosis of tasks that are lost because they wait too long for their first round."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from bbu_controller.schemas import Options, Task
from bbu_controller.simulation.playing import simulate
from bbu_controller.simulation.trace import MIN_ROUND_MS, Trace, arrival_ms, first_round

_ROUNDS_PER_DEADLINE = 10
"""With the proposed interval, a task waits for at most a tenth of its deadline."""
_MAX_EXAMINED = 10
"""Each task that is examined is simulated up to twice, so only this many are."""


class RoundWait(NamedTuple):
    """A task that cannot be served even alone, but can with rounds every `proposed_ms`."""

    task: Task
    wait_ms: float
    proposed_ms: float


def loss_to_waiting(trace: Trace, lost: Iterable[Task], options: Options) -> RoundWait | None:
    """Return a lost task that a shorter interval between rounds would save, if one is found.

    The tasks that wait for the largest share of their deadlines are each played alone by the
    engine. So neither contention nor a deadline that no interval could meet is blamed on the wait.
    """

    def wait_ms(task: Task) -> float:
        return first_round(task, trace.round_ms) * trace.round_ms - arrival_ms(task)

    def is_served_alone(task: Task, round_ms: float) -> bool:
        alone = trace.model_copy(update={"tasks": [task], "round_ms": round_ms})
        return simulate(alone, "static", options).served == 1

    waiting = [task for task in lost if wait_ms(task) > _interval_ms(task)]
    waiting.sort(key=lambda task: wait_ms(task) / task.deadline_ms, reverse=True)
    for task in sorted(waiting[:_MAX_EXAMINED], key=lambda task: task.deadline_ms):
        if not is_served_alone(task, trace.round_ms) and is_served_alone(task, _interval_ms(task)):
            return RoundWait(task, wait_ms(task), _interval_ms(task))
    return None


def _interval_ms(task: Task) -> float:
    """Return the interval between rounds that suits a task, rounded down to one digit."""
    exact_ms = max(task.deadline_ms / _ROUNDS_PER_DEADLINE, MIN_ROUND_MS)
    digits, exponent = f"{exact_ms:e}".split("e")
    return float(f"{math.floor(float(digits))}e{exponent}")
