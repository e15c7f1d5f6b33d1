"""The executing tasks that a decision with a reliability target leaves to run on spare capacity.

Steps that a task turns out not to need are lost to the node's other tasks until the next round. A
node that is nearly full cannot afford that. A task with no steps takes all that is spare, earliest
deadline first, so it uses up what the others leave, and gives way to any that overruns. On one
processor that order meets every deadline that any schedule can (Dertouzos, 1974), so the steps that
were planned for it are the proof that it is on time.
"""

from collections import defaultdict
from itertools import accumulate

import numpy as np

from bbu_controller.schemas.scenario import Scenario
from bbu_solver import Allocation, Problem

FULL_LOAD = 0.85
"""If the steps up to the next round take this share of a node, its least urgent task gets none."""
URGENT_LOAD = 0.7
"""If its deadlines need this share of it too, no executing task gets any. One task at full speed
takes more energy than several side by side, but ends the most urgent first."""


def on_spare_capacity(scenario: Scenario, problem: Problem, allocation: Allocation) -> set[int]:
    """Return the executing tasks that get no steps. A node with `max_task_hz` has none such."""
    foresight, executing, network = problem.foresight, problem.executing, problem.network
    if not (scenario.options.reliability and foresight and executing):
        return set()
    task, running = allocation.task, list(allocation.rescheduled)
    nodes = [*allocation.node.tolist(), *executing.node[running].tolist()]
    due_s = [*problem.tasks.deadline_s[task].tolist(), *executing.due_s[running].tolist()]
    cycles = [*problem.tasks.cycles[task].tolist(), *executing.cycles[running].tolist()]
    schedules = [*(allocation.cpu_schedules or ()), *allocation.rescheduled.values()]
    on_node, planned = defaultdict(list), np.zeros(len(network.cpu_hz))
    for job in sorted(range(len(nodes)), key=due_s.__getitem__):
        steps, node = schedules[job], nodes[job]
        running_s = np.minimum(steps.to_s, foresight.next_round_s) - steps.from_s
        planned[node] += np.maximum(running_s, 0) @ steps.cpu_hz
        on_node[node].append(job)

    is_full = planned > FULL_LOAD * network.cpu_hz * foresight.next_round_s
    chosen: set[int] = set()
    for node in np.flatnonzero(is_full & (network.max_task_hz >= network.cpu_hz)).tolist():
        jobs = on_node[node]
        totals = accumulate(cycles[job] for job in jobs)
        needed_hz = max(total / due_s[job] for total, job in zip(totals, jobs, strict=True))
        own = [running[job - len(task)] for job in jobs if job >= len(task)]
        chosen.update(own if needed_hz > URGENT_LOAD * network.cpu_hz[node] else own[-1:])
    return chosen
