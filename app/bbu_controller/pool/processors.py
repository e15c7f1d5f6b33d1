"""The verdicts on tasks that could run on their UEs, were those processors not busy.

A round's Scenario offers no busy processor, so the solver cannot name it as the cause.
"""

import math

from bbu_controller.pool.round_input import RoundInput
from bbu_controller.pool.schedule import TIME_TOLERANCE_MS
from bbu_controller.pool.state import Entry
from bbu_controller.schemas import Decision, Deferral, Foresight


def account_for(decision: Decision, inputs: RoundInput, foresight: Foresight | None) -> Decision:
    """Return the decision with each task that a busy processor holds up deferred, or told why."""
    able = {e.task.id: e for e in inputs.new_tasks if e.task.local and e.task.local.cpu_hz}
    if not able:
        return decision
    if not inputs.can_run_locally:
        warning = f"/options/method: {decision.method} runs no task on its UE, so local is ignored."
        return decision.model_copy(update={"warnings": [*decision.warnings, warning]})

    rejected, deferred = [], []
    for rejection in decision.rejected:
        entry = able.get(rejection.task)
        if not entry or entry.task.ue not in inputs.busy_ms or rejection.reason == "expired":
            rejected.append(rejection)
            continue
        busy = f"its UE's processor is busy for another {inputs.busy_ms[entry.task.ue]:.4g} ms"
        if foresight and _can_wait(entry, inputs, foresight.next_round_ms):
            detail = f"It cannot be offloaded now, and {busy}, after which it could run there."
            deferred.append(Deferral(task=rejection.task, detail=detail))
        else:
            detail = f"{rejection.detail.removesuffix('.')}; {busy}."
            rejected.append(rejection.model_copy(update={"detail": detail}))
    all_deferred = [*(decision.deferred or ()), *deferred] if deferred else decision.deferred
    return decision.model_copy(update={"rejected": rejected, "deferred": all_deferred})


def _can_wait(entry: Entry, inputs: RoundInput, gap_ms: float) -> bool:
    """Return whether a task is on time from the first round that finds its processor free."""
    task, wait_ms = entry.task, inputs.busy_ms[entry.task.ue]
    if gap_ms > TIME_TOLERANCE_MS:
        wait_ms = gap_ms * math.ceil((wait_ms - TIME_TOLERANCE_MS) / gap_ms)
    left_ms = inputs.time_left_ms(entry) - inputs.options.control_delay_ms - wait_ms
    return task.local is not None and task.local.cpu_hz * left_ms / 1e3 >= task.cycles
