"""The work that a stage of a search may spend, in the units of `Meter.work`."""

from typing import Annotated

from bbu_solver.engine.tuning import Range

WORK_PER_PAIR: Annotated[float, Range(0.5, 5)] = 1.6
"""A stage of `fast` gets this times the square of the number of tasks."""
MIN_STAGE: Annotated[float, Range(2_000, 30_000)] = 8_000.0
"""A stage gets at least this much."""
_MAX_STAGE = 300_000.0
"""A stage gets at most this much, which is about 0.3 s."""

THOROUGH_STAGES = 10.0
"""`thorough` repeats the stages with this many times their budget."""
THOROUGH_WORK = 3_000_000.0
"""`thorough` then explores until it has spent this much, which takes a few seconds."""


def stage_budget(tasks: int) -> float:
    """Return the work of one stage of `fast` on so many tasks."""
    return min(max(WORK_PER_PAIR * tasks**2, MIN_STAGE), _MAX_STAGE)
