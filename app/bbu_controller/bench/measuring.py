"""These functions time and weigh decisions. A time runs from parsed input to verified result."""

import statistics
import time
import tracemalloc
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from bbu_controller.bench.suite import MODES, PLAIN, Case, grown
from bbu_controller.deciding import decide
from bbu_controller.scenarios import generate
from bbu_controller.schemas import Options, Scenario

BASELINE_TASKS = range(30, 61)
"""`jto-ccp` runs too on cases with so many tasks."""
MAX_RUNS, ENOUGH_MS = 15, 500


@dataclass(frozen=True)
class Run:
    """A run holds what one method made of one scenario."""

    accepted: int
    objective: float
    accepted_upper_bound: float
    objective_lower_bound: float
    ms: float
    """The time is `solve_ms`, as the median of several solves where they are short."""


@dataclass(frozen=True)
class Row:
    """A row sets the engine's run on one case beside the best known and the baseline."""

    name: str
    mode: str
    tasks: int
    jto: Run
    peak_mb: float
    """The peak is the most memory that the solve held at once, kernels' arrays included."""
    proven: bool
    """Admission is proven optimal if the bound shows that no decision accepts more."""
    best_accepted: int | None
    best_objective: float | None
    baseline: Run | None


def measure(case: Case, effort: str, *, baseline: bool, explore: bool) -> Row:
    """Measure the engine on one case, at this effort.

    With `baseline`, `jto-ccp` runs too where it can. With `explore`, a case that has no best known
    decision is compared with `thorough`.
    """
    schedule = MODES[case.mode].get("schedule")
    scenario = _with(case.scenario, effort=effort, schedule=schedule)
    jto = run(scenario)
    tracemalloc.start()
    summary = decide(scenario).summary
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()

    thorough = _with(scenario, effort="thorough", schedule=schedule)
    best = case.best or (run(thorough) if explore else None)
    compared = baseline and case.mode == PLAIN and len(scenario.tasks) in BASELINE_TASKS
    return Row(
        name=case.name,
        mode=case.mode,
        tasks=len(scenario.tasks),
        jto=jto,
        peak_mb=peak_mb,
        proven=summary.accepted_upper_bound <= summary.accepted_weight,
        best_accepted=best.accepted if best else None,
        best_objective=best.objective if best else None,
        baseline=run(_with(scenario, method="jto-ccp")) if compared else None,
    )


def run(scenario: Scenario) -> Run:
    """Decide a scenario, and repeat that while the solves are short."""
    times_ms: list[float] = []
    while len(times_ms) < MAX_RUNS and sum(times_ms) < ENOUGH_MS:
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
    """Return, per case of 30 to 60 tasks, its time on a graph of 200 nodes over its own time."""
    return [
        run(grown(case.scenario, 200)).ms / run(case.scenario).ms
        for case in cases
        if len(case.scenario.tasks) in BASELINE_TASKS and case.scenario.network.links
    ]


def two_thread_speed_up() -> float:
    """Return how many times as fast two threads finish four 300-task solves as one does."""
    scenarios = [generate("grid")] * 4

    def seconds(threads: int) -> float:
        started = time.perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(decide, scenarios))
        return time.perf_counter() - started

    return statistics.median(seconds(1) / seconds(2) for _ in range(3))


def _with(scenario: Scenario, **options: object) -> Scenario:
    return scenario.model_copy(update={"options": Options.model_validate(options)})
