"""Recompute what an allocation achieves, and hold it against each limit."""

from collections.abc import Iterator, Sequence

import numpy as np

from bbu_solver.errors import InvalidProblemError
from bbu_solver.model.allocation import Allocation
from bbu_solver.model.options import Options
from bbu_solver.model.over_time import Executing
from bbu_solver.model.problem import Problem
from bbu_solver.model.radio import IDEAL
from bbu_solver.support.arrays import Floats, Ints
from bbu_solver.verification import execution, uplink
from bbu_solver.verification.devices import run_locally
from bbu_solver.verification.figures import exceeding, totals, usable
from bbu_solver.verification.report import Report, Violation

Fault = tuple[str, int, str]
"""The kind of a violation, its task's place in the allocation, and the rest of a sentence."""


def verify(problem: Problem, allocation: Allocation, options: Options | None = None) -> Report:
    """Recompute everything from powers, paths and CPU, and list what is violated."""
    options = options or Options()
    network, tasks, nodes = problem.network, problem.tasks, len(problem.network.cpu_hz)
    task, power_w = _accepted_tasks(problem, allocation), usable(allocation.power_w)

    sinr = uplink.true_sinr(problem, task, power_w)
    carried_bps, below_mcs = uplink.carried_bps(problem, allocation, sinr / options.sinr_margin)
    rate_bps = carried_bps
    if allocation.rate_bps is not None:
        rate_bps = np.minimum(usable(allocation.rate_bps), carried_bps)
    with np.errstate(divide="ignore", over="ignore"):
        tx_s = tasks.bits[task] / rate_bps

    paths = [tuple(path) for path in allocation.paths]
    links_of = {path: network.links_of(path) for path in set(paths)}
    routes = [links_of[path] for path in paths]
    routed = [route is not None for route in routes]
    hop_link = np.array([link for route in routes for link in route or ()], np.int64)
    hop_task = np.repeat(np.arange(len(task)), [len(route or ()) for route in routes] or 0)
    one_way_s = totals(hop_task, network.link_delay_s[hop_link], len(task))
    ends = [path[-1] if ok else nodes for path, ok in zip(allocation.paths, routed, strict=True)]
    node = np.array(ends, np.int64)

    run, late = _execute(problem, allocation, task, node, arrival_s=tx_s + one_way_s)
    execution_s = run.execution_s[: len(task)]

    tx_w, tx_j = float(power_w.sum()), float(power_w @ np.where(np.isfinite(tx_s), tx_s, 0))
    local = run_locally(problem, allocation, options)
    compute_w, compute_j = run.power_w + local.power_w, run.energy_j + local.energy_j
    tx, compute = (tx_j, compute_j) if options.counts_energy else (tx_w, compute_w)
    link_bps = totals(hop_link, rate_bps[hop_task], len(network.link_ends))
    fronthaul_bps = totals(tasks.rrh[task], rate_bps, len(network.fronthaul_bps))

    latency_s = tx_s + 2 * one_way_s + execution_s + options.control_delay_s
    faults = (
        *_radio_faults(allocation, tasks.max_power_w[task], carried_bps),
        *(
            ("mcs", i, _mcs_fault(problem, allocation, i, sinr[i] / options.sinr_margin))
            for i in below_mcs
        ),
        *(("cpu", i, fault) for i, fault in run.faults if i < len(task)),
        *_deadline_faults(latency_s, tasks.deadline_s[task]),
    )
    return Report(
        violations=(
            *_path_violations(problem, allocation, routed),
            *(
                Violation(kind, int(task[i]), f"Task {tasks.ids[task[i]]} {fault}.")
                for kind, i, fault in faults
            ),
            *late,
            *local.violations,
            *_capacity_violations(problem, run.node_load_hz, link_bps, fronthaul_bps),
        ),
        sinr=sinr,
        rate_bps=rate_bps,
        tx_s=tx_s,
        propagation_s=2 * one_way_s,
        execution_s=execution_s,
        node_load_hz=run.node_load_hz,
        link_load_bps=link_bps,
        fronthaul_load_bps=fronthaul_bps,
        accepted_weight=float(tasks.weight[task].sum()) + local.weight,
        tx_power_w=tx_w,
        compute_power_w=compute_w,
        energy_j=tx_j + compute_j,
        objective=tx + options.compute_weight * compute,
    )


def _accepted_tasks(problem: Problem, allocation: Allocation) -> Ints:
    task = np.asarray(allocation.task, np.int64)
    if not len(task) == len(allocation.power_w) == len(allocation.cpu_hz) == len(allocation.paths):
        raise InvalidProblemError("an allocation needs one power, CPU share and path per task")
    for name in ("rate_bps", "cpu_schedules", "mcs"):
        if (given := getattr(allocation, name)) is not None and len(given) != len(task):
            raise InvalidProblemError(f"an allocation's {name} needs one entry per task")
    if len(set(task.tolist()).intersection(range(len(problem.tasks)))) < len(task):
        raise InvalidProblemError("an allocation must name tasks of the problem, each at most once")
    return task


