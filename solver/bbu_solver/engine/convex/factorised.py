"""The direct solver for the matrix over q of `newton`: Cholesky, in 4n³/3 operations in all."""

import math

from bbu_solver.engine.convex.program import Program, share
from bbu_solver.engine.convex.system import System
from bbu_solver.kernels import lapack
from bbu_solver.kernels.compiler import inner
from bbu_solver.support.arrays import Floats


@inner
def factorise(program: Program, system: System, active: int, damping: float) -> bool:
    """Factorise the matrix with its diagonal times 1 + `damping`. Return False if indefinite.

    Rows of W with a positive `gram` are gathered at the top of `rows` and the others at the bottom,
    so that each part is one symmetric update.
    """
    n, pivots, reduced = len(program.members), system.pivots, system.reduced
    system.tally[0].factorisations += 1
    adding, subtracting = 0, n
    for i in range(n):
        if pivots[i].gram > 0.0:
            row = adding
            adding += 1
        else:
            row = subtracting = subtracting - 1
        root = math.sqrt(abs(pivots[i].gram))
        for j in range(n):
            system.rows[row, j] = root * share(program, i, j)
    for i in range(n):
        reduced[i, i], cross = pivots[i].diagonal, pivots[i].cross
        for j in range(i + 1, n):
            reduced[i, j] = -cross * share(program, i, j) - pivots[j].cross * share(program, j, i)
    lapack.add_gram(reduced, system.rows[:adding], 1.0)
    lapack.add_gram(reduced, system.rows[adding:], -1.0)
    lapack.add_gram(reduced, system.resource_rows[:active], 1.0)
    for i in range(n):
        reduced[i, i] *= 1.0 + damping
    return lapack.cholesky(reduced, n)


@inner
def solve(system: System, q: Floats) -> None:
    """Overwrite the right-hand side with the solution."""
    lapack.solve(system.reduced, len(q), q)
