"""The matrix over q of `newton`, solved by preconditioned conjugate gradients: 4n² per iteration.

The matrix is M = P + N, with

    P = diagonal + RᵀR                  N = Wᵀ·gram·W − cross·W − Wᵀ·cross

A full resource makes its row of R huge, so the preconditioner P holds those rows exactly. It is
inverted by the Woodbury identity. N is mild: W's spectral radius is below 1, and since distant
cells hardly hear each other, it is near 1 only for a few modes. So some ten iterations are enough,
whatever n is. That fails where many tasks are held at a limit of their own, which makes their rows
of N huge too.

P is never multiplied, which would lose the rest in the rounding of its huge rows. Each direction is
d = P⁻¹r + β·(the last one), so Pd follows the same recurrence from the residual r.
"""

from bbu_solver.engine.convex.program import Program, add_shares, heard_change
from bbu_solver.engine.convex.system import System
from bbu_solver.kernels import lapack
from bbu_solver.kernels.compiler import inner, merged
from bbu_solver.support.arrays import Floats

_WEIGHTS, _RESIDUAL, _SOLUTION, _PRECONDITIONED, _DIRECTION, _P_DIRECTION, _M_DIRECTION = range(7)
"""The rows of `System.vectors`. The first holds 1/diagonal."""

_TOLERANCE = 0.02
"""The conjugate-gradient iteration ends at this relative residual."""
_MEMBERS_PER_ITERATION = 6
"""One iteration is allowed per this number of members. Beyond that, factorising is faster."""


@inner
def precondition(program: Program, system: System, active: int) -> bool:
    """Factorise I + R·diagonal⁻¹·Rᵀ. Return False if that fails or R has more than n/2 rows."""
    n, rows, weights = len(program.members), system.resource_rows, system.vectors[_WEIGHTS]
    if 2 * active > n:
        return False
    for i in range(n):
        weights[i] = 1.0 / system.pivots[i].diagonal
    for a in range(active):
        for b in range(a, active):
            entry = 1.0 if a == b else 0.0
            for i in range(n):
                entry += rows[a, i] * weights[i] * rows[b, i]
            system.reduced[a, b] = entry
    return lapack.cholesky(system.reduced, active)


@merged
def solve(program: Program, system: System, active: int, q: Floats) -> bool:
    """Overwrite the right-hand side with the solution. Return False if it does not converge."""
    n, vectors = len(q), system.vectors
    residual, solution = vectors[_RESIDUAL], vectors[_SOLUTION]
    preconditioned, direction = vectors[_PRECONDITIONED], vectors[_DIRECTION]
    p_direction, m_direction = vectors[_P_DIRECTION], vectors[_M_DIRECTION]

    # The start P⁻¹q leaves the residual −N·P⁻¹q, in which nothing is huge.
    _invert(system, active, q, solution)
    for i in range(n):
        residual[i] = direction[i] = p_direction[i] = 0.0
    _add_product(program, system, -1.0, solution, residual)
    energy = 1.0
    for _ in range(n // _MEMBERS_PER_ITERATION):
        error = size = 0.0  # In the scale of each member's own curvature, which no limit inflates.
        for i in range(n):
            error += residual[i] ** 2 / program.members[i].l_qq
            size += solution[i] ** 2 * program.members[i].l_qq
        if error <= _TOLERANCE**2 * size:
            for i in range(n):
                q[i] = solution[i]
            return True
        _invert(system, active, residual, preconditioned)
        last_energy, energy = energy, _dot(residual, preconditioned)
        for i in range(n):
            direction[i] = preconditioned[i] + energy / last_energy * direction[i]
            p_direction[i] = m_direction[i] = residual[i] + energy / last_energy * p_direction[i]
        _add_product(program, system, 1.0, direction, m_direction)
        length = energy / _dot(direction, m_direction)
        if not length > 0.0:
            break
        for i in range(n):
            solution[i] += length * direction[i]
            residual[i] -= length * m_direction[i]
    return False


@inner
def _add_product(program: Program, system: System, sign: float, x: Floats, total: Floats) -> None:
    """Add sign · Nx to `total`, reading each row of W from memory once."""
    system.tally[0].iterations += 1
    for i in range(len(x)):
        pivot, heard = system.pivots[i], heard_change(program, i, x)
        total[i] -= sign * pivot.cross * heard
        add_shares(program, i, sign * (pivot.gram * heard - pivot.cross * x[i]), total)


@inner
def _invert(system: System, active: int, vector: Floats, result: Floats) -> None:
    """Apply the preconditioner: set `result` to P⁻¹ vector."""
    n, rows, weights = len(vector), system.resource_rows, system.vectors[_WEIGHTS]
    multipliers = system.per_resource
    for i in range(n):
        result[i] = weights[i] * vector[i]
    for row in range(active):
        multipliers[row] = _dot(rows[row], result)
    lapack.solve(system.reduced, active, multipliers)
    for row in range(active):
        for i in range(n):
            result[i] -= multipliers[row] * weights[i] * rows[row, i]


@inner
def _dot(x: Floats, y: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total
