"""The environment: Gymnasium's API over an episode."""

import math
from collections.abc import Callable
from contextlib import suppress
from types import UnionType
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from bbu_controller.errors import InvalidInputError, quoted
from bbu_controller.gym.episode import Episode
from bbu_controller.gym.observation import NODE_FEATURES, TASK_FEATURES, observe
from bbu_controller.schemas import Options
from bbu_controller.schemas.to_solver import to_network
from bbu_controller.simulation import Result, Trace, Truth, demo_trace, equip
from bbu_controller.simulation.baselines.placement import Place, choose
from bbu_controller.simulation.baselines.routes import shortest_routes
from bbu_controller.simulation.district import NR_RADIO, ROUNDS
from bbu_controller.simulation.policies import POLICIES, policy_for
from bbu_controller.simulation.textbook.controller import Request
from bbu_controller.simulation.trace import at_load

Observation = NDArray[np.float32]

_DRAWN_SEEDS = (2**32, 2**63)
"""The range of the seeds that `reset` draws, which leaves those below it for evaluation."""
_MAX_REDRAWS = 100
"""After this many seeds with no valid trace, the error of the last is raised."""


class OffloadingEnv(gymnasium.Env[Observation, int | np.integer[Any]]):
    """An environment in which each step places one task of `bbu simulate --truth`.

    Action i starts the task on `nodes[i]`, and the last action rejects it. So does a masked action.
    The reward is −1 for each task lost since the last step, less `energy_weight` times the joules
    spent since then. An episode terminates when its last task has ended, and is never truncated.

    Args:
        trace: The workload, or a function from an episode's seed to one. The default is the demo's
            with a 5G radio, drawn anew for each seed. All must have the same nodes with CPU.
        load: The factor on the rate of arrivals, above 0.
        rounds: The number of rounds in which tasks arrive. The default is 300 rounds of 10 ms for
            the demo's workload, and the whole of any other.
        truth: The impairments of the network, by default `Truth()`. Each episode sets their `seed`.
        energy_weight: The cost of one joule, in lost tasks. It is at least 0.
        baseline: The policy whose placement the agent replaces, and whose cells and nodes it
            keeps. With `slowed` and `slowed-2` nodes slow down, and with `least-loaded` they run at
            full speed.
        options: The solver's options, of which `control_delay_ms` and `choose_rrh` have an effect.
        render_mode: Gymnasium's API has this argument. The environment draws nothing.

    Attributes:
        nodes: The ids of the nodes that have CPU, the nearest to the BBU first.

    Raises:
        InvalidInputError: An argument is out of range, or no node has CPU.
        NotFoundError: No policy has the name in `baseline`.
    """

    def __init__(
        self,
        trace: Trace | Callable[[int], Trace] | None = None,
        *,
        load: float = 1,
        rounds: int | None = None,
        truth: Truth | None = None,
        energy_weight: float = 10,
        baseline: str = "slowed",
        options: Options | None = None,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise InvalidInputError("Expected no render_mode: the environment draws nothing.")
        if not 0 <= energy_weight < math.inf:
            raise InvalidInputError(f"Expected an energy_weight of 0 or more, not {energy_weight}.")
        _check_type(truth, Truth | None, "a Truth as truth")
        _check_type(options, Options | None, "an Options as options")
        policy = policy_for(baseline)
        if policy.textbook is None:
            names = ", ".join(name for name, each in POLICIES.items() if each.textbook)
            raise InvalidInputError(f"Expected a baseline of {names}, not {quoted(baseline)}.")
        self._baseline, self._options = policy.textbook, policy.options(options or Options())
        self._source, self._load, self._rounds = trace, load, rounds
        self._truth, self._energy_weight = truth or Truth(), energy_weight
        self._episode: Episode | None = None

        self.nodes = _nodes_with_cpu(self._trace_for(seed=0))
        size = len(TASK_FEATURES) + len(self.nodes) * len(NODE_FEATURES)
        self.observation_space = gymnasium.spaces.Box(0, 1, (size,), np.float32)
        self.action_space = gymnasium.spaces.Discrete(len(self.nodes) + 1)

    @property
    def trace(self) -> Trace:
        """The workload of this episode, on which `simulate` can play any other policy."""
        return self._current().trace

    @property
    def truth(self) -> Truth:
        """The impairments of this episode, with its seed."""
        return self._current().truth

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode, and play up to its first task.

        Args:
            seed: The seed of the workload and of the truth, as in `bbu simulate --seed`. Without
                one, a seed of at least 2³² is drawn from the environment's generator.
            options: Gymnasium's API has this argument. It has no effect.

        Returns:
            The first observation, and an `info` with the `action_mask`, the id of the waiting
            `task`, and the simulated `time_ms`.

        Raises:
            InvalidInputError: A given seed brings no task, or the trace has other nodes.
            TooLargeError: The trace is too long or too crowded to be played.
        """
        super().reset(seed=seed)
        self._episode = None
        seed, trace = self._drawn_trace() if seed is None else (seed, self._trace_for(seed))
        truth = self._truth.model_copy(update={"seed": seed})
        if (nodes := _nodes_with_cpu(trace)) != self.nodes:
            raise InvalidInputError(
                f"Expected the trace of seed {seed} to have the nodes {', '.join(self.nodes)}, "
                f"the nearest first, but it has {', '.join(nodes)}."
            )
        self._episode = Episode(trace, truth, self._baseline, self._options)
        return self._observation(), self._info()

    def step(
        self, action: int | np.integer[Any]
    ) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Place the waiting task, and play up to the next one or to the end.

        Args:
            action: An index into `nodes`, or their number to reject the task.

        Returns:
            The observation, the reward, `terminated`, `truncated` and `info`. Beside the entries of
            `reset`, `info` says whether the action `was_masked`, and has the tasks `lost` and the
            `energy_j` that make up the reward. The last has the episode's `result`, and no `task`.

        Raises:
            InvalidInputError: The action is not in the action space.
            gymnasium.error.ResetNeeded: No episode has started, or it has ended.
        """
        episode, request = self._current(), self._request()
        if action not in self.action_space:
            raise InvalidInputError(
                f"Expected an action from 0 to {len(self.nodes)}, not {action}."
            )
        was_masked = not self.action_masks()[int(action)]
        candidates = {self.nodes.index(each.node.id): each for each in request.candidates}
        lost_before, before_j = episode.network.lost, episode.energy_j
        episode.place(candidates.get(int(action)))
        lost, energy_j = episode.network.lost - lost_before, episode.energy_j - before_j
        info = self._info() | {"was_masked": was_masked, "lost": lost, "energy_j": energy_j}
        reward = self._reward(lost, energy_j)
        return self._observation(), reward, episode.request is None, False, info

    def close(self) -> None:
        """Drop the episode. The environment holds no thread, process or file."""
        self._episode = None

    def action_masks(self) -> NDArray[np.bool_]:
        """Return whether each node fits the waiting task, and then True for the rejection."""
        request = self._current().request
        fitting = {candidate.node.id for candidate in request.candidates} if request else set()
        return np.array([*(node in fitting for node in self.nodes), True])

    def action_of(self, place: Place) -> int:
        """Return the action that a placement function takes for the waiting task.

        Args:
            place: A function of a task and its candidates, as `simulate` takes it.
        """
        request = self._request()
        choice = choose(place, request.task, request.candidates)
        return len(self.nodes) if choice is None else self.nodes.index(choice.node.id)

    def return_of(self, result: Result) -> float:
        """Return the sum of the rewards of an episode with this result.

        Args:
            result: The result of an episode, or of any policy in `simulate`.
        """
        return self._reward(result.tasks - result.served, result.energy_j)

    def _reward(self, lost: int, energy_j: float) -> float:
        return float(-lost - self._energy_weight * energy_j)

    def _drawn_trace(self) -> tuple[int, Trace]:
        """Return a new seed and its trace. A seed on which no task arrives is redrawn."""
        for _ in range(_MAX_REDRAWS):
            seed = int(self.np_random.integers(*_DRAWN_SEEDS))
            with suppress(InvalidInputError):
                return seed, self._trace_for(seed)
        return seed, self._trace_for(seed)

    def _trace_for(self, seed: int) -> Trace:
        if self._source is None:
            rounds = ROUNDS if self._rounds is None else self._rounds
            return equip(demo_trace(self._load, seed, rounds), **NR_RADIO)
        trace = self._source(seed) if callable(self._source) else self._source
        _check_type(trace, Trace, "a Trace, such as read_trace returns")
        return at_load(trace, self._load, self._rounds)

    def _current(self) -> Episode:
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("No episode has started. Call reset first.")
        return self._episode

    def _request(self) -> Request:
        if (request := self._current().request) is None:
            raise gymnasium.error.ResetNeeded("The episode has ended. Call reset first.")
        return request

    def _observation(self) -> Observation:
        episode = self._current()
        if episode.request is None:
            return np.zeros(self.observation_space.shape or (), np.float32)
        progress = episode.placed / len(episode.trace.tasks)
        return observe(episode.request, list(episode.controller.routes.values()), progress)

    def _info(self) -> dict[str, Any]:
        episode = self._current()
        mask, time_ms = self.action_masks().astype(np.int8), episode.network.world.now_ms
        info = {"action_mask": mask, "time_ms": time_ms}
        if episode.request is None:
            return info | {"result": episode.result()}
        return info | {"task": episode.request.task.id}


def _check_type(value: object, expected: type | UnionType, description: str) -> None:
    if not isinstance(value, expected):
        raise InvalidInputError(f"Expected {description}, not a {type(value).__name__}.")


def _nodes_with_cpu(trace: Trace) -> tuple[str, ...]:
    if not (routes := shortest_routes(trace.network.nodes, to_network(trace.network))):
        raise InvalidInputError("Expected a node with CPU that the BBU can reach.")
    return tuple(routes)
