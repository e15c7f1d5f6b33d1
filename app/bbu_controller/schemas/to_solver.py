"""The conversion to the solver's types, in which names become indices and units become SI."""

from collections.abc import Sequence

import numpy as np

import bbu_solver
from bbu_controller.schemas.network import Network
from bbu_controller.schemas.options import Options
from bbu_controller.schemas.over_time import ARRIVAL_LISTS, ExecutingTask, Foresight, Slack
from bbu_controller.schemas.radio import Radio
from bbu_controller.schemas.scenario import Scenario
from bbu_controller.schemas.task import Running, Task
from bbu_controller.schemas.topology import per_network, topology_of
from bbu_controller.schemas.vectors import strongest_rrhs, to_receiver
from bbu_controller.schemas.verification import Plan, PlannedGrant, PlannedStep
from bbu_solver.model.checks import unchecked
from bbu_solver.support.arrays import Bools, Floats, Ints

NEGLIGIBLE = 1e-60
"""A capacity or a time below this is zero, so that dividing by it cannot overflow."""


def to_problem(scenario: Scenario) -> bbu_solver.Problem:
    """Convert a scenario to the solver's input.

    Args:
        scenario: The network, the channels and the tasks, with times in milliseconds.

    Returns:
        The problem in SI units, in which tasks, nodes, links and RRHs keep their order. Its arrays
        are the caller's own.
    """
    return problem_on(to_network(scenario.network), scenario)


def problem_on(network: bbu_solver.Network, scenario: Scenario) -> bbu_solver.Problem:
    """Return what `to_problem` does, given the scenario's network as the solver's.

    A Scenario has passed stricter checks than the solver's, so those are skipped.
    """
    tasks, topology = scenario.tasks, topology_of(scenario.network)
    node, ues = topology.node_index, [task.ue for task in tasks]
    rrhs, subbands = scenario.network.rrhs, network.subbands
    receiver = to_receiver(scenario.csi, rrhs, ues, subbands, scenario.decoded)
    rrh = _serving_rrhs(tasks, topology.rrh_index, receiver, subbands)
    problem = unchecked(
        bbu_solver.Problem,
        network=network,
        tasks=_tasks(tasks, rrh, node, scenario.now_ms),
        gain=receiver.gains(rrh),
        promises={k: _promise(t.running, node) for k, t in enumerate(tasks) if t.running},
        receiver=receiver,
        executing=_executing(scenario.executing, node) if scenario.executing else None,
        foresight=_foresight(scenario.foresight, tasks, node) if scenario.foresight else None,
    )
    _add_slack(problem, scenario.slack or ())
    return problem


def _add_slack(problem: bbu_solver.Problem, slack: Sequence[Slack]) -> None:
    """Write the planned figures into a problem's own arrays."""
    tasks, executing = problem.tasks, problem.executing or bbu_solver.Executing.none()
    index = {name: k for k, name in enumerate((*tasks.ids, *executing.ids))} if slack else {}
    for entry in slack:
        k, gap_s = index[entry.task], entry.gap_ms / 1e3
        if k < len(tasks):
            tasks.cycles[k], tasks.bits[k] = entry.cycles, entry.bits or tasks.bits[k]
            if gap_s < tasks.deadline_s[k]:  # Slack alone must not make a task expire.
                tasks.deadline_s[k] -= gap_s
        else:
            executing.cycles[k - len(tasks)] = entry.cycles
            executing.due_s[k - len(tasks)] -= gap_s


def _promise(running: Running, node: dict[str, int]) -> bbu_solver.Promise:
    path = tuple(node[name] for name in running.path)
    return bbu_solver.Promise(path, running.rate_bps, running.first_subband or 0, running.subbands)


def to_options(options: Options) -> bbu_solver.Options:
    return unchecked(
        bbu_solver.Options,
        method=options.method,
        effort=options.effort,
        time_limit_s=None if options.time_limit_ms is None else options.time_limit_ms / 1e3,
        compute_weight=options.compute_weight,
        objective=options.objective,
        ran_share=options.ran_share,
        sinr_margin_db=options.sinr_margin_db,
        control_delay_s=options.control_delay_ms / 1e3,
        task_value_w=options.task_value_w,
        schedule=bool(options.schedule),
        choose_rrh=bool(options.choose_rrh),
    )


