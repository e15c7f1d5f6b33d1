"""A primal-dual interior-point method for the convex program, with elastic constraints.

Every constraint may be exceeded at a fixed price, the penalty. So an overloaded set has a solution
too, whose prices tell the search what to move or drop, and any point will do as a warm start. The
method follows, as μ falls to 0,

    value = excess − slack,    price · slack = μ,    (penalty − price) · excess = μ
"""

import math
from typing import NamedTuple

from bbu_solver.engine.convex import newton
from bbu_solver.engine.convex.accuracy import Accuracy
from bbu_solver.engine.convex.program import (
    Program,
    add_shares,
    differentiate,
    evaluate,
    heard_change,
)
from bbu_solver.engine.convex.system import System
from bbu_solver.kernels.compiler import inlined, inner, merged
from bbu_solver.support.arrays import Bools

_TINY = 1e-300
"""This offset in a denominator makes 0/0 zero."""

_MAX_ITERATIONS = 100
_COMPONENTWISE_STEPS = 20
"""For this number of first steps, each price and slack is clipped to its bounds separately, which
is much faster from a warm start. Later steps share one length, as convergence theory requires.
"""
_MAX_STEP = 1.5
"""The largest change of any z or q in one step. Beyond it the quadratic model fails."""
_BOUNDARY_GAP = 0.015
"""A price or a slack keeps at least this fraction of its distance to a bound in one step."""
_MIN_CENTRING, _MAX_CENTRING = 0.005, 0.9
"""The centring parameter has these values after a full step and after a step of length 0."""
_GAP_OVER_RESIDUALS, _GAP_OVER_TOLERANCE = 0.07, 0.1
"""The target gap is at least these fractions of the residuals and the tolerance, or steps stall."""
_STRAY_VIOLATION = 3.0
"""An overloaded run may stop with other limits exceeded by this multiple of its overload."""
_CUTOFF_CAUTION = 1.5
"""A run is abandoned if even this multiple of its predicted descent would miss the cutoff."""
_MIN_SLACK = 1e-10
"""The least slack in the Newton matrix, which bounds its condition number."""


class Ending(NamedTuple):
    """The point at which a run of the method has stopped."""

    objective: float
    merit: float
    overload: float
    """The total constraint violation: 0 proves feasibility, and infinity marks an abandoned run."""
    steps: int


class Residuals(NamedTuple):
    """The measures of an iterate's distance from the optimum."""

    priced_values: float
    """The term Σ price·value that the Lagrangian adds to ln(objective), under the true limits."""
    overload: float
    """The total violation of the constraints whose prices are above half of the penalty."""
    violation: float
    """The largest violation of a constraint whose price is at most half of the penalty."""
    gap: float
    """The duality gap."""
    primal: float
    """The primal residual: the price-weighted distance of the values from excess − slack."""
    dual: float
    """The dual residual: an estimate of how far the Lagrangian could still fall at these prices."""


@inner
def minimise(
    program: Program, system: System, accuracy: Accuracy, cutoff: float, alarm: Bools
) -> Ending:
    """Solve the program, unless its merit is clearly above `cutoff` or a thread sets `alarm`."""
    objective, length, penalty = evaluate(program), 1.0, accuracy.penalty
    _start(program, penalty, accuracy.start_distance)
    for steps in range(_MAX_ITERATIONS):
        differentiate(program)
        now = _residuals(program, penalty)
        merit, errors = math.log(objective) + now.priced_values, now.primal + now.dual
        allowed = accuracy.tolerance * (1.0 + penalty * now.overload)
        is_settled = now.violation <= _STRAY_VIOLATION * now.overload
        if steps and now.gap + errors < allowed and is_settled:
            return Ending(objective, merit, now.overload, steps)
        if steps and merit - _CUTOFF_CAUTION * now.dual > cutoff:
            return Ending(objective, merit, math.inf, steps)

        centring = max(_MIN_CENTRING, _MAX_CENTRING * (1.0 - length))
        next_gap = max(
            centring * now.gap,
            _GAP_OVER_RESIDUALS * min(errors, now.gap),
            _GAP_OVER_TOLERANCE * allowed,
        )
        mu = next_gap / (2 * len(program.constraints))
        if alarm[0] or not math.isfinite(merit):
            break
        if not _find_direction(program, system, penalty, mu):
            break
        length = _advance(program, system, penalty, mu, steps)
        objective = evaluate(program)
    return Ending(objective, math.inf, math.inf, steps)


@inner
def _start(program: Program, penalty: float, distance: float) -> None:
    """Move the given prices just far enough inside their bounds."""
    total = 0.0
    for c in program.constraints:
        total += min(c.price, penalty)
    mu = distance * max(total, 1.0) / len(program.constraints)
    for c in program.constraints:
        least = mu / max(-c.value, distance)
        most = max(penalty - mu / max(c.value, distance), 0.5 * penalty)
        c.price = min(max(c.price, least), most)
        c.slack, c.excess, c.curvature = mu / c.price, mu / (penalty - c.price), 0.0


