"""The measurements that a trial can make on its scenario."""

from collections import Counter
from itertools import cycle
from statistics import fmean

import bbu_solver
from bbu_controller.deciding import decide
from bbu_controller.errors import UnsupportedError
from bbu_controller.experiments.trial import Row
from bbu_controller.schemas import Decision, Scenario
from bbu_controller.schemas.to_solver import to_options, to_problem


def decision(scenario: Scenario) -> list[Row]:
    """Return the summary of the scenario's decision, and its accepted tasks' mean latencies."""
    try:
        decided = decide(scenario)
    except UnsupportedError as error:
        return [{"refusal": error.detail}]
    row: Row = decided.summary.model_dump(exclude={"accepted_weight"})
    for part in ("tx", "propagation", "execution") if decided.accepted else ():
        row[f"{part}_ms"] = fmean(getattr(grant.latency_ms, part) for grant in decided.accepted)
    return [row]


def bound(scenario: Scenario) -> list[Row]:
    found = bbu_solver.bound(to_problem(scenario), to_options(scenario.options))
    return [_count(scenario, found.accepted_upper_bound)]


def lto(scenario: Scenario) -> list[Row]:
    from bbu_solver import published

    try:
        found = published.lto(to_problem(scenario), to_options(scenario.options))
    except bbu_solver.UnsupportedError as error:
        return [{"refusal": str(error)}]
    return [_count(scenario, found.accepted_weight)]


def placement(scenario: Scenario) -> list[Row]:
    """Return the number of tasks of each deadline that run at each node."""
    deadline_ms = {task.id: task.deadline_ms for task in scenario.tasks}
    placed = Counter((deadline_ms[grant.task], grant.node) for grant in decide(scenario).accepted)
    return [
        {"deadline_ms": ms, "requested": requested, "node": node.id, "tasks": placed[ms, node.id]}
        for ms, requested in sorted(Counter(deadline_ms.values()).items())
        for node in scenario.network.nodes
    ]


def lateness(scenario: Scenario) -> list[Row]:
    """Return the total lateness Σα per iteration of `jto-ccp`'s or `asm`'s feasibility analysis."""
    from bbu_solver.published import stages

    trace_s = stages.lateness_trace_s(to_problem(scenario), to_options(scenario.options))
    return [{"lateness_ms": 1e3 * seconds} for seconds in trace_s]


def radio_admission(scenario: Scenario) -> list[Row]:
    """Return the number of tasks that the radio stage of `dto` accepts."""
    from bbu_solver.published import stages

    accepted = stages.radio_admissions(to_problem(scenario), to_options(scenario.options))
    return [_count(scenario, accepted)]


def equal_terms(scenario: Scenario) -> list[Row]:
    """Return each method's objective on a set of tasks that all of them accept in full.

    The methods take turns, and whatever one rejects is withdrawn from all.
    """
    methods = ("dto", "asm", "jto-ccp", "jto")
    complete: dict[str, Decision] = {}
    for method in cycle(methods):
        if method in complete:
            break
        options = scenario.options.model_copy(update={"method": method})
        complete[method] = decide(scenario.model_copy(update={"options": options}))
        if rejected := {rejection.task for rejection in complete[method].rejected}:
            tasks = [task for task in scenario.tasks if task.id not in rejected]
            scenario, complete = scenario.model_copy(update={"tasks": tasks}), {}
    return [
        {"method": m, "tasks": len(scenario.tasks), "objective": complete[m].summary.objective}
        for m in reversed(methods)
    ]


def _count(scenario: Scenario, accepted: float) -> Row:
    """Return a row of admission figures. Generated tasks all weigh 1, so a weight is a count."""
    requested = len(scenario.tasks)
    ratio = accepted / requested if requested else 1.0
    return {"requested": requested, "accepted": accepted, "acceptance_ratio": ratio}
