"""A pool that lives in memory, and decides the rounds of a simulation."""

import math
from collections.abc import Iterator, Sequence

from bbu_controller.pool import reports, rounds
from bbu_controller.pool.schedule import TIME_TOLERANCE_MS
from bbu_controller.pool.state import Entry, Pool
from bbu_controller.schemas import Task
from bbu_controller.schemas.pool import PoolConfig, RoundRequest
from bbu_controller.schemas.task import RoundTask
from bbu_controller.simulation.plant import Plant

REPLAN_SHARE = 0.05
"""A task that is pending or reports progress is replanned within this share of its time left.

That is in each of its last 20 rounds. The number before them grows only with the logarithm of its
deadline. A larger share finds overruns later, and so costs energy.
"""


class PoolController:
    """The `Controller` that sends a pool one request per round, and hands its decision to a plant.

    A round with nothing new is skipped, and the last decision holds. So `config` must state the
    `round_interval_ms`, which the pool cannot infer from the rounds that it sees.
    """

    def __init__(self, config: PoolConfig, decide: rounds.Decide, plant: Plant) -> None:
        self._pool, self._decide, self._plant = Pool(config=config), decide, plant
        self._entries: dict[str, Entry] = {}
        """All tasks are kept, as in a service's store, since a report may name a closed one."""
        self._due_ms = -math.inf
        """The time from which a round is needed even if no task arrives."""

    @property
    def is_busy(self) -> bool:
        return bool(self._pool.tasks) or self._plant.is_busy

    def play(self, now_ms: float, tasks: Sequence[Task]) -> int:
        """Decide a round if one is needed, and return how many tasks it started or rejected."""
        if not tasks and now_ms < self._due_ms - TIME_TOLERANCE_MS:
            return 0
        csi, progress = self._plant.reports(now_ms, tasks)
        # The trace is valid already, and no limit on the size of a request applies.
        new = [RoundTask.model_construct(**vars(task)) for task in tasks]
        request = RoundRequest.model_construct(
            now_ms=now_ms, csi=csi, tasks=new, progress=progress or None
        )
        known = {each.task: self._entries[each.task] for each in progress}
        reported = reports.report_with_round(self._pool, request, known)
        planned = rounds.plan(self._pool, request, self._decide, reported)
        self._pool.apply(change := rounds.conclude(planned))
        self._entries |= {entry.task.id: entry for entry in (*change.added, *change.changed)}

        decision, effective_ms = planned.decision, planned.decision.effective_ms or 0.0
        self._plant.record(decision, effective_ms)
        self._due_ms = min(self._replanning_times(now_ms, effective_ms), default=now_ms)
        return len(decision.accepted) + len(decision.local or ()) + len(decision.rejected)

    def _replanning_times(self, now_ms: float, effective_ms: float) -> Iterator[float]:
        """Yield the times from which a round could improve on the one that was just decided.

        The end of an upload or of a task frees resources, and is planned for one control delay
        ahead. A plant that is busy has progress to report.
        """
        delay_ms = effective_ms - now_ms
        for entry in self._pool.tasks.values():
            yield entry.ends_ms - delay_ms
            if (progress := entry.progress) and progress.is_uploading(effective_ms):
                yield progress.since_ms + progress.upload_ms - delay_ms
            if entry.state == "pending" or self._plant.is_busy:
                yield now_ms + REPLAN_SHARE * entry.task.time_left_ms(effective_ms)
