"""What a round's Decision makes of each task."""

from collections.abc import Iterator
from dataclasses import replace

from bbu_controller.pool import execution
from bbu_controller.pool.progress import Progress
from bbu_controller.pool.round_input import Agenda
from bbu_controller.pool.schedule import Schedule, steps_of
from bbu_controller.pool.state import Entry, Outcome
from bbu_controller.schemas import Decision, ExecutingTask, Grant, Rejection


def entries_after(decision: Decision, agenda: Agenda) -> list[Entry]:
    """Of the tasks that the decision changes."""
    return [
        *_granted(decision, agenda),
        *_local(decision, agenda),
        *_rescheduled(decision, agenda),
        *_deferred(decision, agenda),
        *_ended(decision, agenda),
    ]


def _granted(decision: Decision, agenda: Agenda) -> Iterator[Entry]:
    def running(grant: Grant, admitted_ms: float, bits: float, left_ms: float) -> Entry:
        progress = Progress(
            admitted_ms=admitted_ms,
            since_ms=agenda.effective_ms,
            bits=bits,
            rate_bps=grant.rate_bps,
            tail_ms=grant.latency_ms.propagation + grant.latency_ms.execution,
            left_ms=left_ms,
            schedule=_schedule(grant, agenda.effective_ms),
        )
        outcome = Outcome(decision.id, grant, progress)
        return agenda.pool.tasks[grant.task].becoming("running", progress.ends_ms, outcome)

    for grant in decision.accepted:
        entry = agenda.pool.tasks[grant.task]
        left_ms = agenda.time_left_ms(entry) - agenda.options.control_delay_ms
        yield running(grant, agenda.now_ms, entry.task.bits, left_ms)
    so_far = {run.grant.task: progress for run, progress in agenda.uploads}
    for grant in decision.updated:
        before = so_far[grant.task]
        yield running(grant, before.admitted_ms, before.bits, before.left_ms)


def _local(decision: Decision, agenda: Agenda) -> Iterator[Entry]:
    for run in decision.local or ():
        entry = agenda.pool.tasks[run.task]
        ends_ms = agenda.effective_ms + run.duration_ms(entry.task.cycles)
        yield entry.becoming("running", ends_ms, Outcome(decision.id, local=run))


def _schedule(grant: Grant, effective_ms: float) -> Schedule | None:
    if grant.cpu_schedule is None:
        return None
    path_ms = grant.latency_ms.propagation / 2
    return Schedule(effective_ms, steps_of(grant.cpu_schedule), path_ms, path_ms)


def _rescheduled(decision: Decision, agenda: Agenda) -> Iterator[Entry]:
    runs = {run.grant.task: run for run, _ in agenda.executing}
    for entry in decision.rescheduled or ():
        run = runs[entry.task]
        progress = execution.rescheduled(
            run, entry.cpu_schedule, agenda.now_ms, agenda.effective_ms
        )
        outcome = Outcome(decision.id, run.grant, progress)
        yield run.entry.becoming("running", progress.ends_ms, outcome)
    if agenda.options.schedule:
        # The round has given away what their constant shares reserve beyond their last cycle.
        for run in agenda.left_alone:
            if not run.progress.schedule:
                yield run.with_progress(replace(run.progress, schedule=execution.schedule_of(run)))


def _deferred(decision: Decision, agenda: Agenda) -> Iterator[Entry]:
    for deferral in decision.deferred or ():
        entry = agenda.pool.tasks[deferral.task]
        created_ms = entry.waiting.created_ms
        created_ms = agenda.now_ms if created_ms is None else min(created_ms, agenda.now_ms)
        outcome = Outcome(decision.id, deferral=deferral, created_ms=created_ms)
        yield entry._replace(outcome=outcome)


def _ended(decision: Decision, agenda: Agenda) -> Iterator[Entry]:
    for rejection in decision.rejected:
        outcome = Outcome(decision.id, rejection=rejection)
        yield agenda.pool.tasks[rejection.task].becoming("rejected", agenda.now_ms, outcome)

    broken = set(decision.broken)
    squeezed_out = [
        *((r, _no_grant(left)) for r, left in agenda.uploads if r.grant.task in broken),
        *((r, _no_schedule(left)) for r, left in agenda.executing if r.grant.task in broken),
    ]
    for run, cause in (*squeezed_out, *agenda.broken):
        detail = run.progress.risk or cause
        rejection = Rejection(task=run.grant.task, reason="broken", detail=detail)
        outcome = Outcome(decision.id, run.grant, rejection=rejection)
        yield run.entry.becoming("rejected", agenda.effective_ms, outcome)  # It runs until then.


def _no_grant(progress: Progress) -> str:
    return (
        f"No grant fits its last {progress.bits:.4g} bits and its execution into "
        f"{progress.left_ms:.4g} ms, beside the other uploads in flight."
    )


def _no_schedule(remainder: ExecutingTask) -> str:
    return (
        f"No schedule fits its last {remainder.cycles:.4g} cycles into {remainder.to_ms:.4g} ms, "
        f"beside the other tasks of node {remainder.node}."
    )
