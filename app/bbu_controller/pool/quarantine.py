"""A task on which the solver fails is rejected, since it would otherwise stop every round."""

import logging
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

from bbu_controller.pool.round_input import RoundInput
from bbu_controller.schemas import Rejection

log = logging.getLogger(__name__)

_DETAIL = "The solver fails on this round unless the task is left out; the service's log says how."


def without_culprit(inputs: RoundInput, solve: Callable[[RoundInput], object]) -> RoundInput | None:
    """Return the input with the new task rejected that makes `solve` fail, or None if none does."""
    new_tasks = inputs.new_tasks

    def fails(count: int) -> bool:
        try:
            solve(replace(inputs, new_tasks=new_tasks[:count]))
        except Exception:
            return True
        return False

    count = bisect_left(range(len(new_tasks) + 1), True, key=fails)
    if not 0 < count <= len(new_tasks):
        return None
    culprit = new_tasks[count - 1]
    log.exception("solver failed on a task", extra={"fields": {"task": culprit.task.id}})
    rejection = Rejection(task=culprit.task.id, reason="solver_error", detail=_DETAIL)
    others = [entry for entry in new_tasks if entry is not culprit]
    return replace(inputs, new_tasks=others, rejected=[*inputs.rejected, rejection])