def to_allocation(plan: Plan, scenario: Scenario, own_rrh: Ints) -> bbu_solver.Allocation:
    """Return a plan as an allocation.

    An unknown node, RRH or MCS becomes -1, for the verifier to find. A grant that names no RRH has
    its task's `own_rrh`.
    """
    task = {t.id: k for k, t in enumerate(scenario.tasks)}
    node = topology_of(scenario.network).node_index
    grants = [*plan.accepted, *plan.updated]
    schedules = [_schedule(g.cpu_schedule) for g in grants if g.cpu_schedule is not None]
    executing = {entry.task: i for i, entry in enumerate(scenario.executing or ())}
    radio = scenario.network.radio
    rates_bps = [g.rate_bps for g in grants if g.rate_bps is not None] if radio else []
    rrh, subbands = topology_of(scenario.network).rrh_index, scenario.network.subbands
    return bbu_solver.Allocation(
        task=_ints([task[grant.task] for grant in grants]),
        power_w=np.array([grant.power_w for grant in grants]),
        cpu_hz=np.array([grant.cpu_hz for grant in grants]),
        paths=tuple(tuple(node.get(name, -1) for name in grant.path) for grant in grants),
        cpu_schedules=tuple(schedules) or None,
        rescheduled={
            executing[e.task]: _schedule(e.cpu_schedule or e.spare_schedule or [])
            for e in plan.rescheduled or ()
        },
        rate_bps=np.array(rates_bps) if rates_bps else None,
        mcs=_mcs_positions(grants, radio) if radio else None,
        local={task[run.task]: run.cpu_hz for run in plan.local or ()},
        rrh=_ints([rrh.get(g.rrh, -1) if g.rrh else own_rrh[task[g.task]] for g in grants]),
        first_subband=_ints([g.first_subband or 0 for g in grants]),
        subbands=_ints([subbands if g.subbands is None else g.subbands for g in grants]),
    )


def _ints(values: list[int]) -> Ints:
    return np.array(values, np.int64)


def _mcs_positions(grants: Sequence[PlannedGrant], radio: Radio) -> Ints | None:
    position = {mcs.index: i for i, mcs in enumerate(radio.entries)}
    named = [position.get(grant.mcs, -1) for grant in grants if grant.mcs is not None]
    return np.array(named, np.int64) if position and named else None


def _schedule(steps: Sequence[PlannedStep]) -> bbu_solver.CpuSchedule:
    return bbu_solver.CpuSchedule(
        from_s=np.array([step.from_ms / 1e3 for step in steps]),
        to_s=np.array([step.to_ms / 1e3 for step in steps]),
        cpu_hz=np.array([step.cpu_hz for step in steps]),
    )


def _tasks(
    tasks: Sequence[Task], rrh: Ints, node: dict[str, int], now_ms: float | None
) -> bbu_solver.Tasks:
    columns = _columns(
        cycles=[task.cycles for task in tasks],
        bits=[task.bits for task in tasks],
        deadline_s=_flushed([task.time_left_ms(now_ms) / 1e3 for task in tasks]),
        max_power_w=[task.max_power_w for task in tasks],
        weight=[task.weight for task in tasks],
        local_cpu_hz=_flushed([task.local.cpu_hz if task.local else 0.0 for task in tasks]),
        local_energy_coefficient=[t.local.energy_coefficient if t.local else 0.0 for t in tasks],
    )
    allowed, ids = _allowed_nodes(tasks, node), tuple([task.id for task in tasks])
    return unchecked(bbu_solver.Tasks, rrh=rrh, allowed_nodes=allowed, ids=ids, **columns)


def _executing(tasks: Sequence[ExecutingTask], node: dict[str, int]) -> bbu_solver.Executing:
    columns = _columns(
        cycles=[task.cycles for task in tasks],
        release_s=[task.from_ms / 1e3 for task in tasks],
        due_s=[task.to_ms / 1e3 for task in tasks],
        weight=[task.weight for task in tasks],
    )
    nodes, ids = np.array([node[t.node] for t in tasks], np.int64), tuple([t.task for t in tasks])
    return unchecked(bbu_solver.Executing, node=nodes, ids=ids, **columns)


