"""The conversion from the solver's types to the wire format.

Parts are built as plain data and validated once, which costs half as much as a model for each.
"""

import hashlib
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import bbu_solver
from bbu_controller import errors
from bbu_controller.schemas.decision import Decision, Totals
from bbu_controller.schemas.limits import MAX_FAULTS
from bbu_controller.schemas.network import Network
from bbu_controller.schemas.options import Options
from bbu_controller.schemas.over_time import Slack
from bbu_controller.schemas.scenario import Scenario
from bbu_controller.schemas.spare_capacity import on_spare_capacity
from bbu_controller.schemas.topology import per_network, topology_of
from bbu_controller.schemas.unit_warnings import warnings_for
from bbu_controller.schemas.verification import Plan, Verdict, Violation
from bbu_solver import Allocation, Problem, Report, Result
from bbu_solver.support.arrays import Floats

Data = dict[str, Any]

_POINTERS = {"gain": "/csi", "executing": "/executing"}


def to_decision(scenario: Scenario, problem: Problem, result: Result, started: float) -> Decision:
    """Return a result as a Decision. Its `solve_ms` counts from the `perf_counter` `started`."""
    promises, tasks, scheduled = problem.promises, problem.tasks, scenario.options.schedule
    grants = dict(_grants(scenario, problem, result))
    totals = _totals(scenario, problem, result.allocation, result.report)
    unproven_weight = result.accepted_upper_bound - result.report.accepted_weight
    not_served = [r for r in result.rejections if r.task not in promises]
    slack = {entry.task: entry for entry in scenario.slack or ()} if not_served else {}
    given_up = [
        entry.task
        for i, entry in enumerate(scenario.executing or ())
        if i not in result.allocation.rescheduled
    ]
    decision = Decision.model_validate(
        {
            **(_over_time(scenario, problem, result.allocation, not_served) if scheduled else {}),
            "id": _fingerprint(scenario, problem, result.allocation),
            "method": scenario.options.method,
            "now_ms": scenario.now_ms,
            "accepted": [grant for k, grant in grants.items() if k not in promises],
            "local": _local_runs(scenario, result.allocation),
            "rejected": [
                _rejection(scenario, problem, r, slack.get(tasks.ids[r.task]))
                for r in not_served
                if r.reason != "deferred"
            ],
            "updated": [grant for k, grant in grants.items() if k in promises],
            "broken": [tasks.ids[k] for k in promises if k not in grants] + given_up,
            "resources": _resources(scenario.network, result),
            "warnings": warnings_for(scenario, problem),
            "summary": {
                **totals,
                "accepted_upper_bound": totals["accepted_weight"] + unproven_weight,
                "objective_lower_bound": result.objective_lower_bound,
                "stopped": result.stopped,
                "solve_ms": 0.0,
            },
        }
    )
    # Filled in last, before anyone has seen the Decision, so that it covers building it too.
    vars(decision.summary)["solve_ms"] = 1e3 * (time.perf_counter() - started)
    return decision


def to_verdict(
    scenario: Scenario, problem: Problem, plan: Plan, allocation: Allocation, report: Report
) -> Verdict:
    executing = problem.executing.ids if problem.executing else ()

    def name(kind: str, index: int) -> str:
        if kind == "rescheduled":
            return executing[index]
        is_capacity = kind in ("node", "link", "fronthaul")
        return problem.network.resource_id(kind, index) if is_capacity else problem.tasks.ids[index]

    violations = [
        Violation(kind=v.kind, id=name(v.kind, v.index), detail=v.detail) for v in report.violations
    ]
    mentioned = {*plan.broken, *(grant.task for grant in plan.updated)}
    violations += [
        Violation(kind="promise", id=task, detail=f"Task {task} is neither updated nor broken.")
        for k in problem.promises
        if (task := problem.tasks.ids[k]) not in mentioned
    ]
    violations += [
        Violation(kind="promise", id=task, detail=f"Task {task} is neither rescheduled nor broken.")
        for i, task in enumerate(executing)
        if i not in allocation.rescheduled and task not in mentioned
    ]
    summary = Totals(**_totals(scenario, problem, allocation, report))
    return Verdict(valid=not violations, violations=violations, summary=summary)


def to_error(scenario: Scenario, error: bbu_solver.UnsupportedError) -> errors.UnsupportedError:
    """Return the solver's refusal with pointers to the fields of the Scenario behind it."""
    faults = [errors.Fault(pointer, str(error)) for pointer in _pointers(scenario, error.field)]
    return errors.UnsupportedError(str(error), faults[:MAX_FAULTS])


