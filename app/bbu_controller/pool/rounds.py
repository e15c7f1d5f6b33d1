"""One round: the pool becomes a Scenario, and its Decision becomes grants."""

from collections.abc import Callable, Iterator, Sequence

from bbu_controller.pool import clock
from bbu_controller.pool.agenda import Agenda, draw_up, to_scenario
from bbu_controller.pool.progress import Progress
from bbu_controller.pool.state import Change, Entry, Heard, Outcome, Pool, Round
from bbu_controller.schemas import Decision, Grant, Rejection, Scenario
from bbu_controller.schemas.pool import RoundRequest

Decide = Callable[[Scenario], Decision]


def play(pool: Pool, request: RoundRequest, decide: Decide) -> tuple[Round, Change]:
    """Decide on the pool as it stands. A dry run is a round whose change is not stored."""
    options = pool.config.options.model_copy(update=request.named_options())
    agenda = draw_up(pool, clock.advance(pool, request.now_ms), options)
    scenario, heard = to_scenario(agenda)
    decision = decide(scenario)
    name = decision.id if request.dry_run else str(pool.last_decision + 1)
    decision = _for_the_whole_pool(decision, agenda, name)

    ended = list(_ended(decision, agenda))
    audience = {
        entry.task.id: (entry.task.rrh or "", outcome.grant.node if outcome.grant else None)
        for entry in ended
        if (outcome := entry.outcome)
    }
    played = Round(decision, decision.model_dump_json().encode(), _json(scenario, heard), audience)
    changed = [*_granted(decision, agenda), *ended]
    return played, Change(now_ms=agenda.now_ms, changed=changed, round=played)


def is_due(pool: Pool) -> bool:
    """Whether it is time for an automatic round, and there is something for it to decide."""
    interval_ms, now_ms = pool.config.round_interval_ms, clock.advance(pool, None)
    if interval_ms is None or now_ms // interval_ms <= pool.decided_ms // interval_ms:
        return False
    agenda = draw_up(pool, now_ms, pool.config.options)
    at_risk = any(progress.risk for _, progress in agenda.uploads)
    return bool(agenda.newcomers or agenda.rejected or agenda.broken or at_risk)


def _for_the_whole_pool(decision: Decision, agenda: Agenda, name: str) -> Decision:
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
        summary = summary.model_copy(
            update={"requested": requested, "acceptance_ratio": summary.accepted / requested}
        )
    return decision.model_copy(
        update={
            "id": name,
            "effective_ms": agenda.effective_ms,
            "rejected": [*decision.rejected, *agenda.rejected],
            "broken": [*decision.broken, *(run.grant.task for run, _ in agenda.broken)],
            "resources": resources,
            "summary": summary,
        }
    )


def _granted(decision: Decision, agenda: Agenda) -> Iterator[Entry]:
    def running(grant: Grant, admitted_ms: float, bits: float, left_ms: float) -> Entry:
        tail_ms = grant.latency_ms.propagation + grant.latency_ms.execution
        progress = Progress(
            admitted_ms, agenda.effective_ms, bits, grant.rate_bps, tail_ms, left_ms
        )
        outcome = Outcome(decision.id, grant, progress)
        return agenda.pool.tasks[grant.task].becoming("running", progress.ends_ms, outcome)

    for grant in decision.accepted:
        task = agenda.pool.tasks[grant.task].task
        left_ms = agenda.time_left_ms(task) - agenda.options.control_delay_ms
        yield running(grant, agenda.now_ms, task.bits, left_ms)
    so_far = {run.grant.task: progress for run, progress in agenda.uploads}
    for grant in decision.updated:
        before = so_far[grant.task]
        yield running(grant, before.admitted_ms, before.bits, before.left_ms)


def _ended(decision: Decision, agenda: Agenda) -> Iterator[Entry]:
    for rejection in decision.rejected:
        outcome = Outcome(decision.id, rejection=rejection)
        yield agenda.pool.tasks[rejection.task].becoming("rejected", agenda.now_ms, outcome)

    broken = set(decision.broken)
    squeezed_out = [
        (run, progress.risk or _no_room(progress))
        for run, progress in agenda.uploads
        if run.grant.task in broken
    ]
    for run, cause in (*squeezed_out, *agenda.broken):
        rejection = Rejection(task=run.grant.task, reason="broken", detail=cause)
        outcome = Outcome(decision.id, run.grant, rejection=rejection)
        yield run.entry.becoming("rejected", agenda.now_ms, outcome)


def _no_room(progress: Progress) -> str:
    return (
        f"No grant fits its last {progress.bits:.4g} bits and its execution into "
        f"{progress.left_ms:.4g} ms, beside the other uploads in flight."
    )


def _json(scenario: Scenario, heard: Sequence[Heard]) -> bytes:
    """The scenario's JSON, with each channel as it was written out when it was reported."""
    rest = scenario.model_dump_json(exclude={"csi"}).encode()
    return b'%b,"csi":[%b]}' % (rest[:-1], b",".join([entry.json for entry in heard]))
