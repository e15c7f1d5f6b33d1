"""The levels of accuracy to which the convex step is solved."""

from typing import NamedTuple

PENALTY = 1e4
"""The constraint penalty of the move estimates, and of all solves whose merits are compared."""


class Accuracy(NamedTuple):
    """The settings of one interior-point run. Kernels read them, so their types are fixed."""

    tolerance: float
    """The run stops once the error of the merit is below this tolerance."""
    margin: float
    """The fraction by which each limit is tightened, so that an inexact point is still feasible."""
    start_distance: float
    """The expected distance of the start from the optimum, which sets the first barrier μ."""
    penalty: float = PENALTY
    """The cost of exceeding a limit by 100%, which is also the upper bound on every multiplier."""
    iterative_size: int = 200
    """From this number of tasks on, Newton steps are found by conjugate gradients."""


ROUGH = Accuracy(tolerance=1e-3, margin=2e-4, start_distance=0.015)
"""The accuracy of the solves during a search."""
STRICT = Accuracy(tolerance=1e-9, margin=1e-9, start_distance=0.015, penalty=1e3 * PENALTY)
"""The accuracy for solving a nearly feasible candidate again."""
FINE = Accuracy(tolerance=1e-7, margin=1e-7, start_distance=1e-3)
"""The accuracy of the final optimisation of upload times, with schedules."""
EXACT = Accuracy(tolerance=1e-9, margin=1e-9, start_distance=1e-4)
"""The accuracy of the final solve with constant shares, warm-started from its rough solve."""
BOUNDING = Accuracy(tolerance=1e-7, margin=1e-9, start_distance=0.015)
"""The accuracy for a lower bound from a relaxation, whose optimum is far from the start."""
