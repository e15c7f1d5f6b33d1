"""The kernel that builds a candidate's convex program, solves it and returns the solution."""

import math
from typing import Any

import numpy as np

from bbu_solver.engine.convex.accuracy import Accuracy
from bbu_solver.engine.convex.duality import lower_bound, release_reserve
from bbu_solver.engine.convex.interior import minimise
from bbu_solver.engine.convex.program import CONSTRAINT, MEMBER, USE, Program, sinr_price
from bbu_solver.engine.convex.system import new_system
from bbu_solver.engine.instance import Instance, transport, transport_count
from bbu_solver.engine.solution import GRANT, REJECTED, Candidate
from bbu_solver.kernels.compiler import constant, inlined, inner, kernel
from bbu_solver.model import latency
from bbu_solver.support.arrays import Bools, Floats, Ints, Records

UNUSED = constant(-1)
"""The constraint index of a resource that no member loads."""
_CPU, _RATE = constant(True), constant(False)
_OWN, _SHARED = constant(True), constant(False)
_USES_BESIDE_LINKS = 4
"""Besides links, a member loads a node, a fronthaul, and its own CPU and rate limits."""


@kernel
def optimise(
    instance: Instance, candidate: Candidate, accuracy: Accuracy, cutoff: float, alarm: Bools
) -> tuple[tuple[Records, Floats, int, float, float, float, float, float], tuple[int, int, int]]:
    """Solve a candidate's convex program, warm-started from the values that it holds.

    Return the fields of a `Solution`, and the counts of Newton steps, factorisations and
    conjugate-gradient iterations.
    """
    grants, prices = np.empty(len(candidate.grants), GRANT), np.empty(len(candidate.prices))
    limit_of = np.empty(len(prices), np.int64)
    n, weight, shared, limits = _number_limits(instance, candidate.grants, limit_of)

    floors = n if n and instance.tasks[0].min_sinr > 0.0 else 0  # All tasks have one, or none.
    constraints = np.empty(2 * n + floors + limits, CONSTRAINT)
    coarse = n if n >= accuracy.iterative_size else 0
    program = Program(
        members=np.empty(n, MEMBER),
        constraints=constraints,
        sinr_limits=constraints[:n],
        floor_limits=constraints[n : n + floors],
        power_limits=constraints[n + floors : 2 * n + floors],
        resource_limits=constraints[2 * n + floors :],
        uses=np.empty((n, _USES_BESIDE_LINKS + instance.links.shape[1]), USE),
        coupling=instance.coupling if n == len(grants) else np.empty((n, n)),
        shares=np.empty((n - coarse, n)),
        coarse_shares=np.empty((coarse, n), np.float32),
        power_w=np.empty(n),
        scratch=np.empty(n),
        energy=instance.energy,
        margin=accuracy.margin,
    )
    system = new_system(n, shared, limits, coarse > 0)
    objective, merit, overload, steps, bound = 0.0, -math.inf, 0.0, 0, 0.0
    if n:
        _gather(instance, candidate, limit_of, program)
        objective, merit, overload, steps = minimise(program, system, accuracy, cutoff, alarm)
        if overload < math.inf:
            release_reserve(program)
            bound = lower_bound(program)
    _scatter(program, limit_of, candidate, grants, prices)
    counts = steps, system.tally[0].factorisations, system.tally[0].iterations
    return (grants, prices, n, weight, objective, merit, overload, bound), counts


@inner
def _number_limits(
    instance: Instance, grants: Records, limit_of: Ints
) -> tuple[int, float, int, int]:
    """Fill `limit_of` with each resource's constraint index.

    Return the accepted set's size and weight, the number of resources that it uses, and that number
    plus the members' own limits.
    """
    for resource in range(len(limit_of)):
        limit_of[resource] = UNUSED
    n, weight, limits, own_limits = 0, 0.0, 0, 0
    for k in range(len(grants)):
        r = grants[k].route
        if r != REJECTED:
            n += 1
            weight += instance.tasks[k].weight
        if r != REJECTED and not instance.tasks[k].fixed_rate:
            node = instance.routes[r].node
            if instance.capacity[node] < math.inf:
                limits = _number(limit_of, node, limits)
            for i in range(transport_count(instance, r)):
                limits = _number(limit_of, transport(instance, k, r, i), limits)
            own_limits += _max_cpu(instance, k, r) < instance.capacity[node]
            own_limits += instance.tasks[k].rate_cap < math.inf
    return n, weight, limits, limits + own_limits


