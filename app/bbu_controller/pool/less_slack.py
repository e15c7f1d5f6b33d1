"""The tasks whose slack a round lowers, where all of it would leave some task out.

Slack is free on an idle network, so a round first plans with all of it. Where that rejects or
breaks a task, the round is solved again.
"""

from bbu_controller.pool import slack
from bbu_controller.pool.round_input import RoundInput
from bbu_controller.schemas import Decision, Deferral, Rejection

LEVELS = slack.MIN_LEVEL, 0.0, -0.6
"""These levels of `slack.Job.at_level` are tried in turn. New tasks go only as far as the first,
since accepting one is a promise. An upload in flight goes on, since breaking it is a sure miss."""


def lowered(decision: Decision, inputs: RoundInput, level: float) -> dict[str, float]:
    """Return the levels of the tasks that get less slack, after a decision at the level before."""
    in_flight = {
        run.grant.task: level for run, _ in inputs.uploads if run.grant.task in decision.broken
    }
    # On the wall clock a second solve delays every grant, which only a promise is worth.
    if level != LEVELS[0] or inputs.pool.config.clock == "wall":
        return in_flight
    new = {entry.task.id for entry in inputs.new_tasks}
    rejected = [r for r in decision.rejected if r.reason in ("radio", "compute", "contention")]
    tasks = [rejection.task for rejection in rejected if rejection.task in new]
    # Waiting may free a node, but only shortens the time of a UE that is short of rate.
    tasks += [d.task for d in decision.deferred or () if d.bottleneck and not _lacks_a_node(d)]
    if any(map(_lacks_a_node, rejected)):
        tasks += [left.task for _, left in inputs.executing]

    pool = inputs.pool
    levels = {t: slack.min_level(pool.learned.kind(pool.tasks[t].task.kind)) for t in tasks}
    return {task: own for task, own in levels.items() if own < 1} | in_flight


def losses(decision: Decision) -> tuple[int, int, int]:
    """Return what a decision leaves out, as a key by which the better of two sorts first."""
    return len(decision.broken), len(decision.rejected), len(decision.deferred or ())


def _lacks_a_node(entry: Rejection | Deferral) -> bool:
    return entry.bottleneck is not None and entry.bottleneck.kind == "node"
