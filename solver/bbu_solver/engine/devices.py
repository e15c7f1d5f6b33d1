"""Tasks that could run on their own UEs.

Such a task is served whatever the search does, so it adds no weight by being offloaded. It is worth
offloading only for what that saves: its cost on the device. So the other tasks are decided first.
These then compete for what is left, as tasks whose value is that saving.
"""

from dataclasses import replace

import numpy as np

from bbu_solver.engine.planner import Outcome
from bbu_solver.engine.setup import Goal, Setup
from bbu_solver.model.tolerances import RESERVE
from bbu_solver.support.arrays import Bools


def can_run_locally(setup: Setup) -> Bools:
    """Return the tasks that run on their UEs unless offloaded: those that fit and are worth it."""
    value = setup.options.task_value_w
    if value is None:
        return setup.device.fits
    return setup.device.cost < value * setup.given.tasks.weight


def with_offload_only_goal(setup: Setup) -> Setup:
    """Return the setup whose goal leaves out the tasks that can run locally.

    Where all tasks have a value, one goal serves: offloading gains the lesser of value and saving.
    """
    if not setup.device.any_fits:
        return setup
    is_local, goal = can_run_locally(setup), setup.goal
    if goal.task_value is None:
        return setup.with_goal(goal._replace(eligible=~is_local))
    saves = is_local & (setup.device.cost > 0)
    weight = np.divide(setup.device.cost, goal.task_value, goal.weight.copy(), where=saves)
    return setup.with_goal(goal._replace(eligible=~is_local | saves, weight=weight))


def savings_goal(setup: Setup, accepted: Bools) -> Goal | None:
    """Return the goal of offloading local tasks beside the accepted ones, if any could gain."""
    if setup.options.task_value_w is not None or not setup.device.any_fits:
        return None
    if not (saves := setup.device.fits & (setup.device.cost > 0) & setup.alone.fits).any():
        return None
    weight = np.where(saves, setup.device.cost, setup.device.cost[saves].min())
    return Goal(saves | accepted, accepted, weight, task_value=1.0, joules_per_weight=1.0)


def with_local_runs(outcome: Outcome) -> Outcome:
    """Return the outcome with the tasks that run locally added to its allocation and bounds."""
    setup, device = outcome.setup, outcome.setup.device
    if not device.any_fits:
        return outcome
    stays = can_run_locally(setup).copy()
    stays[outcome.allocation.task] = False
    local = dict(zip(np.flatnonzero(stays).tolist(), device.cpu_hz[stays].tolist(), strict=True))
    # The cost falls with the cube of the time at most, were the reserve and rounding used too.
    least_cost = float(device.least_cost[stays].sum()) * (1 - 4 * RESERVE)
    local_weight = float(setup.given.tasks.weight[device.fits].sum())
    return outcome._replace(
        allocation=replace(outcome.allocation, local=local),
        accepted_upper_bound=outcome.accepted_upper_bound + local_weight,
        objective_lower_bound=outcome.objective_lower_bound + least_cost,
    )
