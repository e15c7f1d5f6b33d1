"""The workspace of the Newton system. The module `newton` derives its matrices."""

from typing import NamedTuple

import numpy as np

from bbu_solver.kernels.compiler import allocating
from bbu_solver.support.arrays import Floats, Ints, Records

PIVOT = np.dtype(
    [
        ("inverse", "f8"),  # 1/Z
        ("sinr_term", "f8"),  # b = x_z × the SINR limit's curvature; the (z, q) block is f_zq − bJ
        # The member's entries in the diagonal matrices of the same names.
        ("diagonal", "f8"),
        ("gram", "f8"),
        ("cross", "f8"),
    ],
    align=True,
)
TALLY = np.dtype(
    [
        ("iterates", "?"),  # whether the matrix over q is left to `iterative`
        ("iterations", "i8"),
        ("factorisations", "i8"),
    ],
    align=True,
)
ITERATION_VECTORS = 7
"""The conjugate gradients of `iterative` work on this many vectors."""


class System(NamedTuple):
    """The arrays of the Newton system, for n members."""

    step_z: Floats
    """(n,) The z part of the right-hand side, which the Newton step overwrites."""
    step_q: Floats
    """(n,) The q part of the right-hand side, which the Newton step overwrites."""
    gradient_z: Floats
    """(n,) The z part of the objective's gradient, a second right-hand side solved in place."""
    gradient_q: Floats
    """(n,) The q part of the objective's gradient, a second right-hand side solved in place."""
    pivots: Records
    schur_row: Ints
    """The row of each resource limit in `schur`, or INACTIVE."""
    schur: Floats
    """The Cholesky factor of S = 1/D + AZ⁻¹Aᵀ over the active resources."""
    resource_rows: Floats
    """The matrix R with RᵀR = CᵀS⁻¹C, which has one row per active resource."""
    reduced: Floats
    """The Cholesky factor of the matrix over q, or of the smaller matrix in the preconditioner."""
    rows: Floats
    vectors: Floats
    per_member: Floats
    per_resource: Floats
    tally: Records
    """(1,) The TALLY record, with the choice of linear solver and its operation counts."""


@allocating
def new_system(n: int, resources: int, limits: int, iterates: bool) -> System:
    """Allocate the workspace for n members. `limits` counts resources and members' own limits."""
    tally = np.empty(1, TALLY)
    tally[0].iterates, tally[0].iterations, tally[0].factorisations = iterates, 0, 0
    return System(
        step_z=np.empty(n),
        step_q=np.empty(n),
        gradient_z=np.empty(n),
        gradient_q=np.empty(n),
        pivots=np.empty(n, PIVOT),
        schur_row=np.empty(limits, np.int64),
        schur=np.empty((resources + 1, resources + 1)),  # LAPACK refuses an empty matrix.
        resource_rows=np.empty((resources, n)),
        reduced=np.empty((n, n)),
        rows=np.empty((n, n)),
        vectors=np.empty((ITERATION_VECTORS, n)),
        per_member=np.empty(n),
        per_resource=np.empty(resources),
        tally=tally,
    )
