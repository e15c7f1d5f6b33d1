"""The rules that say which moves a sweep may make."""

import math
from typing import NamedTuple

ADMIT = 0
"""This kind of sweep admits rejected tasks."""
RELOCATE = 1
"""This kind of sweep gives accepted tasks other routes, or exchanges them for rejected ones."""
DROP = 2
"""This kind of sweep rejects accepted tasks."""

UNLIMITED = 2**31
ANY_TASK = -1


class Rules(NamedTuple):
    """The settings of one sweep. Kernels read them, so their types are fixed."""

    kind: int
    """The kind of sweep, which is ADMIT, RELOCATE or DROP."""
    threshold: float = math.inf
    """A move must change the merit by less than this threshold."""
    task_value: float = math.inf
    """A move must change the objective by less than this value per unit of the task's weight."""
    max_moves: int = UNLIMITED
    enough: float = math.inf
    """The sweep stops once the absolute change of the merit reaches this value."""
    partner_searches: int = 3
    """The number of full resources on which each task seeks a partner that frees capacity."""
    only_task: int = ANY_TASK
    eject: bool = False
    """If true, moves nearly ignore capacity, and smaller tasks are then relocated to make room."""