@inlined
def _max_cpu(instance: Instance, k: int, r: int) -> float:
    return float(min(instance.tasks[k].max_cpu, instance.routes[r].max_cpu))


@inlined
def _number(limit_of: Ints, resource: int, limits: int) -> int:
    if limit_of[resource] != UNUSED:
        return limits
    limit_of[resource] = limits
    return limits + 1


@inner
def _gather(instance: Instance, candidate: Candidate, limit_of: Ints, program: Program) -> None:
    """Fill in the program's data and its starting point."""
    members, n = program.members, len(program.members)
    for resource in range(len(limit_of)):
        if limit_of[resource] != UNUSED:
            program.resource_limits[limit_of[resource]].price = candidate.prices[resource]
    i, own_limit = 0, len(program.resource_limits)  # Members' own limits are numbered from the end.
    for k in range(len(candidate.grants)):
        grant, task = candidate.grants[k], instance.tasks[k]
        if grant.route == REJECTED:
            continue
        m, route = members[i], instance.routes[grant.route]
        m.task, m.z, m.q = k, grant.log_ratio, grant.log_power
        m.time_s = latency.time_left_s(task.deadline_s, route.propagation_s)
        m.reserve_s, m.cycles = task.reserve_s, task.cycles
        m.coefficient = route.coefficient + task.coefficient
        m.least_cpu, m.least_rate = task.cycles / m.time_s, task.data / m.time_s
        m.band, m.noise_w, m.max_log_power = task.band, task.noise_w, math.log(task.max_power_w)
        program.sinr_limits[i].price = max(grant.sinr_price - grant.floor_price, 0.0)
        if len(program.floor_limits):
            m.min_log_sinr = math.log(task.min_sinr)
            program.floor_limits[i].price = grant.floor_price
        program.power_limits[i].price = grant.power_price
        uses, capacity, m.uses = program.uses[i], instance.capacity, 0
        m.max_cpu, m.cpu_limit, m.rate_limit = _max_cpu(instance, k, grant.route), UNUSED, UNUSED
        m.is_fixed = task.fixed_rate > 0.0
        i += 1
        if m.is_fixed:
            m.z = math.log(latency.ratio_for_rate(m.least_rate, task.fixed_rate))
            continue
        if capacity[route.node] < math.inf:
            _add_use(m, uses, limit_of[route.node], capacity[route.node], _CPU, _SHARED)
        for j in range(transport_count(instance, grant.route)):
            resource = transport(instance, k, grant.route, j)
            _add_use(m, uses, limit_of[resource], capacity[resource], _RATE, _SHARED)
        if m.max_cpu < capacity[route.node]:
            m.cpu_limit = own_limit = own_limit - 1
            program.resource_limits[own_limit].price = grant.cpu_price
            _add_use(m, uses, own_limit, m.max_cpu, _CPU, _OWN)
        if task.rate_cap < math.inf:
            m.rate_limit = own_limit = own_limit - 1
            program.resource_limits[own_limit].price = grant.rate_price
            _add_use(m, uses, own_limit, task.rate_cap, _RATE, _OWN)
    # With all tasks as members, the program has the instance's own coupling.
    for i in range(n if n < len(candidate.grants) else 0):
        row = instance.coupling[members[i].task]
        for j in range(n):
            program.coupling[i, j] = row[members[j].task]


@inlined
def _add_use(
    member: Any, uses: Records, limit: int, capacity: float, is_cpu: bool, is_own: bool
) -> None:
    use = uses[member.uses]
    use.limit, use.scale, use.is_cpu, use.is_own = limit, 1.0 / capacity, is_cpu, is_own
    member.uses += 1


@inner
def _scatter(
    program: Program, limit_of: Ints, candidate: Candidate, grants: Records, prices: Floats
) -> None:
    """Fill `grants` and `prices` with the program's point."""
    for k in range(len(grants)):
        grants[k] = candidate.grants[k]
    for i in range(len(program.members)):
        m = program.members[i]
        grant = grants[m.task]
        grant.log_ratio, grant.log_power = m.z, m.q
        grant.sinr_price = sinr_price(program, i)
        grant.floor_price = grant.sinr_price - program.sinr_limits[i].price
        grant.rate_price = _price_of(program, m.rate_limit)
        grant.power_price = program.power_limits[i].price
        grant.cpu_price = _price_of(program, m.cpu_limit)
    for resource in range(len(prices)):
        prices[resource] = _price_of(program, limit_of[resource])


@inlined
def _price_of(program: Program, limit: int) -> float:
    return 0.0 if limit == UNUSED else float(program.resource_limits[limit].price)
