"""The demo's workload as a trace."""

import math

import numpy as np
from pydantic import Field

from bbu_controller.emulators import traffic
from bbu_controller.emulators.channel_model import ChannelModel, Conditions
from bbu_controller.emulators.demo_network import CLASSES, NETWORK, ROUND_MS, UES
from bbu_controller.errors import InvalidInputError, TooLargeError
from bbu_controller.schemas import Channel, Task
from bbu_controller.schemas.limits import MAX_TRACE_TASKS
from bbu_controller.simulation.trace import Trace, arrival_ms

TASKS_PER_SECOND = sum(kind.per_second for kind in CLASSES)
"""The mean arrival rate at load 1."""
ROUNDS = 300
"""The default length of a trace: two whole periods of the demo's load modulation."""
NR_RADIO = {"receiver": "mmse", "mcs_table": "nr-64qam", "efficiency": 0.78, "subbands": 17}
"""A 5G radio for the district. In 20 MHz, a sub-band is three resource blocks."""

_MAX_ROUNDS = 100_000
"""Drawing the tasks of this many rounds takes about half a minute, however light the load."""
_STEADY = Conditions(speed_kmh=0, csi_error=0, csi_age_ms=0)
"""Users stand still, and their channels are known exactly."""


class DistrictTrace(Trace):
    """A trace of the demo's district. Its UEs have positions, so they can move."""

    seed: int = Field(exclude=True)
    """The seed from which the positions and the channels were drawn."""

    def channel_model(self, conditions: Conditions) -> ChannelModel:
        """Return the channels of UEs that start at their places in the trace, and move."""
        (channel_seed,) = np.random.SeedSequence(self.seed).spawn(1)
        return ChannelModel(conditions, channel_seed, self.network)

    def reported_while_moving(self, model: ChannelModel) -> list[Task]:
        """Return the tasks, each with the RRH that is nearest to its UE when it arrives."""
        tasks = []
        for task in self.tasks:
            nearest = model.mean_gains(arrival_ms(task))[model.index[task.ue]].argmax()
            tasks.append(task.model_copy(update={"rrh": self.network.rrhs[nearest].id}))
        return tasks


def demo_trace(load: float = 1, seed: int = 0, rounds: int = ROUNDS) -> Trace:
    """Return the demo's workload as a trace.

    At load 1 these are the tasks of `bbu demo --steady` with the same seed. A higher load
    superposes further Poisson processes, the last one thinned at random. With one seed, more load
    therefore only adds tasks.

    Args:
        load: The factor on the mean arrival rate of 290 tasks per second, above 0.
        seed: The seed of the positions, the channels and the tasks, at least 0.
        rounds: The number of 10 ms rounds in which tasks arrive, from 1 to 100,000.

    Returns:
        The demo network, the constant channels of its UEs, and their tasks.

    Raises:
        InvalidInputError: An argument is out of range, or no task arrives.
        TooLargeError: The trace would have more than 100,000 tasks.
    """
    check_request(load, seed, rounds)
    check_count(load * rounds * ROUND_MS / 1e3 * TASKS_PER_SECOND, load, rounds)
    channel_seed, *stream_seeds = np.random.SeedSequence(seed).spawn(1 + math.ceil(load))
    channel_model = ChannelModel(_STEADY, channel_seed)
    tasks: list[Task] = []
    for stream, stream_seed in enumerate(stream_seeds):
        rng, thinning = map(np.random.default_rng, (stream_seed, *stream_seed.spawn(1)))
        tasks += [
            task.model_copy(update={"id": f"{task.id}+{stream}"}) if stream else task
            for number in range(1, rounds + 1)
            for task in traffic.arrivals(channel_model, number, rng)
            if thinning.random() < load - stream
        ]
    if not tasks:
        raise InvalidInputError(f"At load {load:g}, no task arrives within {rounds} round(s).")
    csi = [
        Channel.from_vector(rrh.id, ue, vector)
        for ue, vectors in zip(UES, channel_model.channels(list(range(len(UES))), 0), strict=True)
        for rrh, vector in zip(NETWORK.rrhs, vectors, strict=True)
    ]
    check_count(len(tasks), load, rounds)
    return DistrictTrace(round_ms=ROUND_MS, network=NETWORK, csi=csi, tasks=tasks, seed=seed)


def check_request(load: float, seed: int, rounds: int) -> None:
    """Refuse a load, a seed or a number of rounds from which no trace can be generated."""
    if not 0 < load < math.inf:
        raise InvalidInputError(f"Expected a load above 0, not {load:g}.")
    if seed < 0:
        raise InvalidInputError(f"A seed must be at least 0, not {seed}.")
    if not 1 <= rounds <= _MAX_ROUNDS:
        raise InvalidInputError(f"Expected 1 to {_MAX_ROUNDS:,} rounds, not {rounds:,}.")


def check_count(tasks: float, load: float, rounds: int) -> None:
    """Refuse to generate a trace that has, or is expected to have, too many tasks."""
    if tasks > MAX_TRACE_TASKS:
        raise TooLargeError(
            f"{rounds:,} rounds at load {load:g} bring about {tasks:,.6g} tasks, "
            f"and the limit is {MAX_TRACE_TASKS:,}."
        )
