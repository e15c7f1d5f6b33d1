"""Check an allocation against the true SINR and every constraint of problem (7).

Every method's answer passes through here, and nothing here comes from a method.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bbu_solver import radio
from bbu_solver.allocation import Allocation
from bbu_solver.arrays import Floats
from bbu_solver.errors import InvalidProblemError
from bbu_solver.options import Options
from bbu_solver.problem import Problem

ROUNDING = 1e-9
"""The share by which a figure may exceed its limit."""


@dataclass(frozen=True)
class Violation:
    """One broken constraint."""

    kind: str
    """`deadline`, `power`, `cpu` or `path` for a task; `node`, `link` or `fronthaul`."""
    index: int
    """Of the task, node, link or RRH in the problem."""
    detail: str


@dataclass(frozen=True, eq=False)
class Report:
    """What an allocation really achieves. Per-task arrays follow the allocation's order.

    A task with no rate or no CPU has infinite latency, which is a violation.
    """

    violations: tuple[Violation, ...]
    sinr: Floats
    """The true SINR, as a ratio. The rate is that of this SINR less the margin."""
    rate_bps: Floats
    tx_s: Floats
    propagation_s: Floats
    """Both ways."""
    execution_s: Floats
    node_load_hz: Floats
    link_load_bps: Floats
    fronthaul_load_bps: Floats
    accepted_weight: float
    tx_power_w: float
    compute_power_w: float
    """ΣΛv³, without the compute weight."""
    energy_j: float
    """Σp·t + ΣΛv²L, without the compute weight."""
    objective: float

    @property
    def valid(self) -> bool:
        return not self.violations


def verify(problem: Problem, allocation: Allocation, options: Options | None = None) -> Report:
    """Recompute everything from powers, paths and CPU shares, and list what is violated."""
    options = options or Options()
    network, tasks = problem.network, problem.tasks
    task = _accepted_tasks(problem, allocation)
    power_w, cpu_hz = _usable(allocation.power_w), _usable(allocation.cpu_hz)

    sinr = radio.sinr(problem.gain[np.ix_(task, task)], power_w, network.noise_w)
    rate_bps = radio.rate_bps(sinr / options.sinr_margin, network.bandwidth_hz)

    routes = [network.links_of(path) for path in allocation.paths]
    hop_link = np.array([link for route in routes for link in route or ()], np.int64)
    hop_task = np.repeat(np.arange(len(task)), [len(route or ()) for route in routes] or 0)
    routed = np.array([route is not None for route in routes], bool)
    node = np.array(
        [p[-1] if ok else 0 for p, ok in zip(allocation.paths, routed, strict=True)], int
    )

    with np.errstate(divide="ignore", over="ignore"):
        tx_s, execution_s = tasks.bits[task] / rate_bps, tasks.cycles[task] / cpu_hz
    hertz_j = routed * network.energy_coefficient[node] * cpu_hz**2
    tx_w, tx_j = power_w.sum(), power_w @ np.where(np.isfinite(tx_s), tx_s, 0)
    compute_w, compute_j = hertz_j @ cpu_hz, hertz_j @ tasks.cycles[task]
    tx, compute = (tx_j, compute_j) if options.objective == "energy" else (tx_w, compute_w)

    report = Report(
        violations=(),
        sinr=sinr,
        rate_bps=rate_bps,
        tx_s=tx_s,
        propagation_s=_totals(hop_task, 2 * network.link_delay_s[hop_link], len(task)),
        execution_s=execution_s,
        node_load_hz=_totals(node, routed * cpu_hz, len(network.cpu_hz)),
        link_load_bps=_totals(hop_link, rate_bps[hop_task], len(network.link_ends)),
        fronthaul_load_bps=_totals(tasks.rrh[task], rate_bps, len(network.fronthaul_bps)),
        accepted_weight=float(tasks.weight[task].sum()),
        tx_power_w=float(tx_w),
        compute_power_w=float(compute_w),
        energy_j=float(tx_j + compute_j),
        objective=float(tx + options.compute_weight * compute),
    )
    vars(report)["violations"] = (
        *_path_violations(problem, allocation, routed.tolist()),
        *_task_violations(problem, allocation, report, options),
        *_capacity_violations(problem, report),
    )
    return report


def _accepted_tasks(problem: Problem, allocation: Allocation) -> np.ndarray:
    task = np.asarray(allocation.task, np.int64)
    if not len(task) == len(allocation.power_w) == len(allocation.cpu_hz) == len(allocation.paths):
        raise InvalidProblemError("an allocation needs one power, CPU share and path per task")
    if len(set(task.tolist()).intersection(range(len(problem.tasks)))) < len(task):
        raise InvalidProblemError("an allocation must name tasks of the problem, each at most once")
    return task


def _usable(values: Floats) -> Floats:
    """Zero for what is not a positive number, so that one bad grant hides no other fault."""
    values = np.asarray(values, np.float64)
    return np.where(np.isfinite(values) & (values > 0), values, 0.0)


def _totals(index: np.ndarray, values: Floats, count: int) -> Floats:
    return np.bincount(index, values, count).astype(np.float64)


def _exceeding(values: Floats, limits: Floats) -> list[int]:
    return [int(i) for i in np.flatnonzero(~(values <= limits * (1 + ROUNDING)))]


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


def _task_violations(
    problem: Problem, allocation: Allocation, report: Report, options: Options
) -> Iterator[Violation]:
    tasks, task = problem.tasks, np.asarray(allocation.task, np.int64)
    power_w, cpu_hz = np.asarray(allocation.power_w), np.asarray(allocation.cpu_hz)
    latency_s = report.tx_s + report.propagation_s + report.execution_s + options.control_delay_s

    def violation(kind: str, i: int, fault: str) -> Violation:
        return Violation(kind, int(task[i]), f"Task {tasks.ids[task[i]]} {fault}.")

    for i in _exceeding(np.where(power_w > 0, power_w, np.inf), tasks.max_power_w[task]):
        budget = f"above 0 and at most {tasks.max_power_w[task[i]]:.9g} W"
        yield violation("power", i, f"sends at {power_w[i]:.9g} W, which must be {budget}")
    for i in np.flatnonzero(_usable(cpu_hz) == 0).tolist():
        yield violation("cpu", i, f"runs at {cpu_hz[i]:.9g} Hz, which must be above 0")
    for i in _exceeding(latency_s, tasks.deadline_s[task]):
        ends = f"takes {1e3 * latency_s[i]:.9g} ms" if latency_s[i] < np.inf else "never ends"
        deadline = f"{1e3 * tasks.deadline_s[task[i]]:.9g} ms"
        yield violation("deadline", i, f"{ends}, and its deadline is {deadline}")


def _capacity_violations(problem: Problem, report: Report) -> Iterator[Violation]:
    network = problem.network
    for kind, load, capacity, unit in (
        ("node", report.node_load_hz, network.cpu_hz, "Hz"),
        ("link", report.link_load_bps, network.link_capacity_bps, "bit/s"),
        ("fronthaul", report.fronthaul_load_bps, network.fronthaul_bps, "bit/s"),
    ):
        for i in _exceeding(load, capacity):
            name = f"{kind.capitalize()} {network.resource_id(kind, i)}"
            yield Violation(
                kind, i, f"{name} carries {load[i]:.9g} {unit}, and offers {capacity[i]:.9g}."
            )
