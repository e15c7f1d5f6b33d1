"""From a plan to its convex program, and back."""

import math

import numpy as np

from bbu_solver.arrays import Floats, Ints, Records
from bbu_solver.jto.compiler import inner, kernel
from bbu_solver.jto.convex.duality import lower_bound
from bbu_solver.jto.convex.interior import Goal, iterate
from bbu_solver.jto.convex.newton import PIVOT, System
from bbu_solver.jto.convex.program import CONSTRAINT, MEMBER, Program
from bbu_solver.jto.instance import Instance, resource_of
from bbu_solver.jto.plan import REJECTED


@kernel
def optimise(
    instance: Instance, grants: Records, prices: Floats, goal: Goal
) -> tuple[int, float, float, float, float, float, int]:
    """Solve a plan in place, starting from the values that it holds.

    Returns its size, weight, objective, merit, overload and lower bound, and the steps taken.
    """
    slots = np.empty(2 * len(grants) + len(prices), np.int64)
    n, weight, resources = count(instance, grants, slots)
    if n == 0:
        for r in range(len(prices)):
            prices[r] = 0.0
        return 0, 0.0, 0.0, -math.inf, 0.0, 0.0, 0

    uses, rows = 2 + instance.links.shape[1], max(n, resources)
    program = Program(
        np.empty(n, MEMBER),
        np.empty(2 * n + resources, CONSTRAINT),
        np.empty((n, uses), np.int64),
        np.empty((n, uses)),
        np.empty((n, n)),
        np.empty((n, n)),
        np.empty(n),
        instance.energy,
        max(0.2 * goal.tolerance, 1e-9),
    )
    system = System(
        np.empty(n, PIVOT),
        slots,
        np.empty((resources, resources)),
        np.empty((n, n)),
        np.empty((rows, n)),
        np.empty((2, rows)),
        np.empty((4, n)),
    )
    gather(instance, grants, prices, program, slots)
    objective, merit, overload, steps = iterate(program, system, goal)
    _scatter(program, grants, prices)
    return n, weight, objective, merit, overload, lower_bound(program), steps


@inner
def count(instance: Instance, grants: Records, slots: Ints) -> tuple[int, float, int]:
    """The plan's size, its weight and the number of resources in use, which get their `slots`."""
    for resource in range(len(instance.capacity)):
        slots[resource] = -1
    n, weight, resources = 0, 0.0, 0
    for k in range(len(grants)):
        r = grants[k].route
        if r != REJECTED:
            n += 1
            weight += instance.tasks[k].weight
            for j in range(2 + instance.routes[r].hops):
                resource = resource_of(instance, k, r, j)
                if slots[resource] < 0:
                    slots[resource] = resources
                    resources += 1
    return n, weight, resources


@inner
def gather(
    instance: Instance, grants: Records, prices: Floats, program: Program, slots: Ints
) -> None:
    """Fill in the program's data and its starting point."""
    members, constraints, n = program.members, program.constraints, len(program.members)
    for resource in range(len(prices)):
        if slots[resource] >= 0:
            c = constraints[2 * n + slots[resource]]
            c.resource, c.price = resource, prices[resource]
            c.scale = 1.0 / instance.capacity[resource]
    i = 0
    for k in range(len(grants)):
        grant, task = grants[k], instance.tasks[k]
        if grant.route == REJECTED:
            continue
        m, route = members[i], instance.routes[grant.route]
        m.task, m.z, m.q = k, grant.split, grant.log_power
        m.reserve_s, m.time_s = task.reserve_s, task.deadline_s - route.propagation_s
        m.least_cpu, m.least_rate = task.cycles / m.time_s, task.data / m.time_s
        m.coefficient = route.coefficient * (task.cycles if instance.energy else 1.0)
        m.noise_w, m.max_log_power = task.noise_w, math.log(task.max_power_w)
        constraints[i].price, constraints[n + i].price = grant.sinr_price, grant.power_price
        m.resources = 2 + route.hops
        for j in range(m.resources):
            program.uses[i, j] = 2 * n + slots[resource_of(instance, k, grant.route, j)]
        i += 1
    for i in range(n):
        row = instance.coupling[members[i].task]
        for j in range(n):
            program.coupling[i, j] = row[members[j].task]


@inner
def _scatter(program: Program, grants: Records, prices: Floats) -> None:
    constraints, n = program.constraints, len(program.members)
    for i in range(n):
        m = program.members[i]
        grant = grants[m.task]
        grant.split, grant.log_power = m.z, m.q
        grant.sinr_price, grant.power_price = constraints[i].price, constraints[n + i].price
    for resource in range(len(prices)):
        prices[resource] = 0.0
    for c in range(2 * n, len(constraints)):
        prices[constraints[c].resource] = constraints[c].price
