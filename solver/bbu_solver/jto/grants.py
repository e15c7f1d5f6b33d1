"""Between a plan and an allocation in SI units."""

import numpy as np

from bbu_solver.allocation import Allocation
from bbu_solver.arrays import Floats, Ints
from bbu_solver.jto.instance import Instance, nats_per_bit
from bbu_solver.jto.plan import REJECTED, Plan
from bbu_solver.problem import Problem
from bbu_solver.routes import Routes


def powers_for(instance: Instance, task: Ints, rate: Floats, guess_w: Floats) -> Floats:
    """The powers that give exactly these rates: p = (I − ΓF)⁻¹ Γσ².

    Some are not positive if no powers do. Solving for p/`guess_w` keeps a faint user's power as
    accurate as a loud one's.
    """
    per_guess = np.expm1(rate) / guess_w
    matrix = instance.coupling[task][:, task] * np.outer(-per_guess, guess_w)
    np.fill_diagonal(matrix, 1)
    try:
        return guess_w * np.linalg.solve(matrix, per_guess * instance.tasks["noise_w"][task])
    except np.linalg.LinAlgError:
        return np.zeros(len(task))


def allocation_of(instance: Instance, routes: Routes, plan: Plan) -> Allocation:
    """The plan's own powers leave each SINR a little above need, which would add load to links."""
    task, route, rate, cpu_hz = _demands(instance, plan)
    power_w = powers_for(instance, task, rate, np.exp(plan.grants["log_power"][task]))
    return Allocation(task, power_w, cpu_hz, tuple(routes.paths[r] for r in route.tolist()))


def plan_of(instance: Instance, routes: Routes, allocation: Allocation) -> Plan:
    """A draft with the allocation's set and placement, whose paths must be among the routes."""
    plan, task = Plan.empty(instance), allocation.task
    route = np.array([routes.paths.index(path) for path in allocation.paths], np.int64)
    execution_s = instance.tasks["cycles"][task] / allocation.cpu_hz
    time_s = instance.tasks["deadline_s"][task] - routes.propagation_s[route]
    fastest_s = instance.tasks["data"][task] / instance.tasks["max_rate"][task]
    plan.grants["route"][task] = route
    plan.grants["split"][task] = np.log(np.maximum(time_s - execution_s, fastest_s) / execution_s)
    plan.grants["log_power"][task] = np.log(allocation.power_w)
    return plan


def link_loads(problem: Problem, instance: Instance, routes: Routes, plan: Plan) -> Floats:
    """In bits per second."""
    _, route, rate, _ = _demands(instance, plan)
    load = np.zeros(len(problem.network.link_ends) + 1)  # The last one takes the padding.
    np.add.at(load, routes.links[route], rate[:, None])
    return load[:-1] / nats_per_bit(problem)


def _demands(instance: Instance, plan: Plan) -> tuple[Ints, Ints, Floats, Floats]:
    """The accepted tasks, with their routes, rates and CPU shares."""
    task = np.flatnonzero(plan.grants["route"] != REJECTED)
    route, u = plan.grants["route"][task], np.exp(plan.grants["split"][task])
    time_s = instance.tasks["deadline_s"][task] - instance.routes["propagation_s"][route]
    rate = instance.tasks["data"][task] / time_s * (1 + 1 / u)
    return task, route, rate, instance.tasks["cycles"][task] / time_s * (1 + u)
