"""A primal-dual interior-point method for the convex program.

Every constraint may be exceeded at a fixed price, the ceiling. So an overloaded plan has a solution
too, whose prices tell the search what to move or drop, and any point will do as a warm start. The
method follows, as μ falls to 0,

    value = excess − slack,    price · slack = μ,    (ceiling − price) · excess = μ
"""

import math
from typing import NamedTuple

from bbu_solver.arrays import Bools, Floats
from bbu_solver.jto.compiler import inner
from bbu_solver.jto.convex import newton
from bbu_solver.jto.convex.newton import System
from bbu_solver.jto.convex.program import Program, differentiate, evaluate

MOST_STEPS = 100
BOLD_STEPS = 20
"""For so many steps, one variable at its bound does not hold back the others."""
LONGEST_STEP = 1.5
"""In z and q, which are logarithms."""
KEEP = 0.015
"""The share of its distance to a bound that a price or a slack keeps in one step."""


class Goal(NamedTuple):
    ceiling: float
    tolerance: float
    """On the merit."""
    nearness: float
    """About how far from its limits the solution is expected to move."""
    cutoff: float
    """Give up once the merit is plainly above this."""
    alarm: Bools
    """(1,) Give up once another thread sets this."""


@inner
def iterate(program: Program, system: System, goal: Goal) -> tuple[float, float, float, int]:
    """Return the objective, the merit, the overload and the number of steps.

    An overload of 0 is a proof that the point meets every constraint. It is infinite on giving up.
    """
    objective, length = evaluate(program), 1.0
    _start(program, goal.ceiling, goal.nearness)
    for steps in range(MOST_STEPS):
        differentiate(program)
        penalty, overload, violation, gap, mismatch = _measure(program, goal.ceiling)
        merit, descent = math.log(objective) + penalty, _descent(program)
        allowed = goal.tolerance * (1.0 + goal.ceiling * overload)
        if steps and gap + mismatch + descent < allowed and violation <= 3.0 * overload:
            return objective, merit, overload, steps
        if steps and merit - 1.5 * descent > goal.cutoff:
            return objective, merit, math.inf, steps

        # Lower μ fast after a full step, but not far below the other errors.
        centring = max(0.005, 0.9 * (1.0 - length))
        target = max(centring * gap, 0.07 * min(mismatch + descent, gap), 0.1 * allowed)
        mu = target / (2 * len(program.constraints))
        if goal.alarm[0] or not math.isfinite(merit):
            break
        if not _find_direction(program, system, goal.ceiling, mu):
            break
        length = _advance(program, system.step, goal.ceiling, mu, steps < BOLD_STEPS)
        objective = evaluate(program)
    return objective, math.inf, math.inf, steps


@inner
def _start(program: Program, ceiling: float, nearness: float) -> None:
    """Move the given prices just far enough inside their bounds."""
    total = 0.0
    for c in program.constraints:
        total += min(c.price, ceiling)
    mu = nearness * max(total, 1.0) / len(program.constraints)
    for c in program.constraints:
        least = mu / max(-c.value, nearness)
        most = max(ceiling - mu / max(c.value, nearness), 0.5 * ceiling)
        c.price = min(max(c.price, least), most)
        c.slack, c.excess, c.stiffness = mu / c.price, mu / (ceiling - c.price), 0.0


@inner
def _measure(program: Program, ceiling: float) -> tuple[float, float, float, float, float]:
    """`overload` is what is exceeded knowingly, at the ceiling; `violation` is the worst other."""
    penalty = overload = violation = gap = mismatch = 0.0
    for c in program.constraints:
        penalty += c.price * (c.value - program.margin)
        exceeded = max(c.value - 0.5 * program.margin, 0.0)
        if c.price > 0.5 * ceiling:
            overload += exceeded
        else:
            violation = max(violation, exceeded)
        gap += c.price * c.slack + (ceiling - c.price) * c.excess
        mismatch += min(c.price, ceiling - c.price) * abs(c.value + c.slack - c.excess)
    return penalty, overload, violation, gap, mismatch


@inner
def _descent(program: Program) -> float:
    """About how far the Lagrangian could still fall at these prices."""
    descent, n = 0.0, len(program.members)
    for i in range(n):
        m, power_limit = program.members[i], program.constraints[n + i]
        descent += m.l_z * m.l_z / (m.l_zz + abs(m.l_z) + 1e-300)
        descent += m.l_q * m.l_q / (m.l_qq + power_limit.stiffness + abs(m.l_q) + 1e-300)
    return descent


@inner
def _find_direction(program: Program, system: System, ceiling: float, mu: float) -> bool:
    """Leave the Newton step of (z, q) in `system.step`, and that of each price in its `step`."""
    members, constraints, n = program.members, program.constraints, len(program.members)
    for c in constraints:
        room = ceiling - c.price
        c.stiffness = 1.0 / (max(c.slack, 1e-10) / c.price + c.excess / room)
        c.step = c.stiffness * (c.value + mu / c.price - mu / room)  # were z and q to stand still

    z, q = system.step[0], system.step[1]
    for i in range(n):
        z[i] = -members[i].l_z - constraints[i].step * members[i].x_z
        q[i] = -members[i].l_q + constraints[i].step - constraints[n + i].step
        for j in range(members[i].resources):
            z[i] -= constraints[program.uses[i, j]].step * program.slopes[i, j]
    for i in range(n):
        force = constraints[i].step
        for j in range(n):
            q[j] -= force * program.shares[i, j]
    if not newton.solve(program, system):
        return False

    for i in range(n):
        shortfall = members[i].x_z * z[i] - newton.sinr_change(program, i, q)
        constraints[i].step += constraints[i].stiffness * shortfall
        constraints[n + i].step += constraints[n + i].stiffness * q[i]
        for j in range(members[i].resources):
            c = constraints[program.uses[i, j]]
            c.step += c.stiffness * program.slopes[i, j] * z[i]
    return True


@inner
def _advance(program: Program, step: Floats, ceiling: float, mu: float, bold: bool) -> float:
    """Take the step, or a part of it, and return that part."""
    members, primal, dual = program.members, 1.0, 1.0
    for i in range(len(members)):
        primal = min(primal, LONGEST_STEP / max(abs(step[0, i]), abs(step[1, i])))
    if not bold:
        for c in program.constraints:
            room = ceiling - c.price
            slack_falls = 1.0 - (mu / c.slack - c.step) / c.price
            excess_falls = 1.0 - (mu / c.excess + c.step) / room
            primal = min(primal, (1.0 - KEEP) / max(slack_falls, excess_falls, 0.5))
            dual = min(dual, (1.0 - KEEP) / max(-c.step / c.price, c.step / room, 0.5))

    for i in range(len(members)):
        members[i].z += primal * step[0, i]
        members[i].q += primal * step[1, i]
    for c in program.constraints:
        room = ceiling - c.price
        c.slack *= max(1.0 + primal * ((mu / c.slack - c.step) / c.price - 1.0), KEEP)
        c.excess *= max(1.0 + primal * ((mu / c.excess + c.step) / room - 1.0), KEEP)
        c.price += min(max(dual * c.step, (KEEP - 1.0) * c.price), (1.0 - KEEP) * room)
        c.price = min(c.price, ceiling * (1.0 - 1e-14))
    return min(primal, dual)
