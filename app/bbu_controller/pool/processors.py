"""What a Decision says of tasks whose UEs' processors the round's Scenario has left out."""

import math

from bbu_controller.pool.round_input import Agenda
from bbu_controller.pool.schedule import BLUR_MS
from bbu_controller.pool.state import Entry
from bbu_controller.schemas import Decision, Deferral, Foresight


def account_for(decision: Decision, agenda: Agenda, foresight: Foresight | None) -> Decision:
    """A task that cannot be offloaded waits for a busy processor if it can, or is told of it."""
    able = {e.task.id: e for e in agenda.newcomers if e.task.local and e.task.local.cpu_hz}
    if not able:
        return decision
    if not agenda.can_run_locally:
        warning = f"/options/method: {decision.method} runs no task on its UE, so local is ignored."
        return decision.model_copy(update={"warnings": [*decision.warnings, warning]})

    rejected, deferred = [], []
    for rejection in decision.rejected:
        entry = able.get(rejection.task)
        if not entry or entry.task.ue not in agenda.busy_ms or rejection.reason == "expired":
            rejected.append(rejection)
            continue
        busy = f"its UE's processor is busy for another {agenda.busy_ms[entry.task.ue]:.4g} ms"
        if foresight and _can_wait(entry, agenda, foresight.next_round_ms):
            detail = f"It cannot be offloaded now, and {busy}, after which it could run there."
            deferred.append(Deferral(task=rejection.task, detail=detail))
        else:
            detail = f"{rejection.detail.removesuffix('.')}; {busy}."
            rejected.append(rejection.model_copy(update={"detail": detail}))
    all_deferred = [*(decision.deferred or ()), *deferred] if deferred else decision.deferred
    return decision.model_copy(update={"rejected": rejected, "deferred": all_deferred})


def _can_wait(entry: Entry, agenda: Agenda, gap_ms: float) -> bool:
    """Whether it would be on time from the first round that finds the processor free."""
    task, wait_ms = entry.task, agenda.busy_ms[entry.task.ue]
    if gap_ms > BLUR_MS:
        wait_ms = gap_ms * math.ceil((wait_ms - BLUR_MS) / gap_ms)
    left_ms = agenda.time_left_ms(entry) - agenda.options.control_delay_ms - wait_ms
    return task.local is not None and task.local.cpu_hz * left_ms / 1e3 >= task.cycles
