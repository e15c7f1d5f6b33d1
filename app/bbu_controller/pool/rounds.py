"""In a round, the pool becomes a Scenario, and its Decision becomes grants."""

from collections.abc import Callable, Container, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from bbu_controller import time_budget
from bbu_controller.errors import BbuError
from bbu_controller.pool import (
    clock,
    control_delay,
    delay_losses,
    less_slack,
    method_limits,
    outcomes,
    processors,
    quarantine,
    radio_cost,
)
from bbu_controller.pool.recipients import recipients_of
from bbu_controller.pool.round_input import RoundInput, build, with_open_tasks
from bbu_controller.pool.round_scenario import to_scenario
from bbu_controller.pool.state import Change, CsiEntry, Pool, Round
from bbu_controller.schemas import Decision, Options, Scenario, Task
from bbu_controller.schemas.base import to_bytes, within
from bbu_controller.schemas.parsing import reject
from bbu_controller.schemas.pool import RoundRequest

Decide = Callable[[Scenario], Decision]

_SINRS_PER_SOLVE = 3
"""A solve takes at least as long as this many evaluations of its uploads at all RRHs."""


class Attempt(NamedTuple):
    """A round under one set of options."""

    inputs: RoundInput
    scenario: Scenario
    csi: list[CsiEntry]
    decision: Decision

    def with_warning(self, warning: str) -> "Attempt":
        warnings = [*self.decision.warnings, warning]
        return self._replace(decision=self.decision.model_copy(update={"warnings": warnings}))

    def explained(self, asked_ms: float) -> "Attempt":
        """Return the attempt with the reason `control_delay` where a longer delay lost a task."""
        return self._replace(decision=delay_losses.explained(self.decision, self.inputs, asked_ms))


class Plan(NamedTuple):
    """A round that is decided, and can be answered. `conclude` derives its change to the pool."""

    attempt: Attempt
    decision: Decision
    decision_json: bytes
    reported: Change
    """The reports that came with the round, or else only its time."""
    late_ms: float = 0.0
    """The time by which a decision on the wall clock was ready after its `effective_ms`."""
    began_ms: float = 0.0
    """The time when work on this plan began. For a second plan it is after the round's `now_ms`."""


def plan(
    pool: Pool,
    request: RoundRequest,
    decide: Decide,
    reported: Change | None = None,
    allowance_ms: float = 0.0,
) -> Plan:
    """Decide on the pool as it is with the request's `reported` part.

    `allowance_ms` is the time to set aside for the round, in a pool that chooses its own delay.
    """
    now_ms = reported.now_ms if reported else clock.advance(pool, request.now_ms)
    pool = pool.after(reported) if reported else pool
    options = pool.config.options
    if named := request.named_options():
        options = options.model_copy(update=named)
        if "reliability" in named:  # Without schedules, the pool's own target is ignored.
            reject(within(("options",), options.flaws()))
    control_delay.require_plausible(options.control_delay_ms, _open_tasks(pool, now_ms))
    if pool.config.clock == "wall":
        attempt, late_ms, began_ms = _on_the_wall_clock(pool, now_ms, options, decide, allowance_ms)
    else:
        attempt, late_ms, began_ms = _solve_round(pool, now_ms, options, decide), 0.0, now_ms
        attempt = attempt.explained(options.control_delay_ms)
    decision = attempt.decision
    if not request.dry_run:
        decision = decision.model_copy(update={"id": str(pool.last_decision + 1)})
    reported = reported or Change(now_ms=now_ms)
    return Plan(attempt, decision, to_bytes(decision), reported, late_ms, began_ms)


def restore(
    pool: Pool,
    reported: Change,
    options: Options,
    tasks: Container[str],
    levels: dict[str, float],
    decision_json: bytes,
) -> Plan:
    """Return a plan again without solving, given its `options`, `tasks` and `levels`."""
    pool, decision = pool.after(reported), Decision.model_validate_json(decision_json)
    inputs = RoundInput(pool, reported.now_ms, decision.effective_ms or 0.0, options, levels=levels)
    inputs = with_open_tasks(inputs, pool.running(reported.now_ms))
    inputs.new_tasks = [entry for entry in inputs.new_tasks if entry.task.id in tasks]
    return Plan(Attempt(inputs, *to_scenario(inputs), decision), decision, decision_json, reported)


def conclude(planned: Plan) -> Change:
    """Return all that a round does to its pool, its reports included."""
    (inputs, scenario, csi, _), decision = planned.attempt, planned.decision
    recipients = recipients_of(decision, inputs.pool)
    played = Round(decision, planned.decision_json, scenario, csi, recipients)
    change = planned.reported.then(played, outcomes.entries_after(decision, inputs))
    return change._replace(learned=outcomes.learned_after(decision, inputs) or change.learned)