def _execute(
    problem: Problem, allocation: Allocation, task: Ints, node: Ints, arrival_s: Floats
) -> tuple[execution.Execution, list[Violation]]:
    """Run the accepted tasks and then the rescheduled ones. Also returns the latter's faults."""
    network, executing = problem.network, problem.executing or Executing.none()
    kept = np.array(list(allocation.rescheduled), np.int64)
    if not set(allocation.rescheduled) <= set(range(len(executing))):
        raise InvalidProblemError("rescheduled must name executing tasks of the problem")
    node = np.concatenate([node, executing.node[kept]])
    jobs = execution.Jobs(
        cycles=np.concatenate([problem.tasks.cycles[task], executing.cycles[kept]]),
        arrival_s=np.concatenate([arrival_s, executing.release_s[kept]]),
        node=node,
        nodes=len(network.cpu_hz),
        coefficient=np.concatenate([network.energy_coefficient, [0]])[node],
        max_hz=np.concatenate([network.max_task_hz, [np.inf]])[node],
    )
    if allocation.cpu_schedules is None and not len(kept):
        return execution.with_shares(jobs, allocation.cpu_hz), []
    if allocation.cpu_schedules is None and len(task):
        raise InvalidProblemError("an allocation that reschedules tasks needs cpu_schedules")

    schedules = (*(allocation.cpu_schedules or ()), *allocation.rescheduled.values())
    run = execution.with_schedules(jobs, schedules)
    faults = [(i - len(task), fault) for i, fault in run.faults if i >= len(task)]
    end_s, due_s = (jobs.arrival_s + run.execution_s)[len(task) :], executing.due_s[kept]
    faults += [
        (i, f"ends at {1e3 * end_s[i]:.9g} ms, and is due at {1e3 * due_s[i]:.9g} ms")
        for i in exceeding(end_s, due_s)
        if np.isfinite(end_s[i])
    ]
    return run, [
        Violation("rescheduled", int(kept[i]), f"Task {executing.ids[kept[i]]} {fault}.")
        for i, fault in faults
    ]


def _path_violations(
    problem: Problem, allocation: Allocation, routed: Sequence[bool]
) -> Iterator[Violation]:
    allowed = problem.tasks.allowed_nodes
    for k, path, ok in zip(map(int, allocation.task), allocation.paths, routed, strict=True):
        if not ok:
            fault = "is not a simple path over links from the BBU"
        elif k in problem.promises and tuple(path) != problem.promises[k].path:
            fault = "is not the one that its upload already uses"
        elif allowed is not None and not allowed[k, path[-1]]:
            fault = f"ends at {problem.network.node_ids[path[-1]]}, where it may not run"
        else:
            continue
        yield Violation("path", k, f"The path of task {problem.tasks.ids[k]} {fault}.")


def _radio_faults(
    allocation: Allocation, max_power_w: Floats, carried_bps: Floats
) -> Iterator[Fault]:
    power_w = np.asarray(allocation.power_w)
    for i in exceeding(np.where(power_w > 0, power_w, np.inf), max_power_w):
        budget = f"above 0 and at most {max_power_w[i]:.9g} W"
        yield "power", i, f"sends at {power_w[i]:.9g} W, which must be {budget}"
    if allocation.rate_bps is not None:
        rate_bps = np.asarray(allocation.rate_bps)
        for i in exceeding(rate_bps, carried_bps):
            carried = f"its SINR carries {carried_bps[i]:.9g}"
            yield "rate", i, f"sends {rate_bps[i]:.9g} bit/s, and {carried}"


def _mcs_fault(problem: Problem, allocation: Allocation, i: int, sinr: float) -> str:
    entries = (problem.network.radio or IDEAL).mcs or ()
    entry = 0 if allocation.mcs is None else int(allocation.mcs[i])
    if entry not in range(len(entries)):
        return "names an MCS that the radio does not have"
    reached = f"an SINR of {10 * np.log10(sinr):.6g} dB" if sinr > 0 else "no signal"
    which = "the lowest MCS" if allocation.mcs is None else "its MCS"
    return f"has {reached}, and {which} needs {entries[entry][0]:.6g} dB"


def _deadline_faults(latency_s: Floats, deadline_s: Floats) -> Iterator[Fault]:
    for i in exceeding(latency_s, deadline_s):
        ends = f"takes {1e3 * latency_s[i]:.9g} ms" if latency_s[i] < np.inf else "never ends"
        yield "deadline", i, f"{ends}, and its deadline is {1e3 * deadline_s[i]:.9g} ms"


def _capacity_violations(
    problem: Problem, node_hz: Floats, link_bps: Floats, fronthaul_bps: Floats
) -> Iterator[Violation]:
    network = problem.network
    for kind, load, capacity, unit in (
        ("node", node_hz, network.cpu_hz, "Hz"),
        ("link", link_bps, network.link_capacity_bps, "bit/s"),
        ("fronthaul", fronthaul_bps, network.fronthaul_bps, "bit/s"),
    ):
        for i in exceeding(load, capacity):
            name = f"{kind.capitalize()} {network.resource_id(kind, i)}"
            yield Violation(
                kind, i, f"{name} carries {load[i]:.9g} {unit}, and offers {capacity[i]:.9g}."
            )
