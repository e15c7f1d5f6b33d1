"""The changes that a round's Decision makes to each task."""

from collections.abc import Iterator

from bbu_controller.pool import execution
from bbu_controller.pool.handover_advice import handover_advice
from bbu_controller.pool.learning import Learned
from bbu_controller.pool.progress import Progress, Tracking
from bbu_controller.pool.round_input import RoundInput
from bbu_controller.pool.schedule import Schedule, steps_of
from bbu_controller.pool.slack import UPLOAD_SHARE
from bbu_controller.pool.state import Entry, Outcome, Run
from bbu_controller.schemas import Decision, ExecutingTask, Grant, Rejection


def entries_after(decision: Decision, inputs: RoundInput) -> list[Entry]:
    """Return the new entries of the tasks that the decision changes."""
    return [
        *_granted(decision, inputs),
        *_rescheduled(decision, inputs),
        *_not_offloaded(decision, inputs),
        *(_broken(decision, inputs) if decision.broken else ()),
    ]


def learned_after(decision: Decision, inputs: RoundInput) -> Learned | None:
    """Return what the pool knows after a round, or None if the round has taught it nothing."""
    pool, target = inputs.pool, inputs.options.reliability
    learned = pool.learned
    for entry in (pool.tasks[task] for task in decision.broken):
        if _is_on_record(entry, inputs):
            own_target = entry.progress.reliability if entry.progress else None
            learned = learned.with_promise(entry.task.kind, own_target, is_kept=False)
    if target is not None and (decision.accepted or inputs.uploads or inputs.executing):
        learned = learned.with_silent_round()
    return None if learned is pool.learned else learned


def _is_on_record(entry: Entry, inputs: RoundInput) -> bool:
    """Return whether a broken promise counts. A pool with no target and no reports keeps none."""
    learned, is_tracked = inputs.pool.learned, bool(entry.progress and entry.progress.tracking)
    return is_tracked or bool(inputs.options.reliability or learned.kept or learned.missed)


def _granted(decision: Decision, inputs: RoundInput) -> Iterator[Entry]:
    tasks, start_ms = inputs.pool.tasks, inputs.effective_ms
    target = inputs.options.reliability
    so_far = {run.grant.task: progress for run, progress in inputs.uploads}
    for grant in (*decision.accepted, *decision.updated):
        entry, path_ms = tasks[grant.task], grant.latency_ms.path
        is_share = grant.cpu_schedule is None
        schedule = Schedule(start_ms, steps_of(grant.cpu_steps), path_ms, path_ms, is_share)
        if (before := so_far.get(grant.task)) is None:
            left_ms = inputs.time_left_ms(entry) - inputs.options.control_delay_ms
            before = Progress(inputs.now_ms, start_ms, entry.task.bits, 0.0, left_ms, schedule)
        seen = before.tracking
        if seen or target:
            seen = (seen or Tracking(start_ms))._replace(reliability=target)
        progress = before._replace(
            rate_bps=grant.rate_bps * (UPLOAD_SHARE if target else 1),
            schedule=schedule,
            risk=None,
            tracking=seen,
            earlier=_until_now(entry.progress, inputs.now_ms),
        )
        outcome = Outcome(grant, former_rrh=_former_rrh(entry.outcome, grant))
        yield entry.with_progress(progress, decision.id, outcome)


def _until_now(progress: Progress | None, now_ms: float) -> tuple[tuple[float, float], ...]:
    """Return the start and the rate of each grant that an upload follows from now on."""
    grants = (*progress.earlier, (progress.since_ms, progress.rate_bps)) if progress else ()
    begun = [grant for grant in grants if grant[0] <= now_ms]
    return (*begun[-1:], *(grant for grant in grants if grant[0] > now_ms))


def _former_rrh(before: Outcome | None, grant: Grant) -> str | None:
    if before is None or before.grant is None:
        return None
    return before.former_rrh if before.grant.rrh == grant.rrh else before.grant.rrh


def _rescheduled(decision: Decision, inputs: RoundInput) -> Iterator[Entry]:
    runs = {run.grant.task: (run, left) for run, left in inputs.executing}
    for new in decision.rescheduled or ():
        (entry, _, before), left = runs[new.task]
        after = execution.rescheduled(before, new.cpu_steps, inputs.now_ms, inputs.effective_ms)
        seen, target = after.tracking, inputs.options.reliability
        if seen is None and target:
            seen = execution.assumed(entry.task.cycles - left.cycles, after, inputs.now_ms)
        if seen and seen.reliability != target:
            after = after._replace(tracking=seen._replace(reliability=target))
        yield entry.with_progress(after, decision.id)
    if inputs.options.schedule:
        # The round has given away what constant shares reserve beyond their last cycle.
        for entry, _, progress in inputs.left_alone:
            if progress.schedule.reserved:
                released = progress.schedule._replace(reserved=False)
                yield entry.with_progress(progress.following(released))


def _not_offloaded(decision: Decision, inputs: RoundInput) -> Iterator[Entry]:
    tasks, now_ms = inputs.pool.tasks, inputs.now_ms
    for run in decision.local or ():
        entry = tasks[run.task]
        ends_ms = inputs.effective_ms + run.duration_ms(entry.task.cycles)
        outcome = Outcome(local=run, due_ms=now_ms + inputs.time_left_ms(entry))
        yield entry.decided(decision.id, "running", ends_ms, outcome)
    for deferral in decision.deferred or ():
        entry = tasks[deferral.task]
        created_ms = entry.waiting.created_ms
        created_ms = now_ms if created_ms is None else min(created_ms, now_ms)
        outcome = Outcome(deferral=deferral, created_ms=created_ms)
        yield entry.decided(decision.id, "pending", entry.ends_ms, outcome)
    for rejection in decision.rejected:
        outcome = Outcome(rejection=rejection)
        yield tasks[rejection.task].decided(decision.id, "rejected", now_ms, outcome)


def _broken(decision: Decision, inputs: RoundInput) -> Iterator[Entry]:
    broken = set(decision.broken)
    details = [
        *((r, _no_grant(r, left, inputs)) for r, left in inputs.uploads if r.grant.task in broken),
        *((r, _no_schedule(r, left)) for r, left in inputs.executing if r.grant.task in broken),
        *inputs.broken,
    ]
    for (entry, grant, _), detail in details:
        rejection = Rejection(task=grant.task, reason="broken", detail=detail)
        is_met = False if _is_on_record(entry, inputs) else None
        former_rrh = _former_rrh(entry.outcome, grant)
        outcome = Outcome(grant, rejection, former_rrh=former_rrh, is_met=is_met)
        # The task runs until the decision takes effect.
        yield entry.decided(decision.id, "rejected", inputs.effective_ms, outcome)


def _no_grant(run: Run, left: Progress, inputs: RoundInput) -> str:
    """Return why the solver has broken an upload in flight."""
    detail = run.progress.risk or (
        f"No grant fits its last {left.bits:.4g} bits and its execution into "
        f"{left.left_ms:.4g} ms, beside the other uploads in flight."
    )
    lacks_cpu = run.progress.schedule.stalls_ms is not None
    if lacks_cpu or inputs.options.choose_rrh:
        return detail
    return detail + handover_advice(inputs.pool, run.grant)


def _no_schedule(run: Run, left: ExecutingTask) -> str:
    """Return why the solver has broken an executing task."""
    return run.progress.risk or (
        f"No schedule fits its last {left.cycles:.4g} cycles into {left.to_ms:.4g} ms, "
        f"beside the other tasks of node {left.node}."
    )
