"""The NFV emulator. It emulates every node of a pool, and follows the pool's clock."""

import time
import zlib
from collections.abc import Generator, Sequence
from contextlib import suppress

import numpy as np

from bbu_controller.emulators.client import RETRY_S, PoolClient, UnreachableError
from bbu_controller.emulators.job import Job
from bbu_controller.emulators.servers import Servers
from bbu_controller.emulators.tally import Tally
from bbu_controller.errors import ConflictError, NotFoundError, quoted
from bbu_controller.schemas import Decision, Grant, Node, Task

PERIOD_MS = 1_000
"""The time between two changes of the nodes' capacities, on the pool's clock."""

_FAILURE_PROBABILITY = 0.25
"""The probability that the degraded node of a period loses all its CPU, and not just a part."""
_MIN_CYCLES_SHARE = 0.7
"""The smallest share of its declared cycles that a task really needs."""


def capacities_hz(nodes: Sequence[Node], seed: int, period: int) -> dict[str, float]:
    """Return each node's capacity. After period 0, one node fails or keeps 40% to 90% of it."""
    capacities = {node.id: node.cpu_hz for node in nodes if node.cpu_hz}
    if period and capacities:
        rng = np.random.default_rng([seed, period])
        degraded = list(capacities)[rng.integers(len(capacities))]
        fails = rng.random() < _FAILURE_PROBABILITY
        capacities[degraded] *= 0 if fails else round(rng.uniform(0.4, 0.9), 2)
    return capacities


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
        site = _Site(client, status.network.nodes, tally, seed, steady)
        try:
            for decision in client.decisions(after):
                site.follow(decision)
                yield tally
                if tally.rounds == rounds:
                    return
        finally:
            site.restore()
        client.note("The pool's history broke off; the tasks that were running get no verdict.")
        status = client.status()
        after = (status and status.last_decision) or "0"


class _Site:
    """The emulated nodes of one pool, which follow an unbroken sequence of its decisions."""

    def __init__(
        self, client: PoolClient, nodes: Sequence[Node], tally: Tally, seed: int, steady: bool
    ) -> None:
        self._client, self._nodes, self._tally = client, nodes, tally
        self._seed, self._steady = seed, steady
        self._servers = Servers(nodes, tally)
        self._period, self._reached_ms = 0, 0.0
        self._origin_ms: float | None = None

    def follow(self, decision: Decision) -> None:
        now_ms = decision.now_ms or 0
        self._run_until(self._local(now_ms))
        effective_ms = self._local(decision.effective_ms or now_ms)
        self._servers.revise(decision, effective_ms)
        for grant in decision.accepted:
            with suppress(NotFoundError):
                self._servers.admit(self._job(grant, now_ms), grant, effective_ms)
        for grant in (*decision.accepted, *decision.updated):
            if job := self._servers.jobs.get(grant.task):
                # Only the RAN knows better than the grant when the upload ends.
                job.arrives_ms = effective_ms + grant.latency_ms.tx + job.one_way_ms
        for name in self._servers.collect():
            with suppress(NotFoundError, ConflictError):  # It has been broken or cancelled since.
                self._client.complete(name)
        if not self._steady and self._period != (period := int(now_ms // PERIOD_MS)):
            self._report_capacities(period)
        self._tally.rounds += 1
        self._tally.rejected += len(decision.rejected)
        self._tally.local += len(decision.local or ())
        self._tally.defer({deferral.task for deferral in decision.deferred or ()})
        self._tally.now_ms = now_ms

    def restore(self) -> None:
        """Restore the nodes' capacities, without waiting for a controller that is down."""
        if self._period:
            with self._client.without_retries(), suppress(UnreachableError):
                self._report_capacities(0)

    def _run_until(self, end_ms: float) -> None:
        self._tally.energy_j += self._servers.run_until(end_ms)
        self._tally.elapsed_ms += end_ms - self._reached_ms
        self._reached_ms = end_ms

    def _job(self, grant: Grant, now_ms: float) -> Job:
        task = self._client.task(grant.task).task
        created_ms = now_ms if task.created_ms is None else min(task.created_ms, now_ms)
        one_way_ms = grant.latency_ms.propagation / 2
        return Job(task, grant.node, one_way_ms, self._local(created_ms), self._cycles(task))

    def _report_capacities(self, period: int) -> None:
        """Report the capacities of a period. Each applies once stored, maybe some rounds later."""
        self._period = period
        for node, cpu_hz in capacities_hz(self._nodes, self._seed, period).items():
            with suppress(NotFoundError):
                receipt = self._client.report_capacity(node, cpu_hz)
                self._servers.resize(self._local(receipt.now_ms), node, cpu_hz, receipt.at_risk)

    def _local(self, pool_ms: float) -> float:
        """Return the time since the first decision. Unix time is too coarse for tight deadlines."""
        if self._origin_ms is None:
            self._origin_ms = pool_ms
        return pool_ms - self._origin_ms

    def _cycles(self, task: Task) -> float:
        if self._steady:
            return task.cycles
        rng = np.random.default_rng([self._seed, zlib.crc32(task.id.encode())])
        return task.cycles * rng.uniform(_MIN_CYCLES_SHARE, 1)