def interval_while_busy_ms(pool: Pool) -> float | None:
    """Return the interval of automatic rounds, or None if none is due until the pool changes."""
    if (interval_ms := pool.config.round_interval_ms) is None:
        return None
    now_ms = clock.advance(pool, None)
    is_busy = pool.pending() or any(
        run.progress.risk or run.progress.tracking for run in pool.running(now_ms)
    )
    return interval_ms if is_busy else None


def is_due(pool: Pool) -> bool:
    """Return whether it is time for an automatic round, and it has something to decide."""
    interval_ms, now_ms = pool.config.round_interval_ms, clock.advance(pool, None)
    if interval_ms is None or now_ms // interval_ms <= pool.decided_ms // interval_ms:
        return False
    inputs = build(pool, now_ms, pool.config.options)
    at_risk = any(
        r.progress.risk or r.progress.has_slack for r, _ in (*inputs.uploads, *inputs.executing)
    )
    return bool(inputs.new_tasks or inputs.rejected or inputs.broken or at_risk)


def _open_tasks(pool: Pool, now_ms: float) -> Iterator[Task]:
    return (entry.task for entry in pool.tasks.values() if entry.ends_ms > now_ms)


def _on_the_wall_clock(
    pool: Pool, now_ms: float, options: Options, decide: Decide, allowance_ms: float
) -> tuple[Attempt, float, float]:
    """Return the plan, by how much it is late, and when work on it began.

    A pool that chooses its delay keeps the option's own for delivery. If the round has eaten into
    that, it is planned once more, provided that the pool's limit leaves time for a second solve.
    It is also planned again if it has lost tasks to an allowance that it did not need.
    The delay goes into the Scenario like any other option, so a replay needs no clock.
    """
    max_ms, began_ms = pool.config.max_control_delay_ms, now_ms
    if max_ms is not None:
        left_ms = [ms for e in pool.pending() if (ms := e.waiting.time_left_ms(now_ms)) > 0]
        limit_ms = control_delay.time_limit_ms(options.time_limit_ms, allowance_ms, left_ms)
        options = options.model_copy(update={"time_limit_ms": limit_ms})

    def delayed_by(allowed_ms: float) -> tuple[Attempt, float]:
        delay_ms = control_delay.delay_ms(options.control_delay_ms, allowed_ms, max_ms)
        delayed = options.model_copy(update={"control_delay_ms": delay_ms})
        attempt = _solve_round(pool, now_ms, delayed, decide).explained(options.control_delay_ms)
        return attempt, clock.read("wall", now_ms)

    solving_ms = clock.read("wall", now_ms)  # The reports are in, and are not taken again.
    attempt, ready_ms = delayed_by(allowance_ms)
    needed_ms = ready_ms - now_ms + control_delay.MARGIN * (ready_ms - solving_ms)
    is_needless = max_ms and min(allowance_ms, max_ms) > control_delay.NEEDLESS_FACTOR * needed_ms
    if is_needless and delay_losses.are_any(attempt.decision):
        began_ms = solving_ms = ready_ms
        attempt, ready_ms = delayed_by(needed_ms)
    again_ms = ready_ms - solving_ms
    delivered_ms = ready_ms + options.control_delay_ms
    can_catch_up = max_ms is not None and delivered_ms + again_ms < now_ms + max_ms
    first, first_late_ms = attempt, control_delay.late_ms(attempt.decision, delivered_ms)
    if can_catch_up and first_late_ms:
        began_ms = ready_ms
        attempt, ready_ms = delayed_by(ready_ms - now_ms + control_delay.MARGIN * again_ms)
    first_ms, delay_ms = (a.inputs.options.control_delay_ms for a in (first, attempt))
    if late_ms := control_delay.late_ms(attempt.decision, ready_ms):
        attempt = attempt.with_warning(control_delay.warning(late_ms, delay_ms, max_ms))
    elif (
        lost := control_delay.served(first.decision) - control_delay.served(attempt.decision)
    ) > 0:
        late_ms = first_late_ms
        attempt = attempt.with_warning(control_delay.warning_of_loss(lost, first_ms, delay_ms))
    return attempt, late_ms, began_ms


def _solve_round(pool: Pool, now_ms: float, options: Options, decide: Decide) -> Attempt:
    attempt = _attempt(pool, now_ms, options, decide)
    if not options.schedule:
        return _with_schedules_if_needed(attempt, decide)
    if options.reliability is None:
        return attempt
    attempt, warning = _with_less_slack_if_needed(attempt, decide), pool.learned.warning
    return attempt.with_warning(f"/options/reliability: {warning}") if warning else attempt


