"""The nodes that a decision with a reliability target leaves to run at full speed.

Steps that a task turns out not to need are lost to the node's other tasks until the next round. A
node that is nearly full cannot afford that. So its executing tasks get no steps, and take its spare
capacity, earliest deadline first. That wastes no cycle, and on one processor it meets every
deadline that any schedule can (Dertouzos, 1974). The steps that were planned are the proof that one
does.
"""

from collections import defaultdict

import numpy as np

from bbu_controller.schemas.scenario import Scenario
from bbu_solver import Allocation, Problem

FULL_LOAD = 0.9
"""A node is nearly full if the steps up to the next round take more than this share of it."""


def full_speed_nodes(scenario: Scenario, problem: Problem, allocation: Allocation) -> set[int]:
    """Return the nodes that are nearly full, and that let one task use all of their capacity."""
    foresight, executing, network = problem.foresight, problem.executing, problem.network
    if not (scenario.options.reliability and foresight and executing):
        return set()
    nodes = [*allocation.node.tolist(), *executing.node[list(allocation.rescheduled)].tolist()]
    schedules = [*(allocation.cpu_schedules or ()), *allocation.rescheduled.values()]
    cycles: dict[int, float] = defaultdict(float)
    for node, steps in zip(nodes, schedules, strict=True):
        running_s = np.minimum(steps.to_s, foresight.next_round_s) - steps.from_s
        cycles[node] += float(np.maximum(running_s, 0) @ steps.cpu_hz)
    return {
        node
        for node, planned in cycles.items()
        if planned > FULL_LOAD * network.cpu_hz[node] * foresight.next_round_s
        and network.max_task_hz[node] >= network.cpu_hz[node]
    }
