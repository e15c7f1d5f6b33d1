"""The changes that progress reports make to tasks, and to what a pool has learned.

Counts only rise, so an entry with a lower one than before is late, and is passed over. The first
entry that ends a task is final, and is the only one that the pool learns the task's cycles from.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from bbu_controller.errors import quoted
from bbu_controller.pool import tracking
from bbu_controller.pool.learning import Learned
from bbu_controller.pool.state import Entry, Outcome, Pool, Run
from bbu_controller.schemas.base import Flaw, repeated_ids, within
from bbu_controller.schemas.parsing import reject
from bbu_controller.schemas.progress import TaskProgress

_ROUNDING = 1e-6
"""A count may be off by this share."""
_OUTAGE_SHARE = 0.6
"""An upload that gets less than this share of its rate is in outage. Time covers smaller lags."""
_MIN_SHARE = 0.05
"""An upload that has stalled is taken to go on at this share of its rate."""
_CLOCK_TOLERANCE_MS = {"simulated": 1e-3, "wall": 1e3}
"""A reporter's clock may differ from the pool's by this much before its times are refused."""
_DEADLINE_TOLERANCE_MS = 1e-3
"""A task may end this much after its deadline. A Unix time is exact to a fifth of it."""


def take_in(
    pool: Pool,
    reports: Sequence[TaskProgress],
    known: Mapping[str, Entry],
    now_ms: float,
    *,
    is_late: bool = False,
) -> tuple[list[Entry], Learned]:
    """Return the entries that the reports change, and all that the pool has learned then.

    `known` holds the named tasks that are no longer open. Of a report that `is_late`, only the ends
    count, since nobody knows any more what the pool had assumed at its time.
    """
    entries = [pool.tasks.get(report.task) or known.get(report.task) for report in reports]
    reject(within(("progress",), _flaws(pool, reports, entries, now_ms)))
    changed, learned = [], pool.learned._replace(silent_rounds=0) if reports else pool.learned
    for report, entry in zip(reports, entries, strict=True):
        assert entry is not None
        outcome = entry.outcome or Outcome()
        if entry.state == "cancelled" or outcome.is_met is not None:
            continue
        if report.missed or report.ended_ms is not None:
            after, learned = _ended(pool, entry, report, now_ms, learned)
        elif entry.state == "running" and entry.progress and outcome.grant and not is_late:
            run = Run(entry, outcome.grant, entry.progress)
            after, learned = _advanced(pool, run, report, now_ms, learned)
        else:
            continue
        if after != entry:
            changed.append(after)
    return changed, learned


def _flaws(
    pool: Pool, reports: Sequence[TaskProgress], entries: Sequence[Entry | None], now_ms: float
) -> Iterator[Flaw]:
    yield from repeated_ids([report.task for report in reports], "task")
    tolerance_ms = _CLOCK_TOLERANCE_MS[pool.config.clock]
    for i, (report, entry) in enumerate(zip(reports, entries, strict=True)):
        if entry is None:
            yield (i, "task"), f"Expected a task of the pool; none is called {quoted(report.task)}."
        elif not (entry.outcome and (entry.outcome.grant or entry.outcome.local)):
            yield (i, "task"), f"Expected an accepted task, but {quoted(report.task)} never was."
        else:
            yield from within((i,), _contradictions(report, entry, now_ms, tolerance_ms))


def _contradictions(
    report: TaskProgress, entry: Entry, now_ms: float, tolerance_ms: float
) -> Iterator[Flaw]:
    bits, outcome = entry.task.bits, entry.outcome or Outcome()
    sent, ended_ms = report.sent_bits, report.ended_ms
    if report.missed and outcome.is_met:
        yield ("missed",), "Expected none for a task that was reported to end in time."
    if sent is not None and sent > bits * (1 + _ROUNDING):
        yield ("sent_bits",), f"Expected at most the task's {bits:.9g} bits, not {sent:.9g}."
    has_run = outcome.grant and (report.done_cycles or ended_ms is not None)
    if has_run and sent is not None and sent < bits * (1 - _ROUNDING):
        yield ("sent_bits",), f"Expected all {bits:.9g} bits of a task that has run."
    if ended_ms is None:
        return
    if report.done_cycles == 0:
        yield ("done_cycles",), "Expected more than 0 for a task that has ended."
    if ended_ms > now_ms + tolerance_ms:
        yield ("ended_ms",), f"Expected at most the pool's time, {now_ms:.15g}."
    if entry.progress and ended_ms < (admitted_ms := entry.progress.admitted_ms) - tolerance_ms:
        yield ("ended_ms",), f"Expected at least {admitted_ms:.15g}, when the task was accepted."


def _ended(
    pool: Pool, entry: Entry, report: TaskProgress, now_ms: float, learned: Learned
) -> tuple[Entry, Learned]:
    """Return the entry of a task that has ended or been dropped, and what that teaches."""
    task, progress, ended_ms, outcome = entry.task, entry.progress, report.ended_ms, entry.outcome
    assert outcome is not None
    if report.done_cycles:
        kind, ratio = learned.kind(task.kind), report.done_cycles / task.cycles
        ratio = max(ratio, 1e-300)
        learned = learned.with_kind(
            task.kind, kind.with_ratio(ratio, is_lower_limit=ended_ms is None)
        )
    if entry.state == "rejected":  # The round that broke it has counted the miss.
        return entry._replace(outcome=replace(outcome, is_met=False)), learned
    due_ms = progress.due_ms if progress else outcome.due_ms or entry.ends_ms
    is_met = ended_ms is not None and ended_ms <= due_ms + _DEADLINE_TOLERANCE_MS
    learned = learned.with_promise(task.kind, pool.config.options.reliability, is_kept=is_met)
    entry = entry.ended("done" if is_met else "missed", min(now_ms, ended_ms or entry.ends_ms))
    return entry._replace(outcome=replace(outcome, is_met=is_met)), learned


def _advanced(
    pool: Pool, run: Run, report: TaskProgress, now_ms: float, learned: Learned
) -> tuple[Entry, Learned]:
    """Return the entry of a task that still runs, and what its upload teaches."""
    (entry, grant, progress), task = run, run.entry.task
    sent, done = report.sent_bits, report.done_cycles
    sent = task.bits if done or (sent and sent >= task.bits * (1 - _ROUNDING)) else sent
    if now_ms > progress.deadline_ms:
        is_unsent = sent is not None and sent < task.bits
        is_unfinished = is_unsent or (done is not None and done < task.cycles * (1 - _ROUNDING))
        return entry.ended("missed", progress.deadline_ms) if is_unfinished else entry, learned

    seen, target = tracking.so_far(progress, now_ms, task.cycles), pool.config.options.reliability
    if sent is not None and seen.reported_bits <= sent and seen.reported_bits < task.bits:
        share = tracking.share_delivered(progress, seen, now_ms, sent, task.bits)
        progress = tracking.with_sent(progress, seen, now_ms, sent, task.bits, grant.rate_bps)
        if target and share is not None:
            learned = learned.with_upload(grant.rrh, target, is_in_outage=share < _OUTAGE_SHARE)
            if share < 1 and progress.since_ms == now_ms:  # It goes on so until the next decision.
                progress = progress._replace(rate_bps=progress.rate_bps * max(share, _MIN_SHARE))
    if done is not None and done >= (seen.reported_cycles or 0.0):
        progress = tracking.with_done(progress, progress.tracking or seen, now_ms, done)
    if progress is run.progress:
        return entry, learned
    return entry.with_progress(tracking.judged(progress, now_ms, task.cycles)), learned
