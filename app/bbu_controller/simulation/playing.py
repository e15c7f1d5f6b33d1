"""A trace, played round by round under one policy."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Protocol

from bbu_controller.schemas import Options, Task
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.schemas.vectors import strongest_rrhs, to_receiver
from bbu_controller.simulation.baselines.placement import Place
from bbu_controller.simulation.ideal_network import IdealNetwork
from bbu_controller.simulation.plant import Plant
from bbu_controller.simulation.policies import Policy, policy_for
from bbu_controller.simulation.pool_controller import PoolController
from bbu_controller.simulation.result import Result, summarise
from bbu_controller.simulation.textbook.controller import TextbookController
from bbu_controller.simulation.trace import Trace, arrival_ms, check_playable, first_round
from bbu_controller.simulation.true_network import TrueNetwork
from bbu_controller.simulation.truth import Truth


class Controller(Protocol):
    """A controller that takes a trace's tasks round by round."""

    @property
    def is_busy(self) -> bool:
        """Whether it needs another round even if no task arrives."""

    def play(self, now_ms: float, tasks: Sequence[Task]) -> int:
        """Play a round with these new tasks, and return how many tasks it started or rejected."""


def simulate(
    trace: Trace,
    policy: str | Place = "schedule",
    options: Options | None = None,
    progress: Callable[[int], object] | None = None,
    truth: Truth | None = None,
) -> Result:
    """Play a trace under a policy, given by its name or as a placement function.

    Args:
        trace: The network, the channels and the tasks, with their arrivals in milliseconds.
        policy: A name in `POLICIES`, or a function that places each task for a baseline.
        options: The options of every round. The policy sets `method` and `schedule`, and only the
            policy `schedule` takes `reliability`.
        progress: A function that hears how many tasks each round has started or rejected.
        truth: The impairments with which the network is played slot by slot. Without them, it
            does exactly as the decisions say.

    Returns:
        The outcome, the latency in milliseconds and the joules of each task, and their totals.

    Raises:
        NotFoundError: No policy has this name.
        InvalidInputError: The options set what the policy does.
        TooLargeError: The trace is too long or too crowded to be played.
        UnsupportedError: The policy cannot honour an option or the network, or needs `truth`.
    """
    chosen = policy_for(policy)
    check_playable(trace)
    network = None if truth is None else TrueNetwork(trace, truth)
    played, plant = (network.trace, network) if network else (trace, IdealNetwork(trace))
    controller = _controller(played, chosen, chosen.options(options or Options()), plant)
    for now_ms, tasks in rounds_of(played, controller):
        verdicts = controller.play(now_ms, tasks)
        if progress:
            progress(verdicts)
    return result_of(chosen.name, trace, plant)


def rounds_of(trace: Trace, controller: Controller) -> Iterator[tuple[float, list[Task]]]:
    """Yield the time and the new tasks of each round, which must be played before the next."""
    arrivals = _arrivals_by_round(trace)
    for number in _rounds(controller, sorted(arrivals)):
        yield number * trace.round_ms, arrivals.get(number, [])


def result_of(policy: str, trace: Trace, plant: Plant) -> Result:
    """Return the result of a trace that has been played, with each task as the trace has it."""
    results = zip(plant.close(), trace.tasks, strict=True)
    return summarise(policy, [replace(result, task=task) for result, task in results])


def _controller(trace: Trace, policy: Policy, options: Options, plant: Plant) -> Controller:
    if policy.textbook and isinstance(plant, TrueNetwork):
        return TextbookController(policy.textbook, options, plant)
    config = PoolConfig(network=trace.network, options=options, clock="simulated")
    # Validation admits an interval only on the wall clock, where a service starts the rounds.
    config = config.model_copy(update={"round_interval_ms": trace.round_ms})
    return PoolController(config, policy.decide, plant)


def _rounds(controller: Controller, with_arrivals: Sequence[int]) -> Iterator[int]:
    """Yield the numbers of the rounds to play, which leave out those with no open task."""
    number = 0
    for arrival in with_arrivals:
        while number < arrival:
            number = number + 1 if controller.is_busy else arrival
            yield number
    while controller.is_busy:
        number += 1
        yield number


def _arrivals_by_round(trace: Trace) -> dict[int, list[Task]]:
    """Return the tasks that are new in each round, as their RRHs report them one after another."""
    rrhs, ues = trace.network.rrhs, list({task.ue for task in trace.tasks if task.rrh is None})
    receiver = to_receiver(trace.csi, rrhs, ues, trace.network.subbands)
    strongest = dict(zip(ues, strongest_rrhs(receiver, trace.network.subbands), strict=True))
    tasks = [
        task if task.rrh else task.model_copy(update={"rrh": rrhs[strongest[task.ue]].id})
        for task in trace.tasks
    ]
    turn: dict[str | None, int] = {rrh.id: u for u, rrh in enumerate(rrhs)}
    by_round = defaultdict(list)
    for task in sorted(tasks, key=lambda task: (turn[task.rrh], arrival_ms(task))):
        by_round[first_round(task, trace.round_ms)].append(task)
    return by_round
