"""The verifier recomputes what an allocation achieves, and holds it against each limit.

It goes task by task in plain Python, which for a round's few tasks is faster than NumPy. A figure
that is not a positive number counts as zero, so that one bad grant hides no other fault.
"""

import math
from collections.abc import Iterator

import numpy as np

from bbu_solver.errors import InvalidProblemError
from bbu_solver.model.allocation import Allocation
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Network, Problem, require_channels
from bbu_solver.model.tolerances import ROUNDING
from bbu_solver.model.uplink import Assignment, UplinkGrants
from bbu_solver.support.arrays import Path
from bbu_solver.verification.devices import run_locally
from bbu_solver.verification.execution import Job, Nodes
from bbu_solver.verification.report import Report, Violation
from bbu_solver.verification.uplink import transmit

_KINDS = "path", "rrh", "subbands", "power", "rate", "mcs", "cpu", "deadline"
"""The violations of accepted tasks are listed in this order."""


def verify(problem: Problem, allocation: Allocation, options: Options | None = None) -> Report:
    """Recompute everything from powers, paths and CPU, and list what is violated.

    Args:
        problem: The network, the channels and the tasks, in SI units.
        allocation: The grants to check, which may come from any method.
        options: Their margin, control delay, objective, compute weight and `choose_rrh` count.

    Returns:
        The true SINRs, rates, times, loads and costs, and each broken constraint.

    Raises:
        InvalidProblemError: The allocation's fields differ in length, or it names unknown tasks.
    """
    options, network, tasks = options or Options(), problem.network, problem.tasks
    require_channels(problem, options)
    grants = _uplink_grants(problem, allocation, options)
    sent, nodes = transmit(problem, grants, options), Nodes(network)
    faults, delay_s = list(sent.faults), network.link_delay_s.tolist()
    link_bps, fronthaul_bps = [0.0] * len(delay_s), [0.0] * len(network.fronthaul_bps)
    links_of: dict[Path, list[int] | None] = {}
    times_s, tx_j, weight = [], 0.0, 0.0
    for i, (k, rrh) in enumerate(zip(grants.task.tolist(), sent.rrh, strict=True)):
        path, rate_bps, one_way_s = tuple(allocation.paths[i]), sent.rate_bps[i], 0.0
        if (links := links_of.get(path)) is None:
            links = links_of[path] = network.links_of(path)
        if fault := _path_fault(problem, k, path, links):
            faults.append(("path", k, fault))
        fronthaul_bps[rrh] += rate_bps
        for link in links or ():
            link_bps[link] += rate_bps
            one_way_s += delay_s[link]

        tx_s = tasks.bits.item(k) / rate_bps if rate_bps else math.inf
        job = Job(tasks.cycles.item(k), tx_s + one_way_s, None if links is None else int(path[-1]))
        if allocation.cpu_schedules is None:
            execution_s, on_node = nodes.run_share(job, float(allocation.cpu_hz[i]))
        else:
            execution_s, on_node = nodes.run_schedule(job, allocation.cpu_schedules[i])
        faults += [("cpu", k, fault) for fault in on_node]

        latency_s = tx_s + 2 * one_way_s + execution_s + options.control_delay_s
        if _exceeds(latency_s, deadline_s := tasks.deadline_s.item(k)):
            ends = f"takes {1e3 * latency_s:.9g} ms" if latency_s < math.inf else "never ends"
            faults.append(("deadline", k, f"{ends}, and its deadline is {1e3 * deadline_s:.9g} ms"))
        times_s.append((tx_s, 2 * one_way_s, execution_s))
        tx_j += sent.power_w[i] * tx_s if tx_s < math.inf else 0.0
        weight += tasks.weight.item(k)

    faults.sort(key=lambda fault: _KINDS.index(fault[0]))
    violations = [
        Violation(
            kind, k, f"{'The path of task' if kind == 'path' else 'Task'} {tasks.ids[k]} {fault}."
        )
        for kind, k, fault in faults
    ]
    violations += _run_executing(problem, allocation, nodes)
    local, node_hz = run_locally(problem, allocation, options), nodes.peak_load_hz()
    violations += *local.violations, *_overloads(network, node_hz, link_bps, fronthaul_bps)

    tx_w = sum(sent.power_w, 0.0)
    compute_w = nodes.power_w + local.power_w
    compute_j = nodes.energy_j + local.energy_j
    tx, compute = (tx_j, compute_j) if options.counts_energy else (tx_w, compute_w)
    columns_s = np.array(times_s, np.float64).reshape(-1, 3).T.copy()
    return Report(
        violations=tuple(violations),
        sinr=sent.sinr,
        rate_bps=np.array(sent.rate_bps),
        tx_s=columns_s[0],
        propagation_s=columns_s[1],
        execution_s=columns_s[2],
        node_load_hz=np.array(node_hz),
        link_load_bps=np.array(link_bps),
        fronthaul_load_bps=np.array(fronthaul_bps),
        accepted_weight=weight + local.weight,
        tx_power_w=tx_w,
        compute_power_w=compute_w,
        energy_j=tx_j + compute_j,
        objective=tx + options.compute_weight * compute,
    )


