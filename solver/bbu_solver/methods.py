"""What each method supports. The solver and the pools both refuse by this one table."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bbu_solver.errors import UnsupportedError
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Network, Problem
from bbu_solver.model.radio import IDEAL


class Capabilities(NamedTuple):
    """What a method honours beyond the model of the paper."""

    extended_model: bool
    """Whether it takes the options and the networks that `unsupported_settings` lists."""
    weights: bool
    local_runs: bool
    max_tasks: int | None


_ENGINE = Capabilities(extended_model=True, weights=True, local_runs=True, max_tasks=None)
# A power step costs K³ and each rejection takes at least one, so more tasks would take minutes.
_PUBLISHED = Capabilities(extended_model=False, weights=False, local_runs=False, max_tasks=120)

CAPABILITIES = {"jto": _ENGINE, "jto-ccp": _PUBLISHED, "asm": _PUBLISHED, "dto": _PUBLISHED}

_RADIO_FIELDS = "receiver", "min_sinr_db", "max_sinr_db", "mcs", "subbands"


def require_support(problem: Problem, options: Options) -> None:
    """Raise `UnsupportedError` for the first thing that the options' method cannot honour."""
    if problem.executing and not options.schedule:
        raise UnsupportedError("executing tasks need the option schedule", "executing")
    for error in unsupported_settings(problem.network, options):
        raise error
    for field, why in _unsupported_tasks(problem, CAPABILITIES[options.method]):
        raise _refusal(options, field, why)


def unsupported_settings(network: Network, options: Options) -> list[UnsupportedError]:
    """Return an error for each option, and each part of the network, that the method lacks."""
    if CAPABILITIES[options.method].extended_model:
        return []
    radio = network.radio or IDEAL
    has_more = any(getattr(radio, name) != getattr(IDEAL, name) for name in _RADIO_FIELDS)
    is_capped = (network.max_task_hz < network.cpu_hz).any()
    return [
        _refusal(options, field, why)
        for field, is_refused, why in (
            (
                "radio",
                has_more,
                "knows only MRC on the whole band, and Shannon's rate with an efficiency and a gap",
            ),
            ("schedule", options.schedule, "gives each task one constant CPU share"),
            ("choose_rrh", options.choose_rrh, "serves each task at the RRH that it names"),
            ("network", is_capped, "lets a task use all of a node, so cannot honour max_task_hz"),
            ("objective", options.objective != "power", "minimises power, not energy"),
            ("effort", options.effort != "fast", "has one level of effort"),
            ("task_value_w", options.task_value_w is not None, "puts no price on a task"),
        )
        if is_refused
    ]


def _unsupported_tasks(problem: Problem, able: Capabilities) -> Iterator[tuple[str, str]]:
    tasks = problem.tasks
    if not able.local_runs and tasks.local_cpu_hz.any():
        yield "local", "offloads every task, so cannot honour local"
    if not able.weights and len(np.unique(np.delete(tasks.weight, list(problem.promises)))) > 1:
        yield "tasks", "counts all tasks alike, but their weights differ"
    if able.max_tasks is not None and len(tasks) > able.max_tasks:
        yield "tasks", f"takes at most {able.max_tasks} tasks, not {len(tasks)}"


def _refusal(options: Options, field: str, why: str) -> UnsupportedError:
    return UnsupportedError(f"{options.method} {why}; use the method jto", field)
