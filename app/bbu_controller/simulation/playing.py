"""A trace, played round by round through a pool that lives in memory."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from bbu_controller.pool import reports, rounds
from bbu_controller.pool.state import Pool
from bbu_controller.schemas import Decision, Options, TaskReport
from bbu_controller.schemas.pool import CsiReport, PoolConfig, RoundRequest, TasksReport
from bbu_controller.schemas.vectors import strongest_rrhs, to_receiver
from bbu_controller.simulation.baselines.placement import Place
from bbu_controller.simulation.ledger import Ledger
from bbu_controller.simulation.policies import Policy, policy_for
from bbu_controller.simulation.result import Result, summarise
from bbu_controller.simulation.trace import Trace, arrival_ms, check_playable, first_round

_UNLIMITED = sys.maxsize
"""This stands for the limits that a service sets on its pools. A trace has limits of its own."""

Arrivals = dict[str, list[TaskReport]]
"""The tasks that are new in one round, by the RRH that reports them."""


def simulate(
    trace: Trace,
    policy: str | Place = "schedule",
    options: Options | None = None,
    progress: Callable[[int], object] | None = None,
) -> Result:
    """Play a trace under a policy, given by its name or as a placement function.

    Args:
        trace: The network, the channels and the tasks, with their arrivals in milliseconds.
        policy: A name in `POLICIES`, or a function that places each task for a baseline.
        options: The options of every round. The policy sets `method` and `schedule`.
        progress: A function that hears how many tasks each round has served or rejected.

    Returns:
        The outcome, the latency in milliseconds and the joules of each task, and their totals.

    Raises:
        NotFoundError: No policy has this name.
        InvalidInputError: The options set what the policy does, or the trace cannot be played.
        UnsupportedError: The policy's method cannot honour an option or the network.
    """
    chosen = policy_for(policy)
    ledger = Ledger(trace)
    for decision in decisions(trace, chosen, options or Options()):
        ledger.record(decision, decision.effective_ms or 0.0)
        if progress:
            progress(len(decision.accepted) + len(decision.local or ()) + len(decision.rejected))
    return summarise(chosen.name, list(ledger.close()))


def decisions(trace: Trace, policy: Policy, options: Options) -> Iterator[Decision]:
    """Yield each round's decision until all tasks have ended.

    Each task is reported before the first round after its arrival.
    """
    check_playable(trace)
    config = PoolConfig(network=trace.network, options=policy.options(options), clock="simulated")
    pool, arrivals = Pool(config=config), _arrivals_by_round(trace)
    for rrh in trace.network.rrhs:
        csi = CsiReport(csi=[channel for channel in trace.csi if channel.rrh == rrh.id])
        pool.apply(reports.report_csi(pool, rrh.id, csi, _UNLIMITED))

    for number in _rounds(pool, sorted(arrivals)):
        now_ms = number * trace.round_ms
        for rrh in trace.network.rrhs:
            if tasks := arrivals.get(number, {}).get(rrh.id):
                # The trace is valid already, and no limit on the size of a request applies.
                report = TasksReport.model_construct(now_ms=now_ms, tasks=tasks)
                if change := reports.report_tasks(pool, rrh.id, report, {}, _UNLIMITED):
                    pool.apply(change)
        planned = rounds.plan(pool, RoundRequest(now_ms=now_ms), policy.decide)
        pool.apply(rounds.conclude(planned))
        yield planned.decision


def _rounds(pool: Pool, with_arrivals: Sequence[int]) -> Iterator[int]:
    """Yield the numbers of the rounds to play.

    While the pool is empty there is nothing to decide.

    The idle round just before an arrival is played all the same: the pool learns when to expect
    its next round from the median of its last gaps, most of which must be of the usual length.
    """
    number = 0
    for arrival in with_arrivals:
        while number < arrival:
            number = number + 1 if pool.tasks else max(number + 1, arrival - 1)
            yield number
    while pool.tasks:
        number += 1
        yield number


def _arrivals_by_round(trace: Trace) -> dict[int, Arrivals]:
    rrhs, ues = trace.network.rrhs, list({task.ue for task in trace.tasks if task.rrh is None})
    receiver = to_receiver(trace.csi, rrhs, ues, trace.network.subbands)
    strongest = dict(zip(ues, strongest_rrhs(receiver, trace.network.subbands), strict=True))
    by_round: dict[int, Arrivals] = defaultdict(lambda: defaultdict(list))
    for task in sorted(trace.tasks, key=arrival_ms):
        rrh = task.rrh or rrhs[strongest[task.ue]].id
        by_round[first_round(task, trace.round_ms)][rrh].append(task)
    return by_round