def _uplink_grants(problem: Problem, allocation: Allocation, options: Options) -> UplinkGrants:
    """Return the allocation's uplink grants, once it is known to be well formed."""
    task = np.asarray(allocation.task, np.int64)
    if not len(task) == len(allocation.power_w) == len(allocation.cpu_hz) == len(allocation.paths):
        raise InvalidProblemError("an allocation needs one power, CPU share and path per task")
    for name in ("rate_bps", "cpu_schedules", "mcs", *Assignment._fields):
        if (given := getattr(allocation, name)) is not None and len(given) != len(task):
            raise InvalidProblemError(f"an allocation's {name} needs one entry per task")
    if len(set(task.tolist()).intersection(range(len(problem.tasks)))) < len(task):
        raise InvalidProblemError("an allocation must name tasks of the problem, each at most once")
    if not set(allocation.rescheduled) <= set(range(len(problem.executing or ()))):
        raise InvalidProblemError("rescheduled must name executing tasks of the problem")
    if allocation.rescheduled and allocation.cpu_schedules is None and len(task):
        raise InvalidProblemError("an allocation that reschedules tasks needs cpu_schedules")
    rrh = allocation.rrh if options.choose_rrh else None
    first, width, count = allocation.first_subband, allocation.subbands, problem.network.subbands
    assignment = Assignment(
        problem.tasks.rrh[task] if rrh is None else np.asarray(rrh, np.int64),
        np.zeros_like(task) if first is None else np.asarray(first, np.int64),
        np.full_like(task, count) if width is None else np.asarray(width, np.int64),
    )
    return UplinkGrants(task, assignment, allocation.power_w, allocation.rate_bps, allocation.mcs)


def _path_fault(problem: Problem, k: int, path: Path, links: list[int] | None) -> str | None:
    allowed = problem.tasks.allowed_nodes
    if links is None:
        return "is not a simple path over links from the BBU"
    if k in problem.promises and path != problem.promises[k].path:
        return "is not the one that its upload already uses"
    if allowed is not None and not allowed[k, path[-1]]:
        return f"ends at {problem.network.node_ids[path[-1]]}, where it may not run"
    return None


def _run_executing(problem: Problem, allocation: Allocation, nodes: Nodes) -> Iterator[Violation]:
    """Run the tasks that are past their upload on their new schedules."""
    if (executing := problem.executing) is None:
        return
    for index, schedule in allocation.rescheduled.items():
        i = int(index)
        job = Job(executing.cycles.item(i), executing.release_s.item(i), executing.node.item(i))
        execution_s, faults = nodes.run_schedule(job, schedule)
        end_s, due_s = job.arrival_s + execution_s, executing.due_s.item(i)
        if end_s < math.inf and _exceeds(end_s, due_s):
            faults.append(f"ends at {1e3 * end_s:.9g} ms, and is due at {1e3 * due_s:.9g} ms")
        for fault in faults:
            yield Violation("rescheduled", i, f"Task {executing.ids[i]} {fault}.")


def _overloads(
    network: Network, node_hz: list[float], link_bps: list[float], fronthaul_bps: list[float]
) -> Iterator[Violation]:
    for kind, loads, capacities, unit in (
        ("node", node_hz, network.cpu_hz, "Hz"),
        ("link", link_bps, network.link_capacity_bps, "bit/s"),
        ("fronthaul", fronthaul_bps, network.fronthaul_bps, "bit/s"),
    ):
        for i, (load, capacity) in enumerate(zip(loads, capacities.tolist(), strict=True)):
            if load and _exceeds(load, capacity):
                name = f"{kind.capitalize()} {network.resource_id(kind, i)}"
                detail = f"{name} carries {load:.9g} {unit}, and offers {capacity:.9g}."
                yield Violation(kind, i, detail)


def _exceeds(value: float, limit: float) -> bool:
    """Return whether a value is above its limit by more than rounding, or is not a number."""
    return not value <= limit * (1 + ROUNDING)
