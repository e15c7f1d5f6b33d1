"""The tasks that a round loses to a control delay which is longer than it was asked for.

A pool lengthens the delay to cover its own solve, or so as not to overtake an earlier decision.
The solver sees only the sum, and would blame the radio or the nodes.
"""

from bbu_controller.pool.round_input import RoundInput
from bbu_controller.schemas import Decision, Rejection

REASON = "control_delay"


def explained(decision: Decision, inputs: RoundInput, asked_ms: float) -> Decision:
    """Return the decision with the true reason for each task that fits alone after `asked_ms`."""
    delay_ms = inputs.options.control_delay_ms
    if delay_ms <= asked_ms or not decision.rejected:
        return decision

    def explain(rejection: Rejection) -> Rejection:
        least_ms, task = rejection.min_deadline_ms, inputs.pool.tasks[rejection.task].task
        if least_ms is None or not 0 < least_ms - task.deadline_ms <= delay_ms - asked_ms:
            return rejection
        detail = (
            f"It would fit alone, but the pool raised this round's control delay from "
            f"{asked_ms:.4g} to {delay_ms:.4g} ms, and its deadline is {task.deadline_ms:.4g} ms."
        )
        return rejection.model_copy(update={"reason": REASON, "detail": detail})

    return decision.model_copy(update={"rejected": list(map(explain, decision.rejected))})


def are_any(decision: Decision) -> bool:
    """Return whether a decision that has been explained loses a task to its delay."""
    return any(rejection.reason == REASON for rejection in decision.rejected)
