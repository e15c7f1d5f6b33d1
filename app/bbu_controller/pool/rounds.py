"""One round: the pool becomes a Scenario, and its Decision becomes grants."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from bbu_controller.errors import BbuError
from bbu_controller.pool import (
    clock,
    control_delay,
    method_limits,
    outcomes,
    processors,
    quarantine,
)
from bbu_controller.pool.event_filter import Audience
from bbu_controller.pool.round_input import Agenda, draw_up, to_scenario
from bbu_controller.pool.state import Change, Heard, Pool, Round
from bbu_controller.schemas import Decision, Options, Scenario
from bbu_controller.schemas.base import to_bytes
from bbu_controller.schemas.pool import RoundRequest

Decide = Callable[[Scenario], Decision]


class _Attempt(NamedTuple):
    """A round under one set of options."""

    agenda: Agenda
    scenario: Scenario
    heard: list[Heard]
    decision: Decision

    def warning_of(self, warning: str) -> "_Attempt":
        warnings = [*self.decision.warnings, warning]
        return self._replace(decision=self.decision.model_copy(update={"warnings": warnings}))


def play(
    pool: Pool,
    request: RoundRequest,
    decide: Decide,
    reported: Change | None = None,
    allowance_ms: float = 0.0,
) -> tuple[Round, Change]:
    """Decide on the pool, with the request's `reported` part. A dry run's change is not stored.

    `allowance_ms` is the time to set aside for the round, in a pool that chooses its own delay.
    """
    now_ms = reported.now_ms if reported else clock.advance(pool, request.now_ms)
    pool = pool.after(reported) if reported else pool
    options = pool.config.options
    if named := request.named_options():
        options = options.model_copy(update=named)
    if pool.config.clock == "wall":
        attempt, late_ms, began_ms = _against_the_clock(pool, now_ms, options, decide, allowance_ms)
    else:
        attempt, late_ms, began_ms = _plan(pool, now_ms, options, decide), 0.0, now_ms
    agenda, scenario, heard, decision = attempt
    if not request.dry_run:
        decision = decision.model_copy(update={"id": str(pool.last_decision + 1)})

    audience = _audience(decision, pool)
    scenario_json = _json(scenario, heard, is_held_needed=bool(decision.rejected))
    played = Round(decision, to_bytes(decision), scenario_json, audience, late_ms, began_ms)
    change = Change(now_ms=now_ms, changed=outcomes.entries_after(decision, agenda), round=played)
    return played, reported.then(change) if reported else change


def is_due(pool: Pool) -> bool:
    """Whether it is time for an automatic round, and there is something for it to decide."""
    interval_ms, now_ms = pool.config.round_interval_ms, clock.advance(pool, None)
    if interval_ms is None or now_ms // interval_ms <= pool.decided_ms // interval_ms:
        return False
    agenda = draw_up(pool, now_ms, pool.config.options)
    at_risk = any(run.progress.risk for run, _ in (*agenda.uploads, *agenda.executing))
    return bool(agenda.newcomers or agenda.rejected or agenda.broken or at_risk)


def _against_the_clock(
    pool: Pool, now_ms: float, options: Options, decide: Decide, allowance_ms: float
) -> tuple[_Attempt, float, float]:
    """The plan, by how much it is late, and when work on it began.

    A pool that chooses its delay keeps the option's own for delivery. If the round has eaten into
    that, it is planned once more, provided that the pool's limit leaves time for a second solve.
    The delay goes into the Scenario like any other option, so a replay needs no clock.
    """
    most_ms, began_ms = pool.config.max_control_delay_ms, now_ms
    if most_ms is not None:
        left_ms = [ms for e in pool.pending() if (ms := e.waiting.time_left_ms(now_ms)) > 0]
        limit_ms = control_delay.time_limit_ms(options.time_limit_ms, allowance_ms, left_ms)
        options = options.model_copy(update={"time_limit_ms": limit_ms})

    def plan(allowed_ms: float) -> tuple[_Attempt, float]:
        delay_ms = control_delay.delay_ms(options.control_delay_ms, allowed_ms, most_ms)
        delayed = options.model_copy(update={"control_delay_ms": delay_ms})
        return _plan(pool, now_ms, delayed, decide), clock.read("wall", now_ms)

    attempt, ready_ms = plan(allowance_ms)
    spent_ms = ready_ms - now_ms
    delivered_ms = ready_ms + options.control_delay_ms
    can_catch_up = most_ms is not None and delivered_ms + spent_ms < now_ms + most_ms
    first, first_late_ms = attempt, control_delay.late_ms(attempt.decision, delivered_ms)
    if can_catch_up and first_late_ms:
        began_ms = ready_ms
        attempt, ready_ms = plan(spent_ms + control_delay.HEADROOM * spent_ms)
    first_ms, delay_ms = (a.agenda.options.control_delay_ms for a in (first, attempt))
    if late_ms := control_delay.late_ms(attempt.decision, ready_ms):
        attempt = attempt.warning_of(control_delay.warning(late_ms, delay_ms, most_ms))
    elif (
        lost := control_delay.served(first.decision) - control_delay.served(attempt.decision)
    ) > 0:
        late_ms = first_late_ms
        attempt = attempt.warning_of(control_delay.warning_of_loss(lost, first_ms, delay_ms))
    return attempt, late_ms, began_ms


def _plan(pool: Pool, now_ms: float, options: Options, decide: Decide) -> _Attempt:
    attempt = _attempt(pool, now_ms, options, decide)
    return attempt if options.schedule else _with_schedules_if_needed(attempt, decide)


def _attempt(pool: Pool, now_ms: float, options: Options, decide: Decide) -> _Attempt:
    agenda = draw_up(pool, now_ms, options)
    if len(agenda.uploads) <= (most := method_limits.most_tasks(options)):
        return _solve_without_culprits(agenda, decide)
    agenda.options = agenda.options.model_copy(update={"method": "jto"})
    return _solve_without_culprits(agenda, decide).warning_of(
        f"/options/method: this round was decided by jto, because {options.method} takes at most "
        f"{most} tasks, and {len(agenda.uploads)} uploads are in flight."
    )


def _solve_without_culprits(agenda: Agenda, decide: Decide) -> _Attempt:
    while True:
        try:
            return _solve(agenda, decide)
        except BbuError:
            raise
        except Exception:
            if (rest := quarantine.without_culprit(agenda, partial(_solve, decide=decide))) is None:
                raise
            agenda = rest


def _solve(agenda: Agenda, decide: Decide) -> _Attempt:
    scenario, heard = to_scenario(agenda)
    decision = processors.account_for(decide(scenario), agenda, scenario.foresight)
    attempt = _Attempt(agenda, scenario, heard, _for_the_whole_pool(decision, agenda))
    if not agenda.ignores_weights:
        return attempt
    return attempt.warning_of(
        f"/options/method: {decision.method} counts all tasks alike, so weight is ignored."
    )


def _with_schedules_if_needed(shares: _Attempt, decide: Decide) -> _Attempt:
    """Tasks that take turns on a node may not fit it side by side, with constant shares."""
    agenda, broken = shares.agenda, set(shares.decision.broken)
    runs = agenda.pool.running(agenda.now_ms) if broken else []
    lost = [run.grant.task for run in runs if run.progress.schedule and run.grant.task in broken]
    if not lost:
        return shares
    options = agenda.options.model_copy(update={"schedule": True, "method": "jto"})
    attempt = _attempt(agenda.pool, agenda.now_ms, options, decide)
    still_broken = set(attempt.decision.broken)
    if not (saved := [task for task in lost if task not in still_broken]):
        return shares
    others = f" and {len(saved) - 1} more" if len(saved) > 1 else ""
    return attempt.warning_of(
        "/options/schedule: this round was decided with schedules, by jto, because constant "
        f"CPU shares would break the promise to {saved[0]}{others}."
    )


def _for_the_whole_pool(decision: Decision, agenda: Agenda) -> Decision:
    """Add what the Scenario left out: the CPU that is held, and the tasks ruled on beforehand."""
    offered_hz = {node.id: node.cpu_hz for node in agenda.pool.config.network.nodes}
    resources = [
        r.model_copy(update={"used": r.used + agenda.held_hz[r.id], "capacity": offered_hz[r.id]})
        if r.kind == "node" and r.id in agenda.held_hz
        else r
        for r in decision.resources
    ]
    summary = decision.summary
    if agenda.rejected:
        requested = summary.requested + len(agenda.rejected)
        ratio = (summary.accepted + (summary.local or 0)) / requested
        summary = summary.model_copy(update={"requested": requested, "acceptance_ratio": ratio})
    return decision.model_copy(
        update={
            "effective_ms": agenda.effective_ms,
            "rejected": [*decision.rejected, *agenda.rejected],
            "broken": [*decision.broken, *(run.grant.task for run, _ in agenda.broken)],
            "resources": resources,
            "summary": summary,
        }
    )


def _audience(decision: Decision, pool: Pool) -> Audience:
    def whose(name: str) -> tuple[str, str | None]:
        entry = pool.tasks[name]
        grant = entry.outcome.grant if entry.outcome else None
        return entry.task.rrh or "", grant.node if grant else None

    names = [
        *(run.task for run in decision.local or ()),
        *(rejection.task for rejection in decision.rejected),
        *decision.broken,
        *(entry.task for entry in decision.rescheduled or ()),
        *(deferral.task for deferral in decision.deferred or ()),
    ]
    return {name: whose(name) for name in names}


def _json(scenario: Scenario, heard: Sequence[Heard], *, is_held_needed: bool) -> bytes:
    """The scenario's JSON, with each channel as it was written out when it was reported."""
    rest = to_bytes(scenario, exclude={"csi"} if is_held_needed else {"csi", "held"})
    return b'%b,"csi":[%b]}' % (rest[:-1], b",".join([entry.json for entry in heard]))
