"""The traffic model of the demo network."""

import math
from collections.abc import Iterator

import numpy as np

from bbu_controller.emulators.channel_model import ChannelModel
from bbu_controller.emulators.demo_network import CLASSES, MAX_POWER_W, NETWORK, ROUND_MS, UES
from bbu_controller.schemas import Task

_MODULATION_PERIOD_MS = 1_500
_MODULATION_DEPTH = 0.45
"""The arrival rate swings by this share around its mean, once in each period."""
_SPREAD = 1.5
"""A task's bits and cycles are each within this factor of those of its class."""
_CATCH_UP_ROUNDS = 20
"""After a stall, tasks are drawn for only this many rounds. Earlier ones would have expired."""


class Traffic:
    """The stream of arrivals, for an emulator whose rounds may come at any time."""

    def __init__(self, channel_model: ChannelModel, first: int, rng: np.random.Generator) -> None:
        """Start with the tasks of round `first`."""
        self._channel_model, self._rng, self._next = channel_model, rng, first
        self._upcoming: list[Task] = []

    def until(self, now_ms: float) -> list[Task]:
        """Return the tasks that were created since the last call, up to `now_ms`."""
        for number in range(self._next, math.ceil(now_ms / ROUND_MS) + 1)[-_CATCH_UP_ROUNDS:]:
            self._upcoming += arrivals(self._channel_model, number, self._rng)
            self._next = number + 1
        drawn = self._upcoming
        self._upcoming = [task for task in drawn if (task.created_ms or 0) > now_ms]
        return [task for task in drawn if (task.created_ms or 0) <= now_ms]


def arrivals(channel_model: ChannelModel, number: int, rng: np.random.Generator) -> Iterator[Task]:
    """Yield the tasks created in the 10 ms before round `number`, each with its nearest RRH.

    Each class is a Poisson process whose rate is modulated by a sine, so that low and high load
    alternate. Sizes are log-uniform around those of the class.
    """
    now_ms = number * ROUND_MS
    modulation = 1 + _MODULATION_DEPTH * math.sin(2 * math.pi * now_ms / _MODULATION_PERIOD_MS)
    nearest = channel_model.mean_gains(now_ms).argmax(axis=1)
    for kind in CLASSES:
        for k in range(rng.poisson(modulation * kind.per_second * ROUND_MS / 1e3)):
            ue = rng.choice(kind.ues)
            bits, cycles = np.round((kind.bits, kind.cycles) * _SPREAD ** rng.uniform(-1, 1, 2))
            yield Task(
                id=f"{kind.name}-{number}.{k + 1}",
                ue=UES[ue],
                rrh=NETWORK.rrhs[nearest[ue]].id,
                kind=kind.name,
                bits=bits,
                cycles=cycles,
                deadline_ms=kind.deadline_ms,
                max_power_w=MAX_POWER_W,
                created_ms=round(now_ms - rng.uniform(0, ROUND_MS), 2),
            )
