"""The NFV emulator. It emulates every node of a pool, and follows the pool's clock."""

import time
from collections import defaultdict
from collections.abc import Generator, Iterable
from contextlib import suppress
from enum import Enum, auto

from bbu_controller.emulators.capacities import PERIOD_MS, capacities_hz
from bbu_controller.emulators.client import RETRY_S, PoolClient, UnreachableError
from bbu_controller.emulators.demo_network import is_demo_network
from bbu_controller.emulators.tally import Tally
from bbu_controller.errors import ConflictError, NotFoundError, quoted
from bbu_controller.physics import AS_GRANTED, Rules, Run, World
from bbu_controller.physics.cycles import task_rng
from bbu_controller.schemas import Decision, Task
from bbu_controller.schemas.pool import ProgressReport
from bbu_controller.schemas.pool_status import PoolStatus
from bbu_controller.schemas.progress import TaskProgress

_MIN_CYCLES_SHARE = 0.7
"""The smallest share of its declared cycles that a task really needs."""


class _Reports(Enum):
    """What the nodes report, beside their capacities."""

    COMPLETION = auto()
    PROGRESS = auto()
    NOTHING = auto()
    """The RAN emulator runs the tasks and reports them, and two accounts would disagree."""

    @classmethod
    def to(cls, pool: PoolStatus) -> "_Reports":
        if pool.options.reliability is None:
            return cls.COMPLETION
        return cls.NOTHING if is_demo_network(pool.network) else cls.PROGRESS


def emulate(
    client: PoolClient, seed: int, steady: bool, rounds: int | None
) -> Generator[Tally, None, None]:
    """Yield the totals at the start and after each decision, for `rounds` decisions or for ever.

    Unless `steady`, capacities vary, and tasks need 70% to 100% of the cycles that they declare.
    """
    tally, status = Tally(), client.status()
    after = (status and status.last_decision) or "0"
    yield tally
    while True:
        if status is None:
            client.note(f"Waiting for pool {quoted(client.pool)} to be created.")
            after = "0"
        while status is None:
            time.sleep(RETRY_S)
            status = client.status()
        site = _Site(client, status, tally, seed, steady)
        try:
            for decision in client.decisions(after):
                if not site.follow(decision):
                    break
                yield tally
                if tally.rounds == rounds:
                    return
        finally:
            site.restore()
        client.note("The pool has changed or its history broke off; running tasks get no verdict.")
        status = client.status()
        after = (status and status.last_decision) or "0"


class _Site:
    """The emulated nodes of one pool, which follow an unbroken sequence of its decisions."""

    def __init__(
        self, client: PoolClient, pool: PoolStatus, tally: Tally, seed: int, steady: bool
    ) -> None:
        self._client, self._nodes, self._tally = client, pool.network.nodes, tally
        self._seed, self._steady, self._reports = seed, steady, _Reports.to(pool)
        tally.is_judge = self._reports is not _Reports.NOTHING
        rules = Rules() if self._reports is _Reports.PROGRESS else AS_GRANTED
        # Only the RAN knows better than the grant when an upload ends, so there are no channels.
        self._world = World(pool.network, None, rules, self._true_cycles)
        self._returns_ms: dict[str, float] = {}
        self._period, self._is_resized = 0, False
        self._origin_ms: float | None = None

    def follow(self, decision: Decision) -> bool:
        """Follow a decision, or return False if the pool now wants other reports."""
        now_ms = decision.now_ms or 0
        is_new_period = self._period != (period := int(now_ms // PERIOD_MS))
        if is_new_period and (pool := self._client.status()) and _Reports.to(pool) != self._reports:
            return False
        self._period = period
        if self._tally.is_judge:
            self._execute(decision, now_ms)
        if is_new_period and not self._steady:
            self._report_capacities(period)
        self._tally.rounds += 1
        self._tally.count(decision)
        return True

    def restore(self) -> None:
        """Restore the nodes' capacities, without waiting for a controller that is down."""
        if self._is_resized:
            with self._client.without_retries(), suppress(UnreachableError):
                self._report_capacities(0)

    def _execute(self, decision: Decision, now_ms: float) -> None:
        world, tally, local_ms = self._world, self._tally, self._local(now_ms)
        known_nodes = {node.id for node in self._nodes}  # Others may have joined the pool since.
        for grant in decision.accepted:
            if grant.node in known_nodes:
                with suppress(NotFoundError):
                    world.announce([self._task(grant.task, now_ms)])
                    tally.promised += 1
        world.apply(decision, self._local(decision.effective_ms or now_ms))
        reached_ms, spent_j = world.now_ms, world.compute_j
        world.run_until(local_ms)
        tally.elapsed_ms += world.now_ms - reached_ms
        tally.energy_j += world.compute_j - spent_j
        if self._reports is _Reports.PROGRESS:
            self._report_progress()
        ended = world.collect()
        for run in ended:
            tally.judge(run)
        if self._reports is _Reports.COMPLETION:
            self._report_completions(ended)

    def _report_completions(self, ended: Iterable[Run]) -> None:
        """Report each task that ran to its end, once its result is back at the BBU."""
        for run in ended:
            if run.executed_ms is not None:
                self._returns_ms[run.task.id] = run.executed_ms + run.one_way_ms
        for name, returns_ms in list(self._returns_ms.items()):
            if returns_ms <= self._world.now_ms:
                del self._returns_ms[name]
                with suppress(NotFoundError, ConflictError):  # It was broken or cancelled since.
                    self._client.complete(name)

    def _report_progress(self) -> None:
        by_node: dict[str, list[TaskProgress]] = defaultdict(list)
        for entry in self._world.progress(self._origin_ms or 0.0):
            run = self._world.runs[entry.task]
            if run.done_cycles or run.outcome:
                by_node[run.path[-1]].append(entry)
        for node, progress in by_node.items():
            with suppress(NotFoundError):
                self._client.report_progress(node, ProgressReport(progress=progress))

    def _report_capacities(self, period: int) -> None:
        """Report the capacities of a period. Each applies once stored, maybe some rounds later."""
        self._is_resized = True
        for node, cpu_hz in capacities_hz(self._nodes, self._seed, period).items():
            with suppress(NotFoundError):
                receipt = self._client.report_capacity(node, cpu_hz)
                if self._tally.is_judge:
                    self._world.resize(self._local(receipt.now_ms), node, cpu_hz, receipt.at_risk)

    def _task(self, name: str, now_ms: float) -> Task:
        task = self._client.task(name).task
        created_ms = now_ms if task.created_ms is None else min(task.created_ms, now_ms)
        return task.model_copy(update={"created_ms": self._local(created_ms)})

    def _local(self, pool_ms: float) -> float:
        """Return the time since the first decision. Unix time is too coarse for tight deadlines."""
        if self._origin_ms is None:
            self._origin_ms = pool_ms
        return pool_ms - self._origin_ms

    def _true_cycles(self, task: Task) -> float:
        if self._steady:
            return task.cycles
        return task.cycles * task_rng(self._seed, task).uniform(_MIN_CYCLES_SHARE, 1)
