"""The RAN emulator. Every 10 ms it sends a round's reports, and follows the decision."""

import math
import time
from collections.abc import Collection, Generator, Sequence

import numpy as np

from bbu_controller.emulators import traffic
from bbu_controller.emulators.channel_model import ChannelModel, Channels, Conditions
from bbu_controller.emulators.client import PoolClient
from bbu_controller.emulators.clocks import Clock, WallClock
from bbu_controller.emulators.demo_network import NETWORK, ROUND_MS, UES
from bbu_controller.emulators.tally import Tally, Timing
from bbu_controller.emulators.uplink import Uplink
from bbu_controller.errors import ConflictError, NotFoundError, quoted
from bbu_controller.schemas import Channel, Options, Radio, Task
from bbu_controller.schemas.pool import PoolConfig, RoundRequest
from bbu_controller.schemas.task import RoundTask

_SETTLE_MS = 200
"""This wait exceeds every deadline, so that an earlier run's tasks in the pool have ended."""
_MAX_CONTROL_DELAY_MS = 50
"""The limit on the wall clock. A longer delay would leave time for only the slowest class."""
_CATCH_UP_ROUNDS = 20
"""After a stall, tasks are drawn for only this many rounds. Earlier ones would have expired."""


def emulate(
    client: PoolClient,
    conditions: Conditions,
    options: Options,
    seed: int,
    rounds: int | None,
    radio: Radio | None = None,
    wall_clock: bool = False,
) -> Generator[Tally, None, None]:
    """Yield the totals after each round.

    After `rounds` no more tasks arrive, and rounds go on only until every task has its verdict.
    `radio` is both configured in the pool and emulated at the RRHs.
    """
    channel_seed, traffic_seed = np.random.SeedSequence(seed).spawn(2)
    model, rng = ChannelModel(conditions, channel_seed), np.random.default_rng(traffic_seed)
    tally = Tally(timing=Timing() if wall_clock else None)
    uplink = Uplink(model, tally, radio)
    config = PoolConfig(
        network=NETWORK.model_copy(update={"radio": radio}) if radio else NETWORK,
        options=options,
        clock="wall" if wall_clock else "simulated",
        max_control_delay_ms=_MAX_CONTROL_DELAY_MS if wall_clock else None,
    )
    number = _take_over(client, config) - 1
    clock = WallClock() if wall_clock else Clock()
    reached_ms = float((number + 1) * ROUND_MS)

    while tally.rounds != rounds or not uplink.is_idle:
        last, number, arrived = number, clock.next_round(number), []
        if tally.rounds != rounds:
            tally.rounds += 1
            due = range(last + 1, number + 1)[-_CATCH_UP_ROUNDS:]
            arrived = [
                _on_clock(clock, task) for n in due for task in traffic.arrivals(model, n, rng)
            ]
        uplink.waiting |= {task.id: task for task in arrived}
        now_ms, ues = number * ROUND_MS, uplink.active_ues()
        csi, key = _csi(ues, model.estimates(ues, now_ms)), clock.unique(f"ran-{now_ms}")
        asked_s = time.perf_counter()
        try:
            decision = client.offload(_request(clock, now_ms, csi, arrived), key)
        except NotFoundError:
            client.note(f"The controller has lost pool {quoted(client.pool)}; creating it again.")
            client.configure(config)
            decision = client.offload(_request(clock, now_ms, csi, uplink.waiting.values()), key)
        starts_ms, effective_ms = clock.starts_ms(decision)
        if tally.timing:
            tally.timing.add(asked_s, time.perf_counter(), is_late=starts_ms > effective_ms)
        # A decision with no grants must not hold up a later one that has a shorter delay.
        has_grants = decision.accepted or decision.updated or decision.rescheduled
        starts_ms = max(starts_ms if has_grants else now_ms, reached_ms)
        uplink.transmit(reached_ms, starts_ms)
        uplink.apply(decision, starts_ms, effective_ms)
        reached_ms = max(starts_ms, now_ms + ROUND_MS)  # No decision can come before then.
        uplink.transmit(starts_ms, reached_ms)
        tally.now_ms = decision.now_ms or 0
        yield tally


def _take_over(client: PoolClient, config: PoolConfig) -> int:
    """Create the pool, or reuse that of an earlier run, and return the first round's number."""
    if (status := client.status()) is None:
        client.configure(config)
        return 1
    if (status.network.rrhs, status.network.links) != (NETWORK.rrhs, NETWORK.links):
        raise ConflictError(
            f"Pool {quoted(client.pool)} holds a network that is not the emulator's. "
            "Choose another name with --pool."
        )
    now_ms = client.configure(config).now_ms
    if config.clock == "simulated":
        return math.ceil((now_ms + _SETTLE_MS) / ROUND_MS)
    time.sleep(_SETTLE_MS / 1e3)
    return 1


def _on_clock(clock: Clock, task: Task) -> Task:
    """Return the task with a unique id, and its arrival rounded as Unix time is, to 2e-4 ms."""
    created_ms = (clock.origin_ms + (task.created_ms or 0)) - clock.origin_ms
    return task.model_copy(update={"id": clock.unique(task.id), "created_ms": created_ms})


def _csi(ues: Sequence[int], estimates: Channels) -> list[Channel]:
    return [
        Channel.from_vector(rrh.id, UES[ue], vector)
        for u, rrh in enumerate(NETWORK.rrhs)
        for ue, vector in zip(ues, estimates[:, u], strict=True)
    ]


def _request(
    clock: Clock, now_ms: float, csi: list[Channel], tasks: Collection[Task]
) -> RoundRequest:
    """Return a round's request, with the tasks ordered by RRH as separate reports would be."""
    reported = [
        RoundTask.model_validate(
            task.model_dump() | {"created_ms": clock.origin_ms + (task.created_ms or 0)}
        )
        for rrh in NETWORK.rrhs
        for task in tasks
        if task.rrh == rrh.id
    ]
    return RoundRequest(now_ms=clock.asked_ms(now_ms), csi=csi, tasks=reported)