def _columns(**columns: list[float]) -> dict[str, Floats]:
    return {name: np.array(values, np.float64) for name, values in columns.items()}


def _foresight(
    foresight: Foresight, tasks: Sequence[Task], node: dict[str, int]
) -> bbu_solver.Foresight:
    allowed: dict[int, tuple[int, ...]] = {}
    for entry in foresight.restricted or ():
        allowed |= dict.fromkeys(entry.arrivals, tuple(node[name] for name in entry.allowed_nodes))
    wanted_s = {entry.task: entry.within_ms / 1e3 for entry in foresight.ue_wanted or ()}
    lists = np.frombuffer(bytearray(foresight.packed()), "<f8")
    age_ms, cycles, bits, deadline_ms, weight = lists.reshape(len(ARRIVAL_LISTS), -1)
    return unchecked(
        bbu_solver.Foresight,
        next_round_s=foresight.next_round_ms / 1e3,
        age_s=age_ms / 1e3,
        cycles=cycles,
        bits=bits,
        deadline_s=deadline_ms / 1e3,
        weight=weight,
        allowed_nodes=allowed,
        ue_wanted_s={k: wanted_s[task.id] for k, task in enumerate(tasks) if task.id in wanted_s},
    )


def _flushed(values: list[float]) -> list[float]:
    return [0.0 if 0 < value < NEGLIGIBLE else value for value in values]


@per_network
def shared_network(network: Network) -> bbu_solver.Network:
    """Return what `to_network` does, for callers that leave its arrays alone."""
    return to_network(network)


def to_network(network: Network) -> bbu_solver.Network:
    node = topology_of(network).node_index
    return bbu_solver.Network(
        bandwidth_hz=network.bandwidth_hz,
        noise_w=network.noise_w,
        fronthaul_bps=_flushed([rrh.fronthaul_bps for rrh in network.rrhs]),
        cpu_hz=_flushed([n.cpu_hz for n in network.nodes]),
        energy_coefficient=[n.energy_coefficient for n in network.nodes],
        link_ends=np.array([(node[link.a], node[link.b]) for link in network.links]),
        link_capacity_bps=_flushed([link.capacity_bps for link in network.links]),
        link_delay_s=[link.delay_ms / 1e3 for link in network.links],
        bbu_node=node[network.bbu_node],
        node_ids=list(node),
        rrh_ids=[rrh.id for rrh in network.rrhs],
        max_task_hz=[n.max_task_hz or np.inf for n in network.nodes],
        radio=_radio(network.radio) if network.radio else None,
    )


def _radio(radio: Radio) -> bbu_solver.Radio:
    return bbu_solver.Radio(
        receiver=radio.receiver,
        efficiency=radio.efficiency,
        gap_db=radio.gap_db,
        min_sinr_db=radio.min_sinr_db,
        max_sinr_db=radio.max_sinr_db,
        mcs=[(mcs.sinr_db, mcs.bits_per_hz) for mcs in radio.entries] or None,
        subbands=radio.subbands or 1,
    )


def _allowed_nodes(tasks: Sequence[Task], node: dict[str, int]) -> Bools | None:
    if all(task.allowed_nodes is None for task in tasks):
        return None
    allowed = np.ones((len(tasks), len(node)), bool)
    for row, task in zip(allowed, tasks, strict=True):
        if task.allowed_nodes is not None:
            row[:] = False
            row[[node[name] for name in task.allowed_nodes]] = True
    return allowed


def _serving_rrhs(
    tasks: Sequence[Task], index: dict[str, int], receiver: bbu_solver.Receiver, subbands: int
) -> Ints:
    """Return the RRH that each task names, or else the strongest."""
    rrh = [-1 if task.rrh is None else index[task.rrh] for task in tasks]
    if -1 in rrh:
        rrh = [
            best if u < 0 else u
            for u, best in zip(rrh, strongest_rrhs(receiver, subbands), strict=True)
        ]
    return np.array(rrh, np.int64)
