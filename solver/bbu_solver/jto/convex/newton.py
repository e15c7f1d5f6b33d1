"""The Newton system of the convex program.

With A the constraints' Jacobian and D their stiffness, the matrix is ∇²L + AᵀDA over (z, q). Its z
block is a diagonal Z plus one term per resource, so z is eliminated by the Woodbury identity and a
single n × n Cholesky factorisation, over q, remains. J = I − W is the derivative of the log-SINRs
by q.
"""

import math
from typing import NamedTuple

import numpy as np

from bbu_solver.arrays import Floats, Ints, Records
from bbu_solver.jto.compiler import constant, inner
from bbu_solver.jto.convex import lapack
from bbu_solver.jto.convex.program import Program

INDEFINITE = constant(-1)
PIVOT = np.dtype(
    [
        ("inverse", "f8"),  # 1/Z
        ("pull", "f8"),  # x_z × the SINR constraint's stiffness; the (z, q) block is f_zq − pull·J
    ],
    align=True,
)


class System(NamedTuple):
    pivots: Records
    slots: Ints
    """Per constraint, its row in `schur`; -1 for a resource too slack to matter."""
    schur: Floats
    """The Cholesky factor of 1/D + AZ⁻¹Aᵀ over the resources that matter."""
    reduced: Floats
    """The Cholesky factor of the matrix over q."""
    rows: Floats
    work: Floats
    """(2, ·)"""
    step: Floats
    """(4, n) The right-hand side for z and for q, which becomes the solution; and working space."""


@inner
def solve(program: Program, system: System) -> bool:
    """Solve for `system.step`, damping the matrix as far as rounding demands."""
    damping, size = 1e-9, INDEFINITE
    while size < 0:
        if damping > 1e6:
            return False
        size = _factorise(program, system, damping)
        damping *= 1e3
    members, step = program.members, system.step
    for i in range(len(members)):
        step[2, i], step[3, i] = members[i].f_z, members[i].f_q
    for row in (0, 2):
        _substitute(program, system, size, step[row], step[row + 1])

    # The logarithm of the objective adds −∇f∇fᵀ to the matrix: Sherman–Morrison.
    change, flatness = 0.0, 0.0
    for i in range(len(members)):
        change += members[i].f_z * step[0, i] + members[i].f_q * step[1, i]
        flatness += members[i].f_z * step[2, i] + members[i].f_q * step[3, i]
    change /= max(1.0 - flatness, 0.05)
    for i in range(len(members)):
        step[0, i] += change * step[2, i]
        step[1, i] += change * step[3, i]
    return True


@inner
def _factorise(program: Program, system: System, damping: float) -> int:
    """Return the number of resources that matter, unless rounding made a matrix indefinite."""
    _reduce_radio(program, system, damping)
    size = _factorise_resources(program, system)
    if size < 0:
        return INDEFINITE
    if size:
        _reduce_resources(program, system, size)
    for i in range(len(system.reduced)):
        system.reduced[i, i] *= 1.0 + 1e-4 * damping
    return size if lapack.cholesky(system.reduced, len(system.reduced)) else INDEFINITE


@inner
def _reduce_radio(program: Program, system: System, damping: float) -> None:
    """The matrix over q without resources: diag + Wᵀ(e − a)W − cross·W − Wᵀ·cross.

    Here a is the SINR price, and e the stiffness of the SINR constraint in series with z's own.
    """
    n, shares, reduced = len(program.members), program.shares, system.reduced
    adding, subtracting = 0, n
    diagonal, cross = system.work[0], system.work[1]
    for i in range(n):
        m, sinr, pivot = program.members[i], program.constraints[i], system.pivots[i]
        own = m.l_zz * (1.0 + damping) + 1e-300
        pivot.pull = sinr.stiffness * m.x_z
        pivot.inverse = 1.0 / (own + pivot.pull * m.x_z)
        series = sinr.stiffness * own * pivot.inverse
        mixed = m.f_zq * pivot.pull * pivot.inverse
        cross[i] = series + mixed
        diagonal[i] = series + 2.0 * mixed - m.f_zq * m.f_zq * pivot.inverse
        diagonal[i] += m.l_qq * (1.0 + damping) + program.constraints[n + i].stiffness
        if series > sinr.price:
            row = adding
            adding += 1
        else:
            row = subtracting = subtracting - 1
        root = math.sqrt(abs(series - sinr.price))
        for j in range(n):
            system.rows[row, j] = root * shares[i, j]
    for i in range(n):
        reduced[i, i] = diagonal[i]
        for j in range(i + 1, n):
            reduced[i, j] = -cross[i] * shares[i, j] - cross[j] * shares[j, i]
    lapack.add_gram(reduced, system.rows[:adding], 1.0)
    lapack.add_gram(reduced, system.rows[adding:n], -1.0)


