"""A trace's network as it really behaves, and the account of what each task really did in it."""

from collections.abc import Iterable, Sequence

import numpy as np

from bbu_controller.errors import TooLargeError
from bbu_controller.physics import Conditions, CycleError, CycleModel, FadingChannels, Run, World
from bbu_controller.schemas import Channel, Decision, Task
from bbu_controller.simulation.district import DistrictTrace
from bbu_controller.simulation.plant import Reports
from bbu_controller.simulation.result import SERVED, TaskResult
from bbu_controller.simulation.trace import Trace, busy_rounds, from_first_round
from bbu_controller.simulation.truth import Truth

MAX_BUSY_MS = 1e7
"""The limit on the time with an open task. Its 20 million slots take a few hours."""
MAX_FADING_SIZE = 4_000_000
"""The limit on UEs × RRHs × (antennas + sub-bands), at which the fading paths take 1 GB."""


class TrueNetwork:
    """The `Plant` that plays decisions through the physics, and counts the deadlines met.

    Attributes:
        trace: The trace as it is played: on the world's clock, and with the RRH that a moving UE
            has reached.
        world: The UEs, RRHs, links and nodes.
        lost: The number of tasks so far that were rejected, or were collected late or broken.
    """

    def __init__(self, trace: Trace, truth: Truth) -> None:
        check_size(trace)
        self.trace, self._channels = _with_fading(from_first_round(trace), truth)
        self._vectors = min(truth.csi_vectors, trace.network.subbands)
        self._true_cycles = CycleModel(
            default=CycleError(truth.cycles_mean, truth.cycles_spread), seed=truth.seed
        )
        self.world = World(trace.network, self._channels, None, self._true_cycles, truth.seed)
        self.lost = 0
        self._ended: dict[str, Run] = {}
        self._rejections: dict[str, str] = {}

    @property
    def is_busy(self) -> bool:
        return bool(self.world.runs)

    def reports(self, now_ms: float, tasks: Sequence[Task]) -> Reports:
        """Play up to a round, and return what the RRHs and nodes then know."""
        self.world.run_until(now_ms)
        self.world.announce(tasks)
        reports = Reports(self.csi(), self.world.progress())
        self.collect()
        return reports

    def record(self, decision: Decision, effective_ms: float) -> None:
        for rejection in decision.rejected:
            self.reject(rejection.task, rejection.reason)
        self.world.apply(decision, effective_ms)

    def csi(self) -> list[Channel]:
        """Return the old and noisy channels of the UEs that wait or upload."""
        return self._channels.report(self.world.active_ues(), self.world.now_ms, self._vectors)

    def reject(self, task: str, reason: str) -> None:
        self.world.waiting.pop(task, None)
        self._rejections[task] = reason
        self.lost += 1

    def collect(self) -> list[Run]:
        """Return the runs that have ended since the last call."""
        runs = self.world.collect()
        self._ended |= {run.task.id: run for run in runs}
        self.lost += sum(run.outcome != "met" for run in runs)
        return runs

    def close(self) -> Iterable[TaskResult]:
        for task in self.trace.tasks:
            if run := self._ended.get(task.id):
                yield _result(task, run)
            else:
                reason = self._rejections[task.id]
                yield TaskResult(task, reason, true_cycles=self._true_cycles(task))


def check_size(trace: Trace) -> None:
    """Refuse a trace that has too many slots or channels to be played."""
    if (busy_ms := busy_rounds(trace) * trace.round_ms) > MAX_BUSY_MS:
        raise TooLargeError(
            f"The tasks are open for {busy_ms / 1e3:,.0f} s, and the limit for playing the truth "
            f"is {MAX_BUSY_MS / 1e3:,.0f} s. Check the unit of the deadlines, or play fewer rounds."
        )
    network, ues = trace.network, len({channel.ue for channel in trace.csi})
    per_pair = max(rrh.antennas for rrh in network.rrhs) + network.subbands
    if (size := ues * len(network.rrhs) * per_pair) > MAX_FADING_SIZE:
        raise TooLargeError(
            f"UEs × RRHs × (antennas + sub-bands) is {size:,}, and the limit for playing the "
            f"truth is {MAX_FADING_SIZE:,}."
        )


def _with_fading(trace: Trace, truth: Truth) -> tuple[Trace, FadingChannels]:
    """Return a trace and its true channels. Path loss changes only where UEs have positions."""
    conditions = Conditions(truth.speed_kmh, truth.csi_error, truth.csi_age_ms)
    if isinstance(trace, DistrictTrace):
        model = trace.channel_model(conditions)
        return trace.model_copy(update={"tasks": trace.reported_while_moving(model)}), model
    rng = np.random.default_rng([truth.seed, 1])  # The seed alone is that of the block errors.
    return trace, FadingChannels.around(trace.network, trace.csi, conditions, rng)


def _result(task: Task, run: Run) -> TaskResult:
    assert run.outcome, "only runs that have ended are collected"
    is_served = run.outcome == "met"
    return TaskResult(
        task,
        outcome=SERVED if is_served else run.outcome,
        node=None if run.is_local else run.path[-1],
        latency_ms=run.latency_ms if is_served else None,
        tx_energy_j=run.transmit_j,
        compute_energy_j=run.compute_j,
        local=run.is_local,
        true_cycles=run.true_cycles,
    )
