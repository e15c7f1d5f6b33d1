"""Timing and weighing decisions. Each time is `solve_ms`: from parsed input to verified result."""

import statistics
import time
import tracemalloc
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from bbu_controller.bench.suite import Case, grown
from bbu_controller.deciding import decide
from bbu_controller.scenarios import generate
from bbu_controller.schemas import Options, Scenario

BASELINE_TASKS = range(30, 61)
"""The sizes at which `jto-ccp` runs too."""
MOST_RUNS, ENOUGH_MS = 15, 500


@dataclass(frozen=True)
class Run:
    accepted: int
    objective: float
    accepted_upper_bound: float
    objective_lower_bound: float
    ms: float
    """The median of several runs, where they are short."""


@dataclass(frozen=True)
class Row:
    name: str
    tasks: int
    jto: Run
    peak_mb: float
    """The most memory that the solve held at once, kernels' arrays included."""
    proven: bool
    """Whether the bound shows that no decision accepts more."""
    best_accepted: int | None
    best_objective: float | None
    baseline: Run | None


def measure(case: Case, effort: str, *, baseline: bool, explore: bool) -> Row:
    """With `explore`, a case that has no best known decision is compared with `thorough`."""
    scenario = _with(case.scenario, effort=effort)
    jto = run(scenario)
    tracemalloc.start()
    summary = decide(scenario).summary
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()

    best = case.best or (run(_with(scenario, effort="thorough")) if explore else None)
    compared = baseline and len(scenario.tasks) in BASELINE_TASKS
    return Row(
        name=case.name,
        tasks=len(scenario.tasks),
        jto=jto,
        peak_mb=peak_mb,
        proven=summary.accepted_upper_bound <= summary.accepted_weight,
        best_accepted=best.accepted if best else None,
        best_objective=best.objective if best else None,
        baseline=run(_with(scenario, method="jto-ccp")) if compared else None,
    )


def run(scenario: Scenario) -> Run:
    times_ms: list[float] = []
    while len(times_ms) < MOST_RUNS and sum(times_ms) < ENOUGH_MS:
        summary = decide(scenario).summary
        times_ms.append(summary.solve_ms)
    return Run(
        summary.accepted,
        summary.objective,
        summary.accepted_upper_bound,
        summary.objective_lower_bound,
        statistics.median(times_ms),
    )


def load_baseline() -> None:
    """Import CVXPY and its solvers, so that no timed run pays for that."""
    decide(_with(generate("paper", tasks=2), method="jto-ccp"))


def topology_ratios(cases: Sequence[Case]) -> list[float]:
    """For each case of 30 to 60 tasks, its time with its graph grown to 200 nodes over its own."""
    return [
        run(grown(case.scenario, 200)).ms / run(case.scenario).ms
        for case in cases
        if len(case.scenario.tasks) in BASELINE_TASKS and case.scenario.network.links
    ]


def two_thread_speed_up() -> float:
    """How much sooner two threads finish four 300-task solves than one."""
    scenarios = [generate("grid")] * 4

    def seconds(threads: int) -> float:
        started = time.perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(decide, scenarios))
        return time.perf_counter() - started

    return statistics.median(seconds(1) / seconds(2) for _ in range(3))


def _with(scenario: Scenario, **options: str) -> Scenario:
    return scenario.model_copy(update={"options": Options.model_validate(options)})