def setting_pointers(network: Network, field: str) -> list[str]:
    """Return the pointers to the options or the parts of a network behind a solver's field."""
    if field == "radio" and network.radio:
        return [f"/network/radio/{name}" for name in network.radio.beyond_the_paper]
    if field == "network":
        nodes = enumerate(network.nodes)
        return [f"/network/nodes/{i}/max_task_hz" for i, n in nodes if n.task_cpu_hz < n.cpu_hz]
    option = field.removesuffix("_s") + "_ms" if field.endswith("_s") else field
    return [f"/options/{option}"] if option in Options.model_fields else []


def _pointers(scenario: Scenario, field: str) -> list[str]:
    if field == "local":
        tasks = enumerate(scenario.tasks)
        return [f"/tasks/{i}/local" for i, task in tasks if task.local and task.local.cpu_hz]
    return setting_pointers(scenario.network, field) or [_POINTERS.get(field, "/tasks")]


def _grants(scenario: Scenario, problem: Problem, result: Result) -> Iterator[tuple[int, Data]]:
    allocation, report, network = result.allocation, result.report, problem.network
    columns = allocation.power_w, allocation.cpu_hz, report.sinr, report.rate_bps
    times_s = report.tx_s, report.propagation_s, report.execution_s
    figures = list(zip(*[column.tolist() for column in (*columns, *times_s)], strict=True))
    rrh = (
        problem.tasks.rrh[allocation.task] if allocation.rrh is None else allocation.rrh
    ).tolist()
    mcs_index = list(topology_of(scenario.network).mcs_sinr)
    for i, (k, path) in enumerate(zip(allocation.task.tolist(), allocation.paths, strict=True)):
        power_w, cpu_hz, sinr, rate_bps, tx_s, propagation_s, execution_s = figures[i]
        tx, propagation, execution = 1e3 * tx_s, 1e3 * propagation_s, 1e3 * execution_s
        task = scenario.tasks[k]
        grant: Data = {
            "task": task.id,
            "ue": task.ue,
            "rrh": network.rrh_ids[rrh[i]],
            "power_w": power_w,
            "sinr_db": 10 * math.log10(sinr),
            "rate_bps": rate_bps,
            "node": network.node_ids[path[-1]],
            "path": [network.node_ids[n] for n in path],
            "cpu_hz": cpu_hz,
            "latency_ms": {
                "tx": tx,
                "propagation": propagation,
                "execution": execution,
                "total": tx + propagation + execution,
            },
        }
        if allocation.cpu_schedules is not None:
            grant["cpu_schedule"] = _steps(allocation.cpu_schedules[i])
        if allocation.mcs is not None:
            grant["mcs"] = mcs_index[allocation.mcs[i]]
        first, width = allocation.first_subband, allocation.subbands
        if network.subbands > 1 and first is not None and width is not None:
            grant["first_subband"] = first.item(i)
            grant["subbands"] = width.item(i)
        yield k, grant


def _local_runs(scenario: Scenario, allocation: Allocation) -> list[Data] | None:
    if not _mentions_local(scenario):
        return None
    runs = sorted(allocation.local.items())
    return [{"task": scenario.tasks[k].id, "cpu_hz": cpu_hz} for k, cpu_hz in runs]


def _mentions_local(scenario: Scenario) -> bool:
    """Return whether any task has `local`. Only then does the answer speak of local tasks."""
    return any(task.local for task in scenario.tasks)


def _steps(schedule: bbu_solver.CpuSchedule) -> list[Data]:
    columns = schedule.from_s.tolist(), schedule.to_s.tolist(), schedule.cpu_hz.tolist()
    return [
        {"from_ms": 1e3 * from_s, "to_ms": 1e3 * to_s, "cpu_hz": cpu_hz}
        for from_s, to_s, cpu_hz in zip(*columns, strict=True)
    ]


def _over_time(
    scenario: Scenario,
    problem: Problem,
    allocation: Allocation,
    not_served: list[bbu_solver.Rejection],
) -> Data:
    executing, rescheduled = scenario.executing or [], []
    unpaced = on_spare_capacity(scenario, problem, allocation)
    for i, schedule in sorted(allocation.rescheduled.items()):
        entry = {"task": executing[i].task, "node": executing[i].node, "cpu_schedule": []}
        field = "spare_schedule" if i in unpaced else "cpu_schedule"
        rescheduled.append(entry | {field: _steps(schedule)})
    return {
        "rescheduled": rescheduled,
        "deferred": [
            {
                "task": scenario.tasks[r.task].id,
                "detail": r.detail,
                "bottleneck": _bottleneck(problem, r) if scenario.options.reliability else None,
            }
            for r in not_served
            if r.reason == "deferred"
        ],
    }


