"""The Newton system of the convex program.

With A the constraints' Jacobian and D their barrier curvatures, the matrix is ∇²L + AᵀDA over
(z, q). Its z block is a diagonal Z plus one term per resource, so z is eliminated by the Woodbury
identity. J = I − W is the derivative of the log-SINRs by q. What remains is the matrix over q,

    diagonal + Wᵀ·gram·W − cross·W − Wᵀ·cross + CᵀS⁻¹C

which `factorised` solves exactly, and `iterative` nearly and, for a large program, much sooner.
"""

import math

from bbu_solver.engine.convex import factorised, iterative
from bbu_solver.engine.convex.program import Program, add_shares, heard_change, sinr_price
from bbu_solver.engine.convex.system import System
from bbu_solver.kernels import lapack
from bbu_solver.kernels.compiler import constant, inner, merged
from bbu_solver.support.arrays import Floats

INDEFINITE = constant(-1)
INACTIVE = constant(-1)
"""The row index of a resource that has too much slack to enter the Newton matrix."""

_ACTIVE_CURVATURE = 1e-3
"""A resource enters the Newton matrix if it adds this share to some task's own curvature."""
_FIRST_DAMPING, _DAMPING_GROWTH, _MAX_DAMPING = 1e-9, 1e3, 1e6
"""The damping is a fraction of the diagonal, and grows while the matrix is indefinite."""
_PIVOT_DAMPING = 1e-4
"""This fraction of the damping is added again once z has been eliminated."""
_MIN_LOG_CURVATURE = 0.05
"""The logarithm flattens the objective, but at least this fraction of its curvature remains."""


@merged
def solve(program: Program, system: System) -> bool:
    """Solve for the Newton step, damped as far as rounding needs. Return False on failure."""
    damping, active = _FIRST_DAMPING, INDEFINITE
    while active == INDEFINITE:
        if damping > _MAX_DAMPING:
            return False
        active = _factorise(program, system, damping)
        damping *= _DAMPING_GROWTH
    members, z, q = program.members, system.step_z, system.step_q
    for i in range(len(members)):
        system.gradient_z[i], system.gradient_q[i] = members[i].f_z, members[i].f_q
    _substitute(program, system, active, z, q)
    _substitute(program, system, active, system.gradient_z, system.gradient_q)

    # The logarithm of the objective adds −∇f∇fᵀ to the matrix: Sherman–Morrison.
    change, flatness = 0.0, 0.0
    for i in range(len(members)):
        change += members[i].f_z * z[i] + members[i].f_q * q[i]
        flatness += members[i].f_z * system.gradient_z[i] + members[i].f_q * system.gradient_q[i]
    change /= max(1.0 - flatness, _MIN_LOG_CURVATURE)
    for i in range(len(members)):
        z[i] += change * system.gradient_z[i]
        q[i] += change * system.gradient_q[i]
    return math.isfinite(change)


@merged
def _factorise(program: Program, system: System, damping: float) -> int:
    """Factorise the system, and return the number of active resources, or INDEFINITE."""
    _reduce_radio(program, system, damping)
    active = _factorise_resources(program, system)
    if active == INDEFINITE:
        return INDEFINITE
    if active:
        _reduce_resources(program, system, active)
    tally = system.tally[0]
    tally.iterates = tally.iterates and iterative.precondition(program, system, active)
    if tally.iterates or factorised.factorise(program, system, active, _PIVOT_DAMPING * damping):
        return active
    return INDEFINITE


@inner
def _reduce_radio(program: Program, system: System, damping: float) -> None:
    """Fill in the pivots. The SINR limit's curvature acts in series with z's own."""
    for i in range(len(program.members)):
        m, sinr, pivot = program.members[i], program.sinr_limits[i], system.pivots[i]
        own = m.l_zz * (1.0 + damping) + 1e-300
        for use in program.uses[i, : m.uses]:
            if use.is_own:
                own += program.resource_limits[use.limit].curvature * use.slope**2
        pivot.sinr_term = sinr.curvature * m.x_z
        pivot.inverse = 1.0 / (own + pivot.sinr_term * m.x_z)
        series = sinr.curvature * own * pivot.inverse
        if len(program.floor_limits):  # The floor does not depend on z, so it acts in parallel.
            series += program.floor_limits[i].curvature
        mixed = m.f_zq * pivot.sinr_term * pivot.inverse
        pivot.cross = series + mixed
        pivot.diagonal = series + 2.0 * mixed - m.f_zq * m.f_zq * pivot.inverse
        pivot.diagonal += m.l_qq * (1.0 + damping) + program.power_limits[i].curvature
        pivot.gram = series - sinr_price(program, i)


