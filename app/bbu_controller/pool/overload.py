"""The choice of the tasks that an overloaded node still runs as they were granted."""

import math
from collections.abc import Iterator, Sequence

from bbu_controller.pool import load
from bbu_controller.pool.progress import Progress
from bbu_controller.pool.state import Run
from bbu_controller.schemas import Node
from bbu_solver.model.tolerances import RELAXED_LIMIT


def shed_load(node: Node, runs: Sequence[Run], now_ms: float) -> Iterator[Progress]:
    """Yield the progress of each of the node's runs, if it serves them in this order from now on.

    A task that it cannot serve in full is at risk. With a schedule, a task at risk is taken to stop
    at the first instant at which the node falls short, so a round before then loses no cycle.
    """
    claims = [run.progress.schedule.claim(now_ms) for run in runs]
    steps = [step for claim in claims for step in claim]
    capacity_hz = node.cpu_hz * RELAXED_LIMIT
    max_hz = (node.max_task_hz or math.inf) * RELAXED_LIMIT
    too_fast_ms = [from_ms for from_ms, _, cpu_hz in steps if cpu_hz > max_hz]
    overload_ms = min([load.first_overload_ms(steps, capacity_hz), *too_fast_ms])
    if overload_ms == math.inf:
        yield from (run.progress for run in runs)
        return

    free = load.FreeCapacity(capacity_hz, steps)
    for run, claim in zip(runs, claims, strict=True):
        risk, peak_hz = run.progress.risk, max((cpu_hz for _, _, cpu_hz in claim), default=0.0)
        if not risk and peak_hz > max_hz:
            risk = (
                f"Node {node.id} gives one task at most {node.max_task_hz:.4g} Hz, "
                f"and it was granted {peak_hz:.4g} Hz."
            )
        elif not risk and not free.take(claim):
            risk = (
                f"Node {node.id} offers {node.cpu_hz:.4g} Hz, "
                f"which leaves no room for its {peak_hz:.4g} Hz."
            )
        progress = run.progress
        yield progress._replace(risk=risk).stalling(now_ms, overload_ms) if risk else progress
