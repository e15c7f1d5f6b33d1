"""Which of its running tasks a node can still run as they were granted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bbu_controller.pool import load
from bbu_controller.pool.progress import Progress
from bbu_controller.pool.schedule import Step
from bbu_controller.pool.state import Run
from bbu_controller.schemas import Node
from bbu_solver.model.tolerances import ROUNDING

_GENEROUS = 1 + 2 * ROUNDING
"""Limits are stretched by this, so that whatever the verifier has let pass still fits."""


def share_out(node: Node, runs: Sequence[Run], now_ms: float) -> Iterator[Progress]:
    """The progress of each of the node's runs, if it serves them in this order from now on.

    A task that it cannot serve in full is at risk. With a schedule, a task at risk is taken to stop
    at the first instant at which the node falls short, so a round before then loses no cycle.
    """
    claims = [_claim(run, now_ms) for run in runs]
    steps = [step for claim in claims for step in claim]
    capacity_hz, most_hz = node.cpu_hz * _GENEROUS, (node.max_task_hz or math.inf) * _GENEROUS
    too_fast_ms = [step.from_ms for step in steps if step.cpu_hz > most_hz]
    short_ms = min([load.first_overload_ms(steps, capacity_hz), *too_fast_ms])
    if short_ms == math.inf:
        yield from (run.progress for run in runs)
        return

    room = load.Room(capacity_hz, steps)
    for run, claim in zip(runs, claims, strict=True):
        risk, peak_hz = run.progress.risk, max((step.cpu_hz for step in claim), default=0.0)
        if not risk and peak_hz > most_hz:
            risk = (
                f"Node {node.id} gives one task at most {node.max_task_hz:.4g} Hz, "
                f"and it was granted {peak_hz:.4g} Hz."
            )
        elif not risk and not room.take(claim):
            risk = (
                f"Node {node.id} offers {node.cpu_hz:.4g} Hz, "
                f"which leaves no room for its {peak_hz:.4g} Hz."
            )
        yield replace(run.progress, risk=risk).stalling(now_ms, short_ms) if risk else run.progress


def _claim(run: Run, now_ms: float) -> list[Step]:
    """Its steps, counted from now. A constant share is reserved for as long as the task runs."""
    if run.progress.schedule:
        return run.progress.schedule.ahead_of(now_ms)
    from_ms, to_ms = run.progress.since_ms - now_ms, run.progress.ends_ms - now_ms
    return [Step(max(0.0, from_ms), to_ms, run.grant.cpu_hz)]