@inner
def _factorise_resources(program: Program, system: System) -> int:
    n, constraints, slots = len(program.members), program.constraints, system.slots
    for c in range(2 * n, len(constraints)):
        slots[c] = -1
    size = 0
    for i in range(n):
        m = program.members[i]
        for j in range(m.resources):
            c = program.uses[i, j]
            if (
                slots[c] < 0
                and constraints[c].stiffness * program.slopes[i, j] ** 2 > 1e-3 * m.l_zz
            ):
                slots[c] = size
                for other in range(size):
                    system.schur[other, size] = 0.0
                system.schur[size, size] = 1.0 / constraints[c].stiffness
                size += 1
    for i in range(n):
        for j in range(program.members[i].resources):
            row = slots[program.uses[i, j]]
            if row >= 0:
                slope = program.slopes[i, j] * system.pivots[i].inverse
                for other in range(program.members[i].resources):
                    column = slots[program.uses[i, other]]
                    if column >= row:
                        system.schur[row, column] += slope * program.slopes[i, other]
    return size if lapack.cholesky(system.schur, size) else INDEFINITE


@inner
def _reduce_resources(program: Program, system: System, size: int) -> None:
    """Add CᵀS⁻¹C, where S is `schur` and C = AZ⁻¹(f_zq − pull·J)."""
    n, rows = len(program.members), system.rows[:size]
    for row in range(size):
        for j in range(n):
            rows[row, j] = 0.0
    for i in range(n):
        m, pivot = program.members[i], system.pivots[i]
        for use in range(m.resources):
            row = system.slots[program.uses[i, use]]
            if row >= 0:
                slope = program.slopes[i, use] * pivot.inverse
                pull = slope * pivot.pull
                for j in range(n):
                    rows[row, j] += pull * program.shares[i, j]
                rows[row, i] += slope * m.f_zq - pull
    lapack.whiten(system.schur, rows)
    lapack.add_gram(system.reduced, rows, 1.0)


@inner
def _substitute(program: Program, system: System, size: int, z: Floats, q: Floats) -> None:
    """Overwrite the right-hand side (z, q) with the solution."""
    n, carried = len(program.members), system.work[0]
    for i in range(n):
        carried[i] = z[i]
    _solve_z(program, system, size, carried)
    for i in range(n):
        pull = system.pivots[i].pull * carried[i]
        q[i] += pull - program.members[i].f_zq * carried[i]
        for j in range(n):
            q[j] -= pull * program.shares[i, j]
    lapack.solve(system.reduced, n, q)
    for i in range(n):
        z[i] += system.pivots[i].pull * sinr_change(program, i, q) - program.members[i].f_zq * q[i]
    _solve_z(program, system, size, z)


@inner
def sinr_change(program: Program, i: int, q: Floats) -> float:
    """Row i of Jq."""
    heard = 0.0
    for j in range(len(program.members)):
        heard += program.shares[i, j] * q[j]
    return float(q[i] - heard)


@inner
def _solve_z(program: Program, system: System, size: int, z: Floats) -> None:
    """z ← (Z + AᵀDA)⁻¹ z"""
    forces = system.work[1]
    for row in range(size):
        forces[row] = 0.0
    for i in range(len(program.members)):
        z[i] *= system.pivots[i].inverse
        for j in range(program.members[i].resources):
            row = system.slots[program.uses[i, j]]
            if row >= 0:
                forces[row] += program.slopes[i, j] * z[i]
    lapack.solve(system.schur, size, forces)
    for i in range(len(program.members)):
        for j in range(program.members[i].resources):
            row = system.slots[program.uses[i, j]]
            if row >= 0:
                z[i] -= system.pivots[i].inverse * program.slopes[i, j] * forces[row]
