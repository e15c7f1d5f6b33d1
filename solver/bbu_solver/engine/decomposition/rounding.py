"""The rounding of any candidate to a feasible solution, in one pass and with no convex solve.

With the candidate's powers held fixed, each task has a known SINR, and so a highest rate. What is
left is packing. Leaving a task out, or lowering its power to what its rate needs, only helps the
others.
"""

import math

import numpy as np

from bbu_solver.engine.instance import Instance, rate_at, sinr_needed, transport, transport_count
from bbu_solver.engine.solution import GRANT, REJECTED
from bbu_solver.kernels.compiler import inner, kernel
from bbu_solver.model import cost, latency, receiver
from bbu_solver.model.tolerances import ADMISSION_MARGIN, ROUNDING
from bbu_solver.support.arrays import Floats, Ints, Records

_USABLE = 1.0 - ADMISSION_MARGIN
"""The fraction of each limit that packing may use."""


@kernel
def pack(instance: Instance, candidate: Records, order: Ints) -> tuple[Records, float]:
    """Return the grants of the candidate's tasks that fit, and their objective.

    Tasks are packed in the reverse of `order`: first on the candidate's routes, then on any other.
    """
    count = len(candidate)
    grants = np.empty(count, GRANT)
    spare = np.empty(len(instance.capacity))
    radio = np.zeros((2, count))
    for index in range(len(spare)):
        spare[index] = _USABLE * instance.capacity[index]
    power_w, max_rate, objective = radio[0], radio[1], 0.0
    for k in range(count):
        grants[k] = candidate[k]
        grants[k].route = REJECTED
    _find_rates(instance, candidate, order, power_w, max_rate)
    for own in (True, False):
        for k in order[::-1]:
            if grants[k].route == REJECTED and max_rate[k] > 0.0:
                first = candidate[k].route if own else 0
                for r in range(first, first + 1 if own else len(instance.routes)):
                    if instance.usable[k, r] and grants[k].route == REJECTED:
                        objective += _place(instance, k, r, power_w[k], max_rate[k], spare, grants)
    return grants, objective


@inner
def _find_rates(
    instance: Instance, candidate: Records, order: Ints, power_w: Floats, max_rate: Floats
) -> None:
    """Fill in each task's power and highest rate, or 0 if it would miss its deadline."""
    for k in range(len(candidate)):
        if candidate[k].route != REJECTED:
            power_w[k] = min(
                math.exp(candidate[k].log_power), _USABLE * instance.tasks[k].max_power_w
            )
    for k in order:
        if candidate[k].route != REJECTED:
            task, route = instance.tasks[k], instance.routes[candidate[k].route]
            heard_w = receiver.interference_w(instance.coupling[k], power_w, task.noise_w)
            sinr = _USABLE * power_w[k] / heard_w
            nats = min(rate_at(task, sinr), _USABLE * task.rate_cap)
            time_s = latency.time_left_s(task.deadline_s, route.propagation_s)
            if task.fixed_rate and sinr >= sinr_needed(task, task.fixed_rate):
                max_rate[k] = task.fixed_rate
            elif (
                not task.fixed_rate
                and sinr >= task.min_sinr
                and task.data / nats + task.cycles / route.max_cpu < time_s
            ):
                max_rate[k] = nats
            else:
                power_w[k] = 0.0


@inner
def _place(
    instance: Instance,
    k: int,
    r: int,
    power_w: float,
    max_rate: float,
    spare: Floats,
    grants: Records,
) -> float:
    """Put task k on route r at the feasible time ratio nearest its own. Return its cost, or 0."""
    task, route, grant = instance.tasks[k], instance.routes[r], grants[k]
    time_s = latency.time_left_s(task.deadline_s, route.propagation_s)
    least_cpu, least_rate = task.cycles / time_s, task.data / time_s
    max_cpu, hops, u = math.inf, 0, 0.0  # A fixed grant's loads are off the capacities already.
    if not task.fixed_rate:
        max_cpu = min(spare[route.node], _USABLE * route.max_cpu)
        hops = transport_count(instance, r)
        u = min(math.exp(grant.log_ratio), latency.ratio_for_cpu(least_cpu, max_cpu))
    for i in range(hops):
        max_rate = min(max_rate, spare[transport(instance, k, r, i)])
    u = max(u, latency.ratio_for_rate(least_rate, max_rate))
    cpu, nats = latency.cpu_at(least_cpu, u)[0], latency.rate_at(least_rate, u)[0]
    if cpu > max_cpu * (1.0 + ROUNDING) or nats > max_rate * (1.0 + ROUNDING):
        return 0.0
    grant.route, grant.log_ratio, grant.log_power = r, math.log(u), math.log(power_w)
    spare[route.node] -= cpu if hops else 0.0
    for i in range(hops):
        spare[transport(instance, k, r, i)] -= nats
    sending = power_w * cost.cost_per_watt(task.data / nats, instance.energy)
    return float(sending + cost.compute_cost(route.coefficient, cpu, task.cycles, instance.energy))
