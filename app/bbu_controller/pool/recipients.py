"""The RRHs and the node whose event streams get each task of a decision."""

from bbu_controller.pool.event_filter import Recipient, Recipients
from bbu_controller.pool.state import Entry, Pool
from bbu_controller.schemas import Decision, Deferral, LocalRun, Rejection, Rescheduled


def recipients_of(decision: Decision, pool: Pool) -> Recipients:
    """Return the recipients of a decision, given the pool as it was before."""
    named: list[LocalRun | Rejection | Rescheduled | Deferral] = [
        *(decision.local or ()),
        *decision.rejected,
        *(decision.rescheduled or ()),
        *(decision.deferred or ()),
    ]
    recipients: dict[str, Recipient] = {}
    for name in [entry.task for entry in named] + decision.broken:
        entry = pool.tasks[name]
        grant = entry.outcome.grant if entry.outcome else None
        recipients[name] = _recipient(entry, grant.node if grant else None)
    for grant in (*decision.accepted, *decision.updated):
        recipient = _recipient(pool.tasks[grant.task], grant.node)
        if recipient != (grant.rrh, grant.node):
            recipients[grant.task] = recipient
    return recipients


def _recipient(entry: Entry, node: str | None) -> Recipient:
    """Return who hears of a task: its reporter, its node, and any other RRH that has served it."""
    reporter, grant = entry.task.rrh or "", entry.outcome.grant if entry.outcome else None
    return (reporter, node, grant.rrh) if grant and grant.rrh != reporter else (reporter, node)
