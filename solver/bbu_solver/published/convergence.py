"""The tolerances and the stopping rule of the paper's iterations."""

from collections import deque
from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")

MARGIN = 1e-5
"""Steps aim this share inside each limit, so that a solver's error does not cross it."""
TOLERANCE = 3e-3
"""The paper's ε: a loop ends once an iteration improves by less than this share."""
MAX_ITERATIONS = 100
"""The paper's I_max, which limits the iterations of each loop."""


def has_converged(before: float, after: float) -> bool:
    return before - after <= TOLERANCE * before


def last(iterates: Iterable[T]) -> T:
    """Run an algorithm to its end."""
    return deque(iterates, maxlen=1).pop()
