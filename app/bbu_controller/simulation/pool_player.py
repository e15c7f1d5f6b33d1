"""A pool that lives in memory, and decides the rounds of a simulation."""

import sys
from collections.abc import Sequence

from bbu_controller.pool import reports, rounds
from bbu_controller.pool.state import Entry, Pool
from bbu_controller.schemas import Task
from bbu_controller.schemas.pool import PoolConfig, RoundRequest
from bbu_controller.schemas.task import RoundTask
from bbu_controller.simulation.referee import Referee

_UNLIMITED = sys.maxsize
"""This stands for the limits that a service sets on its pools. A trace has limits of its own."""


class PoolPlayer:
    """The `Player` that sends a pool one request per round, and hands its decision to a referee."""

    def __init__(self, config: PoolConfig, decide: rounds.Decide, referee: Referee) -> None:
        self._pool, self._decide, self._referee = Pool(config=config), decide, referee
        self._entries: dict[str, Entry] = {}
        """What a service's store would hold, since progress may name a task that has closed."""

    @property
    def is_busy(self) -> bool:
        return bool(self._pool.tasks) or self._referee.is_busy

    def play(self, now_ms: float, tasks: Sequence[Task]) -> int:
        csi, progress = self._referee.reports(now_ms, tasks)
        # The trace is valid already, and no limit on the size of a request applies.
        new = [RoundTask.model_construct(**vars(task)) for task in tasks]
        request = RoundRequest.model_construct(
            now_ms=now_ms, csi=csi, tasks=new, progress=progress or None
        )
        known = {each.task: self._entries[each.task] for each in progress}
        reported = reports.report_with_round(self._pool, request, known, _UNLIMITED, _UNLIMITED)
        planned = rounds.plan(self._pool, request, self._decide, reported)
        self._pool.apply(change := rounds.conclude(planned))
        self._entries |= {entry.task.id: entry for entry in (*change.added, *change.changed)}

        decision = planned.decision
        self._referee.record(decision, decision.effective_ms or 0.0)
        return len(decision.accepted) + len(decision.local or ()) + len(decision.rejected)
