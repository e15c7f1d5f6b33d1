"""A lower bound on the optimum of the convex program, from its prices."""

import math

from bbu_solver.jto.compiler import inner
from bbu_solver.jto.convex.program import Program, differentiate, evaluate


@inner
def lower_bound(program: Program) -> float:
    """Bound the objective under the true limits, without the margin and the reserve.

    For any prices, the Lagrangian's minimum is at most the optimum. The Lagrangian is convex in z
    and w = q − (needed log-SINR), so it lies above its tangent plane, and that plane is minimised
    over a box that holds every feasible point. This spends the program: its deadlines change.
    """
    members, constraints = program.members, program.constraints
    for m in members:
        left = m.time_s / (m.time_s + m.reserve_s)
        m.time_s /= left
        m.least_cpu *= left
        m.least_rate *= left
    bound = math.log(evaluate(program))
    differentiate(program)
    for c in constraints:
        bound += c.price * (c.value - program.margin)
    for i in range(len(members)):
        m = members[i]
        span_w = max(m.max_log_power - math.log(m.noise_w * math.expm1(m.least_rate)), 0.0)
        node = constraints[program.uses[i, 0]]
        highest_z = -math.log(node.scale * m.least_cpu)
        lowest_z = math.log(m.least_rate / math.log1p(math.exp(m.max_log_power) / m.noise_w))
        by_z = m.l_z + m.l_q * m.x_z
        bound += min(by_z * (highest_z - m.z), by_z * (lowest_z - m.z)) - abs(m.l_q) * span_w
    return math.exp(bound)
