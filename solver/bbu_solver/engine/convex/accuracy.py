"""The levels of accuracy to which the convex step is solved."""

from typing import NamedTuple

PENALTY = 1e4
"""The penalty of every solve whose merit is compared with another's, and of the estimates."""


class Accuracy(NamedTuple):
    """How far one run of the interior-point method goes. Kernels read it, so types are fixed."""

    tolerance: float
    """It stops once the error of the merit is below this."""
    margin: float
    """The share by which each limit is tightened, so that a point this inexact is still valid."""
    start_distance: float
    """How far from its limits the solution is expected to move. It sets the first μ."""
    penalty: float = PENALTY
    """The cost of exceeding a limit by all of itself, and so the highest price."""
    iterative_size: int = 200
    """From so many tasks on, Newton steps are found by conjugate gradients."""


ROUGH = Accuracy(tolerance=1e-3, margin=2e-4, start_distance=0.015)
"""For every solve of a search."""
STRICT = Accuracy(tolerance=1e-9, margin=1e-9, start_distance=0.015, penalty=1e3 * PENALTY)
"""For a second look at a solution that nearly fits."""
FINE = Accuracy(tolerance=1e-7, margin=1e-7, start_distance=1e-3)
"""For the last steps in upload times, with schedules."""
EXACT = Accuracy(tolerance=1e-9, margin=1e-9, start_distance=1e-4)
"""For the final solution with constant shares, starting from its rough solve."""
BOUNDING = Accuracy(tolerance=1e-7, margin=1e-9, start_distance=0.015)
"""For a lower bound from a relaxation, whose optimum is far from the start."""
