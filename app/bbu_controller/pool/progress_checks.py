"""The checks that progress entries must pass before any of them is stored."""

from collections.abc import Iterator, Mapping, Sequence

from bbu_controller.errors import quoted
from bbu_controller.pool.schedule import CLOCK_TOLERANCE_MS
from bbu_controller.pool.state import Entry, Outcome
from bbu_controller.schemas.base import Flaw, repeated_ids, within
from bbu_controller.schemas.progress import TaskProgress

COUNT_TOLERANCE = 1e-6
"""A reported count may be off by this share."""
_MAX_SKEW_MS = {"simulated": CLOCK_TOLERANCE_MS, "wall": 1e3}
"""A reporter's clock may differ from the pool's by this much before its times are refused."""


def flaws(
    reports: Sequence[TaskProgress], entries: Mapping[str, Entry], clock: str, now_ms: float
) -> Iterator[Flaw]:
    """Yield a flaw for each entry that names no accepted task, or contradicts what is known."""
    yield from repeated_ids([report.task for report in reports], "task")
    for i, report in enumerate(reports):
        if (entry := entries.get(report.task)) is None:
            yield (i, "task"), f"Expected a task of the pool; none is called {quoted(report.task)}."
        elif not (entry.outcome and (entry.outcome.grant or entry.outcome.local)):
            yield (i, "task"), f"Expected an accepted task, but {quoted(report.task)} never was."
        else:
            tolerance_ms = _MAX_SKEW_MS[clock]
            yield from within((i,), _contradictions(report, entry, now_ms, tolerance_ms))


def ownership_flaws(
    reports: Sequence[TaskProgress], entries: Mapping[str, Entry], kind: str, name: str
) -> Iterator[Flaw]:
    """Yield a flaw for each task that does not belong to the `rrh` or `node` of this name."""
    for i, report in enumerate(reports):
        if (entry := entries.get(report.task)) and entry.outcome:
            grant, former = entry.outcome.grant, entry.outcome.former_rrh
            rrhs = entry.task.rrh, grant and grant.rrh, former
            if name not in ((grant and grant.node,) if kind == "node" else rrhs):
                yield (i, "task"), f"Expected a task of {quoted(name)}, which reports only its own."


def _contradictions(
    report: TaskProgress, entry: Entry, now_ms: float, tolerance_ms: float
) -> Iterator[Flaw]:
    bits, outcome = entry.task.bits, entry.outcome or Outcome()
    sent, ended_ms = report.sent_bits, report.ended_ms
    if report.missed and outcome.is_met:
        yield ("missed",), "Expected none for a task that was reported to end in time."
    if sent is not None and sent > bits * (1 + COUNT_TOLERANCE):
        yield ("sent_bits",), f"Expected at most the task's {bits:.9g} bits, not {sent:.9g}."
    has_run = outcome.grant and (report.done_cycles or ended_ms is not None)
    if has_run and sent is not None and sent < bits * (1 - COUNT_TOLERANCE):
        yield ("sent_bits",), f"Expected all {bits:.9g} bits of a task that has run."
    if ended_ms is None:
        return
    if report.done_cycles == 0:
        yield ("done_cycles",), "Expected more than 0 for a task that has ended."
    if ended_ms > now_ms + tolerance_ms:
        yield ("ended_ms",), f"Expected at most the pool's time, {now_ms:.15g}."
    if entry.progress and ended_ms < (admitted_ms := entry.progress.admitted_ms) - tolerance_ms:
        yield ("ended_ms",), f"Expected at least {admitted_ms:.15g}, when the task was accepted."