@merged
def _residuals(program: Program, penalty: float) -> Residuals:
    priced_values = overload = violation = gap = primal = dual = 0.0
    for c in program.constraints:
        priced_values += c.price * (c.value - program.margin)
        exceeded = max(c.value - 0.5 * program.margin, 0.0)  # Half the margin is enough.
        if c.price > 0.5 * penalty:
            overload += exceeded
        else:
            violation = max(violation, exceeded)
        gap += c.price * c.slack + (penalty - c.price) * c.excess
        primal += min(c.price, penalty - c.price) * abs(c.value + c.slack - c.excess)
    # The Newton decrement of each variable on its own, for a step of at most 1.
    for i in range(len(program.members)):
        m, power_limit = program.members[i], program.power_limits[i]
        dual += m.l_z * m.l_z / (m.l_zz + abs(m.l_z) + _TINY)
        dual += m.l_q * m.l_q / (m.l_qq + power_limit.curvature + abs(m.l_q) + _TINY)
    return Residuals(priced_values, overload, violation, gap, primal, dual)


@merged
def _find_direction(program: Program, system: System, penalty: float, mu: float) -> bool:
    """Leave the Newton step of z and q in `system`, and that of each price in its constraint.

    Linearising the three conditions and eliminating slack and excess gives, per constraint,

        Δprice = curvature · (value + Δvalue + μ/price − μ/(penalty − price))
    """
    members, n, z, q = program.members, len(program.members), system.step_z, system.step_q
    for c in program.constraints:
        room = penalty - c.price
        c.curvature = 1.0 / (max(c.slack, _MIN_SLACK) / c.price + c.excess / room)
        c.step = c.curvature * (c.value + mu / c.price - mu / room)  # Δvalue is added below.

    for i in range(n):
        z[i] = -members[i].l_z - program.sinr_limits[i].step * members[i].x_z
        q[i] = -members[i].l_q + _sinr_step(program, i) - program.power_limits[i].step
        for j in range(members[i].uses):
            use = program.uses[i, j]
            z[i] -= program.resource_limits[use.limit].step * use.slope
    for i in range(n):
        add_shares(program, i, -_sinr_step(program, i), q)
    if not newton.solve(program, system):
        return False

    for i in range(n):
        sinr, power = program.sinr_limits[i], program.power_limits[i]
        log_sinr_change = q[i] - heard_change(program, i, q)
        sinr.step += sinr.curvature * (members[i].x_z * z[i] - log_sinr_change)
        if len(program.floor_limits):
            program.floor_limits[i].step -= program.floor_limits[i].curvature * log_sinr_change
        power.step += power.curvature * q[i]
        for j in range(members[i].uses):
            use = program.uses[i, j]
            limit = program.resource_limits[use.limit]
            limit.step += limit.curvature * use.slope * z[i]
    return True


@inlined
def _sinr_step(program: Program, i: int) -> float:
    """Return the Newton step of member i's `sinr_price`."""
    floor_step = program.floor_limits[i].step if len(program.floor_limits) else 0.0
    return float(program.sinr_limits[i].step + floor_step)


@merged
def _advance(program: Program, system: System, penalty: float, mu: float, steps: int) -> float:
    """Move along the Newton direction, and return the step length, which is at most 1."""
    members, kept, primal, dual = program.members, _BOUNDARY_GAP, 1.0, 1.0
    for i in range(len(members)):
        longest = max(abs(system.step_z[i]), abs(system.step_q[i]))
        primal = min(primal, _MAX_STEP / longest)
    if steps >= _COMPONENTWISE_STEPS:  # The fraction-to-the-boundary rule.
        for c in program.constraints:
            room = penalty - c.price
            slack_falls = 1.0 - (mu / c.slack - c.step) / c.price
            excess_falls = 1.0 - (mu / c.excess + c.step) / room
            primal = min(primal, (1.0 - kept) / max(slack_falls, excess_falls, 1.0 - kept))
            dual = min(dual, (1.0 - kept) / max(-c.step / c.price, c.step / room, 1.0 - kept))

    for i in range(len(members)):
        members[i].z += primal * system.step_z[i]
        members[i].q += primal * system.step_q[i]
    for c in program.constraints:
        room = penalty - c.price
        c.slack *= max(1.0 + primal * ((mu / c.slack - c.step) / c.price - 1.0), kept)
        c.excess *= max(1.0 + primal * ((mu / c.excess + c.step) / room - 1.0), kept)
        c.price += min(max(dual * c.step, (kept - 1.0) * c.price), (1.0 - kept) * room)
        c.price = min(c.price, penalty * (1.0 - 1e-14))  # Rounding must leave some room.
    return min(primal, dual)
