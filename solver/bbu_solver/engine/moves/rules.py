"""Which moves a sweep may make."""

import math
from typing import NamedTuple

ADMIT = 0
"""Add rejected tasks."""
RELOCATE = 1
"""Give accepted tasks other routes, or exchange them for rejected ones."""
DROP = 2
"""Reject accepted tasks."""

UNLIMITED = 2**31
ANY_TASK = -1


class Rules(NamedTuple):
    """Kernels read these, so each keeps its type."""

    kind: int
    """ADMIT, RELOCATE or DROP."""
    threshold: float = math.inf
    """A move must change the merit by less than this,"""
    task_value: float = math.inf
    """and the objective by less than this per unit of the task's weight."""
    max_moves: int = UNLIMITED
    enough: float = math.inf
    """Stop once the merit has changed by this much, either way."""
    partner_searches: int = 3
    """Behind how many full resources each task looks for a partner that makes room."""
    only_task: int = ANY_TASK
    eject: bool = False
    """Let moves ignore capacity, and then move smaller tasks out of their way."""