@inner
def _factorise_resources(program: Program, system: System) -> int:
    n, limits, row_of = len(program.members), program.resource_limits, system.schur_row
    for limit in range(len(limits)):
        row_of[limit] = INACTIVE
    active = 0
    for i in range(n):
        m = program.members[i]
        for j in range(m.uses):
            use = program.uses[i, j]
            curvature = limits[use.limit].curvature
            matters = curvature * use.slope**2 > _ACTIVE_CURVATURE * m.l_zz
            if row_of[use.limit] == INACTIVE and matters and not use.is_own:
                row_of[use.limit] = active
                for other in range(active):
                    system.schur[other, active] = 0.0
                system.schur[active, active] = 1.0 / curvature
                active += 1
    for i in range(n):
        uses = program.members[i].uses
        for j in range(uses):
            row = row_of[program.uses[i, j].limit]
            if row != INACTIVE:
                slope = program.uses[i, j].slope * system.pivots[i].inverse
                for other in range(uses):
                    column = row_of[program.uses[i, other].limit]
                    if column >= row:
                        system.schur[row, column] += slope * program.uses[i, other].slope
    return active if lapack.cholesky(system.schur, active) else INDEFINITE


@inner
def _reduce_resources(program: Program, system: System, active: int) -> None:
    """Fill in the rows whose Gram matrix is CᵀS⁻¹C, where C = AZ⁻¹(f_zq − bJ)."""
    n, rows = len(program.members), system.resource_rows[:active]
    for row in range(active):
        for j in range(n):
            rows[row, j] = 0.0
    for i in range(n):
        m, pivot = program.members[i], system.pivots[i]
        for use in program.uses[i, : m.uses]:
            row = system.schur_row[use.limit]
            if row != INACTIVE:
                slope = use.slope * pivot.inverse
                sinr_term = slope * pivot.sinr_term
                add_shares(program, i, sinr_term, rows[row])
                rows[row, i] += slope * m.f_zq - sinr_term
    lapack.whiten(system.schur, rows)


@inner
def _substitute(program: Program, system: System, active: int, z: Floats, q: Floats) -> None:
    """Overwrite the right-hand side (z, q) with the solution."""
    n, eliminated = len(program.members), system.per_member
    for i in range(n):
        eliminated[i] = z[i]
    _solve_z(program, system, active, eliminated)
    for i in range(n):
        sinr_term = system.pivots[i].sinr_term * eliminated[i]
        q[i] += sinr_term - program.members[i].f_zq * eliminated[i]
        add_shares(program, i, -sinr_term, q)
    tally = system.tally[0]
    if not tally.iterates:
        factorised.solve(system, q)
    elif not iterative.solve(program, system, active, q):
        # Later steps would be no easier, so they are all factorised, as this one is if it can be.
        tally.iterates = False
        if factorised.factorise(program, system, active, _FIRST_DAMPING):
            factorised.solve(system, q)
        else:
            q[0] = math.nan
    for i in range(n):
        z[i] += system.pivots[i].sinr_term * (q[i] - heard_change(program, i, q))
        z[i] -= program.members[i].f_zq * q[i]
    _solve_z(program, system, active, z)


@inner
def _solve_z(program: Program, system: System, active: int, z: Floats) -> None:
    """Overwrite z with (Z + AᵀDA)⁻¹ z = Z⁻¹z − Z⁻¹AᵀS⁻¹AZ⁻¹z."""
    multipliers = system.per_resource
    for row in range(active):
        multipliers[row] = 0.0
    for i in range(len(program.members)):
        z[i] *= system.pivots[i].inverse
        for j in range(program.members[i].uses):
            use = program.uses[i, j]
            row = system.schur_row[use.limit]
            if row != INACTIVE:
                multipliers[row] += use.slope * z[i]
    lapack.solve(system.schur, active, multipliers)
    for i in range(len(program.members)):
        for j in range(program.members[i].uses):
            use = program.uses[i, j]
            row = system.schur_row[use.limit]
            if row != INACTIVE:
                z[i] -= system.pivots[i].inverse * use.slope * multipliers[row]
