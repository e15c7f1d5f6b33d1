"""The RAN emulator. Every 10 ms it sends a round's reports, and follows the decision.

In a pool with `reliability` it also plays the nodes. A node's progress depends on when the data
really arrived, and must be as of the round, so the process that knows both has to report it.
"""

import math
import time
from collections.abc import Collection, Generator

import numpy as np

from bbu_controller.emulators.channel_model import ChannelModel
from bbu_controller.emulators.client import PoolClient
from bbu_controller.emulators.clocks import Clock, WallClock
from bbu_controller.emulators.demo_network import CYCLE_ERRORS, NETWORK, ROUND_MS, is_demo_network
from bbu_controller.emulators.tally import Tally, Timing
from bbu_controller.emulators.traffic import Traffic
from bbu_controller.errors import ConflictError, NotFoundError, quoted
from bbu_controller.physics import AS_GRANTED, Conditions, CycleModel, Rules, World
from bbu_controller.schemas import Decision, Options, Radio, Task
from bbu_controller.schemas.pool import PoolConfig, RoundRequest
from bbu_controller.schemas.task import RoundTask

_SETTLE_MS = 200
"""This wait exceeds every deadline, so that an earlier run's tasks in the pool have ended."""
_MAX_CONTROL_DELAY_MS = 50
"""The limit on the wall clock. A longer delay would leave time for only the slowest class."""
_TIME_LIMIT_MS = 4.0
"""On the wall clock a longer search would bring the next round more tasks, and so feed itself."""


def emulate(
    client: PoolClient,
    conditions: Conditions,
    options: Options,
    seed: int,
    rounds: int | None,
    radio: Radio | None = None,
    wall_clock: bool = False,
    misdeclared: bool = False,
) -> Generator[Tally, None, None]:
    """Yield the totals after each round.

    After `rounds` no more tasks arrive, and rounds go on only until every task has its verdict.
    `radio` is both configured in the pool and emulated at the RRHs. With `misdeclared`, tasks need
    other cycles than they declare.
    """
    if wall_clock and options.time_limit_ms is None:
        options = options.model_copy(update={"time_limit_ms": _TIME_LIMIT_MS})
    config = PoolConfig(
        network=NETWORK.model_copy(update={"radio": radio}) if radio else NETWORK,
        options=options,
        clock="wall" if wall_clock else "simulated",
        max_control_delay_ms=_MAX_CONTROL_DELAY_MS if wall_clock else None,
    )
    channel_seed, traffic_seed = np.random.SeedSequence(seed).spawn(2)
    model = ChannelModel(conditions, channel_seed, config.network)
    number = _take_over(client, config) - 1
    traffic = Traffic(model, number + 1, np.random.default_rng(traffic_seed))
    cycles = CycleModel(CYCLE_ERRORS if misdeclared else {}, seed=seed)
    ran = _Ran(client, config, model, cycles, seed, start_ms=(number + 1) * ROUND_MS)

    while ran.tally.rounds != rounds or ran.world.waiting or ran.world.runs:
        number, arrived = ran.clock.next_round(number), []
        if ran.tally.rounds != rounds:
            ran.tally.rounds += 1
            arrived = traffic.until(ran.clock.now_ms(number))
        ran.play_round(number, arrived)
        yield ran.tally


