"""The changes that progress reports make to tasks, and to what a pool has learned.

Counts only rise, so an entry with a lower one than before is late, and is passed over. The first
entry that ends a task is final, and is the only one that the pool learns the task's cycles from.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bbu_controller.pool import progress_checks, tracking
from bbu_controller.pool.learning import Learned
from bbu_controller.pool.progress import Tracking
from bbu_controller.pool.progress_checks import COUNT_TOLERANCE
from bbu_controller.pool.schedule import CLOCK_TOLERANCE_MS
from bbu_controller.pool.state import Entry, Outcome, Pool, Run
from bbu_controller.schemas.base import within
from bbu_controller.schemas.parsing import reject
from bbu_controller.schemas.progress import TaskProgress

_OUTAGE_SHARE = 0.6
"""An upload that gets less than this share of its rate is in outage. Time covers smaller lags."""
_MIN_SHARE = 0.05
"""An upload that has stalled is taken to go on at this share of its rate."""


def take_in(
    pool: Pool,
    reports: Sequence[TaskProgress],
    known: Mapping[str, Entry],
    now_ms: float,
    *,
    is_late: bool = False,
    is_from_node: bool = False,
) -> tuple[list[Entry], Learned]:
    """Return the entries that the reports change, and all that the pool has learned then.

    `known` holds the named tasks that are no longer open. Of a report that `is_late`, only the ends
    count, since nobody knows any more what the pool had assumed at its time. A node cannot tell
    what an RRH has received, so the `sent_bits` of a report that `is_from_node` count only if they
    are all of the task's.
    """
    entries = {**known, **pool.tasks}
    reject(
        within(("progress",), progress_checks.flaws(reports, entries, pool.config.clock, now_ms))
    )
    changed, learned = [], pool.learned._replace(silent_rounds=0) if reports else pool.learned
    for report in reports:
        entry = entries[report.task]
        outcome = entry.outcome or Outcome()
        if entry.state == "cancelled" or outcome.is_final:
            continue
        if report.missed or report.ended_ms is not None:
            after, learned = _ended(pool, entry, report, now_ms, learned)
        elif entry.state == "running" and entry.progress and outcome.grant and not is_late:
            run = Run(entry, outcome.grant, entry.progress)
            sent, done = _sent_bits(report, entry.task.bits, is_from_node), report.done_cycles
            if now_ms > run.progress.deadline_ms:
                after, learned = _overdue(run, sent, done, learned)
            else:
                after, learned = _advanced(pool, run, sent, done, now_ms, learned)
        else:
            continue
        if after != entry:
            changed.append(after)
    return changed, learned


def _sent_bits(report: TaskProgress, bits: float, is_from_node: bool) -> float | None:
    """Return the bits that a report shows to have arrived. A task that runs has sent them all."""
    if report.done_cycles or (report.sent_bits or 0.0) >= bits * (1 - COUNT_TOLERANCE):
        return bits
    return None if is_from_node else report.sent_bits


def _ended(
    pool: Pool, entry: Entry, report: TaskProgress, now_ms: float, learned: Learned
) -> tuple[Entry, Learned]:
    """Return the entry of a task that has ended or been dropped, and what that teaches."""
    task, progress, ended_ms, outcome = entry.task, entry.progress, report.ended_ms, entry.outcome
    assert outcome is not None
    if report.done_cycles:
        kind, ratio = learned.kind(task.kind), report.done_cycles / task.cycles
        learned = learned.with_kind(
            task.kind, kind.with_ratio(ratio, is_lower_limit=ended_ms is None)
        )
    is_met = False
    if entry.state != "rejected":  # A broken promise is a miss, however the task has ended.
        due_ms = progress.due_ms if progress else outcome.due_ms or entry.ends_ms
        is_met = ended_ms is not None and ended_ms <= due_ms + CLOCK_TOLERANCE_MS
        ends_ms = min(now_ms, entry.ends_ms if ended_ms is None else ended_ms)
        entry = entry.ended("done" if is_met else "missed", ends_ms)
    own_target = progress.reliability if progress else None
    target = pool.config.options.reliability if outcome.local else own_target
    if outcome.is_met is None:
        learned = learned.with_promise(task.kind, target, is_kept=is_met)
    elif is_met:
        learned = learned.with_miss_withdrawn(task.kind, target)
    return entry._replace(outcome=replace(outcome, is_met=is_met, is_final=True)), learned


def _overdue(
    run: Run, sent: float | None, done: float | None, learned: Learned
) -> tuple[Entry, Learned]:
    """Return the entry of a task past its deadline, as missed if its counts show it unfinished.

    The report may only have been slow to arrive, so a later one can still end the task in time.
    """
    (entry, _, progress), task = run, run.entry.task
    seen = progress.tracking or Tracking(progress.admitted_ms)
    all_cycles = task.cycles * (1 - COUNT_TOLERANCE)
    is_unsent = sent is not None and seen.reported_bits <= sent < task.bits
    is_unfinished = done is not None and (seen.reported_cycles or 0.0) <= done < all_cycles
    if not (is_unsent or is_unfinished):
        return entry, learned
    outcome = replace(entry.outcome or Outcome(), is_met=False)
    missed = entry.ended("missed", progress.deadline_ms)._replace(outcome=outcome)
    return missed, learned.with_promise(task.kind, progress.reliability, is_kept=False)


def _advanced(
    pool: Pool, run: Run, sent: float | None, done: float | None, now_ms: float, learned: Learned
) -> tuple[Entry, Learned]:
    """Return the entry of a task that still runs, and what its upload teaches."""
    (entry, grant, progress), task = run, run.entry.task
    seen, target = tracking.so_far(progress, now_ms, task.cycles), progress.reliability
    if sent is not None and seen.reported_bits <= sent and seen.reported_bits < task.bits:
        share = tracking.share_delivered(progress, seen, now_ms, sent, task.bits)
        progress = tracking.with_sent(progress, seen, now_ms, sent, task.bits, grant.rate_bps)
        # On the wall clock, the first bits may be late only because the grant or the report was.
        if target and share is not None and (seen.reported_bits or pool.config.clock != "wall"):
            learned = learned.with_upload(grant.rrh, target, is_in_outage=share < _OUTAGE_SHARE)
            if share < 1 and progress.since_ms == now_ms:  # It goes on so until the next decision.
                progress = progress._replace(rate_bps=progress.rate_bps * max(share, _MIN_SHARE))
    if done is not None and done >= (seen.reported_cycles or 0.0):
        progress = tracking.with_done(progress, progress.tracking or seen, now_ms, done)
    if progress is run.progress:
        return entry, learned
    return entry.with_progress(tracking.judged(progress, now_ms, task.cycles)), learned
