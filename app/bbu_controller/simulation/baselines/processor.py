"""One node, run at a constant speed by preemptive earliest deadline first (EDF)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

_OVERRUN_S = 1e-13
"""Each job runs this much longer than it needs, so that rounding never leaves it a cycle short."""
_TIE_DIGITS = 9
"""Due times that agree to a nanosecond are equal, and keep their order from round to round."""


class Job(NamedTuple):
    """A task on its node. Times count from when the decision takes effect."""

    task: str
    cycles: float
    release_s: float
    """The time at which the task's data has arrived."""
    due_s: float
    """The time by which the task's last cycle must end."""


class Step(NamedTuple):
    from_s: float
    to_s: float
    cpu_hz: float


def run(jobs: Iterable[Job], cpu_hz: float, max_task_hz: float | None) -> dict[str, list[Step]]:
    """Return each job's CPU schedule. The released job that is due first gets all it can use.

    Where one task cannot use the whole node, the next ones share the rest in the same order.
    """
    queue = sorted(jobs, key=lambda job: (round(job.due_s, _TIE_DIGITS), job.task))
    top_hz = min(cpu_hz, max_task_hz or cpu_hz)
    left = {job.task: job.cycles + top_hz * _OVERRUN_S for job in queue}
    steps: dict[str, list[Step]] = {job.task: [] for job in queue}
    now_s = 0.0
    while queue:
        speeds_hz, free_hz, next_s = {}, cpu_hz, math.inf
        for job in queue:
            if job.release_s > now_s:
                next_s = min(next_s, job.release_s)
            elif free_hz > 0:
                speeds_hz[job.task] = min(top_hz, free_hz)
                free_hz -= speeds_hz[job.task]
        ends_s = {task: now_s + left[task] / hz for task, hz in speeds_hz.items()}
        next_s = min([next_s, *ends_s.values()])
        for task, hz in speeds_hz.items():
            left[task] = max(0.0, left[task] - hz * (next_s - now_s))
            _extend(steps[task], Step(now_s, next_s, hz))
        queue = [job for job in queue if ends_s.get(job.task) != next_s]
        now_s = next_s
    return steps


def is_on_time(
    jobs: Iterable[Job], steps: Mapping[str, Sequence[Step]], margin_s: float = 0.0
) -> bool:
    """Return whether the steps of every job end at least `margin_s` before it is due."""
    return all(steps[job.task][-1].to_s <= job.due_s - margin_s for job in jobs)


def _extend(steps: list[Step], step: Step) -> None:
    if steps and (steps[-1].to_s, steps[-1].cpu_hz) == (step.from_s, step.cpu_hz):
        step = step._replace(from_s=steps.pop().from_s)
    steps.append(step)