class _Ran:
    """The emulated network of one pool."""

    def __init__(
        self,
        client: PoolClient,
        config: PoolConfig,
        model: ChannelModel,
        cycles: CycleModel,
        seed: int,
        start_ms: float,
    ) -> None:
        self._client, self._config, self._model, self._start_ms = client, config, model, start_ms
        self._plays_nodes = config.options.reliability is not None
        self._cpu_hz = {node.id: node.cpu_hz for node in NETWORK.nodes}
        self._unknown_to_pool: set[str] = set()
        network, rules = config.network, Rules()
        if not self._plays_nodes:
            # The nodes have unlimited CPU: only the NFV emulator knows which tasks ended early.
            ample = [node.model_copy(update={"cpu_hz": math.inf}) for node in network.nodes]
            network, rules = network.model_copy(update={"nodes": ample}), AS_GRANTED
        self.world = World(network, model, rules, cycles, seed, start_ms)
        self.clock = WallClock() if config.clock == "wall" else Clock()
        self.tally = Tally(timing=Timing() if config.clock == "wall" else None)

    def play_round(self, number: int, arrived: Collection[Task]) -> None:
        """Report to the pool, follow its decision, and play on until the next round is due."""
        arrived = [self._on_clock(task) for task in arrived]
        self.world.announce(arrived)
        self._catch_up(number)
        asked_s = time.perf_counter()
        try:
            decision = self._ask(number, arrived)
        except NotFoundError:
            pool = quoted(self._client.pool)
            self._client.note(f"The controller has lost pool {pool}; creating it again.")
            self._client.configure(self._config)
            self._unknown_to_pool = set(self.world.runs)
            decision = self._ask(number, self.world.waiting.values())
        received_ms = self.clock.now_ms(number)
        effective_ms = (decision.effective_ms or 0.0) - self.clock.origin_ms
        if self.tally.timing:
            self.tally.timing.add(asked_s, time.perf_counter(), is_late=received_ms > effective_ms)

        self._count(decision)
        self.world.apply(decision, effective_ms, received_ms)
        if self._plays_nodes:
            self._follow_capacities(decision)
        self.world.run_until((number + 1) * ROUND_MS)  # No decision can come before then.

    def _catch_up(self, number: int) -> None:
        """Play every slot that has ended by now."""
        slot_ms = self.world.rules.slot_ms
        self.world.run_until(self.clock.now_ms(number) // slot_ms * slot_ms)

    def _ask(self, number: int, tasks: Collection[Task]) -> Decision:
        request = self._request(number, tasks)
        for run in self.world.collect():  # The request has their last progress.
            self.tally.judge(run)
        with self.clock.meanwhile(lambda: self._catch_up(number)):
            return self._client.offload(request, self.clock.unique(f"ran-{number * ROUND_MS}"))

    def _request(self, number: int, tasks: Collection[Task]) -> RoundRequest:
        """Return a round's request, with the tasks ordered by RRH as separate reports would be."""
        origin_ms, progress = self.clock.origin_ms, None
        reported = [
            RoundTask.model_validate(
                task.model_dump(exclude=None if self._plays_nodes else {"kind"})
                | {"created_ms": origin_ms + (task.created_ms or 0)}
            )
            for rrh in NETWORK.rrhs
            for task in tasks
            if task.rrh == rrh.id
        ]
        if self._plays_nodes:
            entries = self.world.progress(origin_ms)
            progress = [entry for entry in entries if entry.task not in self._unknown_to_pool]
        return RoundRequest(
            now_ms=self.clock.asked_ms(number),
            csi=self._model.report(self.world.active_ues(), self.world.now_ms),
            tasks=reported,
            progress=progress,
        )

    def _on_clock(self, task: Task) -> Task:
        """Return the task with a unique id, and its arrival rounded as Unix time is, to 2e-4 ms."""
        created_ms = (self.clock.origin_ms + (task.created_ms or 0)) - self.clock.origin_ms
        return task.model_copy(update={"id": self.clock.unique(task.id), "created_ms": created_ms})

    def _count(self, decision: Decision) -> None:
        """Count the rulings on this run's tasks, and the energy spent so far."""
        tally, world = self.tally, self.world
        tally.count(decision, own=world.waiting)
        tally.promised += sum(grant.task in world.waiting for grant in decision.accepted)
        tally.elapsed_ms, tally.energy_j = world.now_ms - self._start_ms, world.transmit_j
        tally.compute_j = world.compute_j if self._plays_nodes else None

    def _follow_capacities(self, decision: Decision) -> None:
        """Give each node the capacity that was last reported for it, as by the NFV emulator."""
        for node in decision.resources:
            if node.kind == "node" and self._cpu_hz.get(node.id, node.capacity) != node.capacity:
                self._cpu_hz[node.id] = node.capacity
                self.world.resize(self.world.now_ms, node.id, node.capacity)


def _take_over(client: PoolClient, config: PoolConfig) -> int:
    """Create the pool, or reuse that of an earlier run, and return the first round's number."""
    if (status := client.status()) is None:
        client.configure(config)
        return 1
    if not is_demo_network(status.network):
        raise ConflictError(
            f"Pool {quoted(client.pool)} holds a network that is not the emulator's. "
            "Choose another name with --pool."
        )
    now_ms = client.configure(config).now_ms
    if config.clock == "simulated":
        return math.ceil((now_ms + _SETTLE_MS) / ROUND_MS)
    time.sleep(_SETTLE_MS / 1e3)
    return 1
