"""Speed scaling for a node that runs its tasks by earliest deadline first (EDF)."""

import math
from collections.abc import Sequence

from bbu_controller.schemas import Node
from bbu_controller.simulation.baselines import processor
from bbu_controller.simulation.baselines.processor import Job


def slowed_hz(node: Node, jobs: Sequence[Job], factor: float) -> float:
    """Return `factor` times the least feasible speed, up to the node's capacity.

    The formula for that speed lets one task use all of it. Under `max_task_hz` it cannot, so the
    node then slows down only if a trial run shows that no job is late.
    """
    speed_hz = min(node.cpu_hz, factor * least_feasible_hz(jobs))
    if node.max_task_hz and node.max_task_hz < speed_hz:
        steps = processor.run(jobs, speed_hz, node.max_task_hz)
        if not processor.is_on_time(jobs, steps):
            return node.cpu_hz
    return speed_hz


def energy_j(node: Node, jobs: Sequence[Job]) -> float:
    """Return Λv² per cycle for all the jobs, at their least feasible speed v or else full speed."""
    speed_hz = min(node.cpu_hz, least_feasible_hz(jobs))
    return node.energy_coefficient * speed_hz**2 * sum(job.cycles for job in jobs)


def least_feasible_hz(jobs: Sequence[Job]) -> float:
    """Return the least constant speed at which EDF meets every deadline.

    By the processor demand criterion, that is the largest intensity of an interval from a release
    r to a due time d: the cycles of the jobs that lie within it, divided by d − r.
    """
    by_due, speed_hz = sorted(jobs, key=lambda job: job.due_s), 0.0
    for release_s in {job.release_s for job in jobs}:
        cycles = 0.0
        for job in by_due:
            if job.release_s >= release_s:
                if job.due_s <= release_s:
                    return math.inf
                cycles += job.cycles
                speed_hz = max(speed_hz, cycles / (job.due_s - release_s))
    return speed_hz