def _attempt(pool: Pool, now_ms: float, options: Options, decide: Decide) -> Attempt:
    inputs = build(pool, now_ms, options)
    limit = method_limits.max_tasks(options, pool.config.network)
    if len(inputs.uploads) <= limit or options.method == "jto":
        return _solve_with_quarantine(inputs, decide)
    inputs.options = inputs.options.model_copy(update={"method": "jto"})
    return _solve_with_quarantine(inputs, decide).with_warning(
        f"/options/method: this round was decided by jto, because {options.method} takes at most "
        f"{limit} tasks, and {len(inputs.uploads)} uploads are in flight."
    )


def _solve_with_quarantine(inputs: RoundInput, decide: Decide) -> Attempt:
    while True:
        try:
            return _solve(inputs, decide)
        except BbuError:
            raise
        except Exception:
            if (rest := quarantine.without_culprit(inputs, partial(_solve, decide=decide))) is None:
                raise
            inputs = rest


def _solve(inputs: RoundInput, decide: Decide) -> Attempt:
    scenario, csi = to_scenario(inputs)
    if time_budget.is_limited():
        network = scenario.network
        once_s = radio_cost.sinr_s(network, network.rrhs, scenario.csi, len(scenario.tasks))
        time_budget.require(_SINRS_PER_SOLVE * once_s)
    decision = processors.account_for(decide(scenario), inputs, scenario.foresight)
    attempt = Attempt(inputs, scenario, csi, _for_the_whole_pool(decision, inputs))
    if not inputs.ignores_weights:
        return attempt
    return attempt.with_warning(
        f"/options/method: {decision.method} counts all tasks alike, so weight is ignored."
    )


def _with_less_slack_if_needed(best: Attempt, decide: Decide) -> Attempt:
    """Solve again while slack may keep a task out, and keep the attempt that loses least."""
    for level in less_slack.LEVELS:
        if not (lowered := less_slack.lowered(best.decision, best.inputs, level)):
            break
        inputs = replace(best.inputs, levels=best.inputs.levels | lowered)
        attempt = _solve_with_quarantine(inputs, decide)
        best = min(best, attempt, key=lambda tried: less_slack.losses(tried.decision))
    return best


def _with_schedules_if_needed(shares: Attempt, decide: Decide) -> Attempt:
    """Solve again with schedules if tasks that take turns on a node do not fit it side by side."""
    inputs, broken = shares.inputs, set(shares.decision.broken)
    runs = inputs.pool.running(inputs.now_ms) if broken else []
    scheduled = [run.grant.task for run in runs if not run.progress.schedule.reserved]
    if not (lost := [task for task in scheduled if task in broken]):
        return shares
    options = inputs.options.model_copy(update={"schedule": True, "method": "jto"})
    attempt = _attempt(inputs.pool, inputs.now_ms, options, decide)
    still_broken = set(attempt.decision.broken)
    if not (saved := [task for task in lost if task not in still_broken]):
        return shares
    others = f" and {len(saved) - 1} more" if len(saved) > 1 else ""
    return attempt.with_warning(
        "/options/schedule: this round was decided with schedules, by jto, because constant "
        f"CPU shares would break the promise to {saved[0]}{others}."
    )


def _for_the_whole_pool(decision: Decision, inputs: RoundInput) -> Decision:
    """Add what the Scenario left out: the CPU that is held, and the tasks ruled on beforehand."""
    changes: dict[str, object] = {"effective_ms": inputs.effective_ms}
    if held_hz := inputs.held_hz:
        offered_hz = {node.id: node.cpu_hz for node in inputs.pool.config.network.nodes}
        changes["resources"] = [
            r.model_copy(update={"used": r.used + held_hz[r.id], "capacity": offered_hz[r.id]})
            if r.kind == "node" and r.id in held_hz
            else r
            for r in decision.resources
        ]
    if inputs.rejected:
        summary = decision.summary
        requested = summary.requested + len(inputs.rejected)
        ratio = (summary.accepted + (summary.local or 0)) / requested
        counts = {"requested": requested, "acceptance_ratio": ratio}
        changes["summary"] = summary.model_copy(update=counts)
        changes["rejected"] = [*decision.rejected, *inputs.rejected]
    if inputs.broken:
        changes["broken"] = [*decision.broken, *(run.grant.task for run, _ in inputs.broken)]
    return decision.model_copy(update=changes)