def _rejection(
    scenario: Scenario, problem: Problem, rejection: bbu_solver.Rejection, slack: Slack | None
) -> Data:
    task = scenario.tasks[rejection.task]
    data: Data = {"task": task.id, "reason": rejection.reason, "detail": rejection.detail}
    if rejection.min_deadline_s is not None and math.isfinite(1e3 * rejection.min_deadline_s):
        # The solver knows only what is left of a deadline.
        waited_ms = task.waited_ms(scenario.now_ms)
        data["min_deadline_ms"] = 1e3 * rejection.min_deadline_s + waited_ms
        if waited_ms:
            data["detail"] = f"{rejection.detail[:-1]}, after a wait of {waited_ms:.4g} ms."
    if slack and rejection.reason in ("radio", "compute", "contention"):
        data["detail"] += (
            f" These figures include slack: {slack.cycles:.3g} cycles, "
            f"{slack.bits or task.bits:.3g} bits, and {slack.gap_ms:.3g} ms off its deadline."
        )
        if "min_deadline_ms" in data:
            data["min_deadline_ms"] += slack.gap_ms
    return data | {"bottleneck": _bottleneck(problem, rejection)}


def _bottleneck(problem: Problem, rejection: bbu_solver.Rejection) -> Data | None:
    if (limit := rejection.bottleneck) is None:
        return None
    return {"kind": limit.kind, "id": problem.network.resource_id(limit.kind, limit.index)}


def _resources(network: Network, result: Result) -> list[Data]:
    capacities, report, prices = _capacities(network), result.report, result.prices
    loads = _joined(report.node_load_hz, report.link_load_bps, report.fronthaul_load_bps)
    duals = _joined(prices.node, prices.link, prices.fronthaul) if prices else [None] * len(loads)
    return [
        {"kind": kind, "id": name, "used": used, "capacity": capacity, "shadow_price": price}
        for (kind, name, capacity), used, price in zip(capacities, loads, duals, strict=True)
    ]


def _joined(nodes: Floats, links: Floats, fronthauls: Floats) -> list[float]:
    return [*nodes.tolist(), *links.tolist(), *fronthauls.tolist()]


@per_network
def _capacities(network: Network) -> list[tuple[str, str, float]]:
    """Return the kind, the id and the capacity of each resource."""
    return [
        *(("node", node.id, node.cpu_hz) for node in network.nodes),
        *(("link", f"{link.a}--{link.b}", link.capacity_bps) for link in network.links),
        *(("fronthaul", rrh.id, rrh.fronthaul_bps) for rrh in network.rrhs),
    ]


def _totals(scenario: Scenario, problem: Problem, allocation: Allocation, report: Report) -> Data:
    new = [k for k in allocation.task.tolist() if k not in problem.promises]
    served = [*new, *allocation.local]
    requested = len(problem.tasks) - len(problem.promises)
    return {
        "requested": requested,
        "accepted": len(new),
        "local": len(allocation.local) if _mentions_local(scenario) else None,
        "accepted_weight": float(problem.tasks.weight[served].sum()),
        "acceptance_ratio": len(served) / requested if requested else 1.0,
        "tx_power_w": report.tx_power_w,
        "compute_power_w": report.compute_power_w,
        "objective": report.objective,
        "energy_j": report.energy_j,
    }


def _fingerprint(scenario: Scenario, problem: Problem, allocation: Allocation) -> str:
    """Return an id that is the same whenever the tasks and their grants are."""
    names = (scenario.options.method, scenario.now_ms, problem.tasks.ids, allocation.paths)
    digest = hashlib.blake2b(repr(names).encode(), digest_size=8)
    for figures in (allocation.task, allocation.power_w, allocation.cpu_hz):
        digest.update(figures.tobytes())
    if allocation.rate_bps is not None:
        digest.update(allocation.rate_bps.tobytes())
    if problem.network.subbands > 1 or scenario.options.choose_rrh:
        assignment = allocation.rrh, allocation.first_subband, allocation.subbands
        digest.update(np.array(assignment).tobytes())
    if allocation.local:
        digest.update(np.array(sorted(allocation.local.items())).tobytes())
    return digest.hexdigest()
