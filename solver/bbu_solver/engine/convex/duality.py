"""A Lagrangian lower bound on the optimum of the convex program, from its multipliers."""

import math

from bbu_solver.engine.convex.program import Program, differentiate, evaluate
from bbu_solver.kernels.compiler import inlined, inner
from bbu_solver.model import latency, rate
from bbu_solver.model.tolerances import RESERVE, ROUNDING


@inner
def release_reserve(program: Program) -> None:
    """Give each member its whole deadline, and the share that the verifier allows beyond it."""
    for m in program.members:
        kept = m.time_s / (m.time_s + m.reserve_s * (1.0 + 2.0 * ROUNDING / RESERVE))
        m.time_s /= kept
        m.least_cpu *= kept
        m.least_rate *= kept
        m.reserve_s = 0.0


@inner
def lower_bound(program: Program) -> float:
    """Return a lower bound on the objective, with the limits relaxed by the verifier's tolerance.

    For any prices, the Lagrangian's minimum is at most the optimum. In variables that make it
    convex it lies above its tangent plane, and that plane is minimised over a box that holds every
    feasible point. The variables are z and w = q − x or, with a floor on the SINR, s and q: see
    `program`.
    """
    bound = math.log(evaluate(program))
    differentiate(program)
    for c in program.constraints:
        bound += c.price * (c.value - program.margin - ROUNDING)
    for m in program.members:
        least_q = math.log(m.noise_w * rate.sinr_for(m.least_rate / m.band))
        # R > D/T' and R > (D/T')/u are at most the rate without interference.
        max_rate = m.band * rate.nats_at(math.exp(m.max_log_power) / m.noise_w)
        fastest = math.log(m.least_rate / max_rate)
        if len(program.floor_limits):
            upload, execution = latency.time_shares(math.exp(m.z))
            s = math.log(upload)  # From the s of all of T'.
            bound += _lowest(m.l_z / execution, s, fastest, 0.0)
            bound += _lowest(m.l_q, m.q, least_q, m.max_log_power)
        else:  # v > (L/T')u is at most the member's limit.
            bound += _lowest(m.l_z + m.l_q * m.x_z, m.z, fastest, math.log(m.max_cpu / m.least_cpu))
            bound -= abs(m.l_q) * max(m.max_log_power - least_q, 0.0)
    return math.exp(bound)


@inlined
def _lowest(slope: float, at: float, low: float, high: float) -> float:
    """Return the minimum over [low, high] of the line with this slope that is 0 at `at`."""
    return min(slope * (low - at), slope * (high - at))
