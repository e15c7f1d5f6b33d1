"""The Scenario that states the input of a round to the solver, and from which it replays."""

import math
from collections.abc import Iterator

from bbu_controller.pool import channels
from bbu_controller.pool.foresight import Sender, foresee
from bbu_controller.pool.round_input import RoundInput
from bbu_controller.pool.round_slack import RoundSlack
from bbu_controller.pool.state import CsiEntry
from bbu_controller.schemas import Foresight, Network, Node, Running, Scenario, Task
from bbu_controller.schemas.base import assemble
from bbu_controller.schemas.limits import MAX_DEADLINE_MS
from bbu_controller.schemas.over_time import HeldCpu, Slack
from bbu_controller.schemas.topology import Topology, topology_of

_NEGLIGIBLE_SHARE = 1e-6
"""What is left of a node is a rounding error if it is less than this share."""


def to_scenario(inputs: RoundInput) -> tuple[Scenario, list[CsiEntry]]:
    """Return the round as a Scenario of parts that are valid already, and its CSI entries."""
    config = inputs.pool.config
    topology = topology_of(config.network)
    tasks = [*_uploads_in_flight(inputs), *_new_tasks(inputs, topology)]
    judged_ms = {run.grant.ue: progress.admitted_ms for run, progress in inputs.uploads}
    judged_ms |= {entry.task.ue: inputs.now_ms for entry in inputs.new_tasks}
    network, held = _less_what_is_held(inputs) if inputs.held_hz else (config.network, None)
    csi = channels.usable(inputs.pool.channels, config, network.rrhs, judged_ms)
    foresight = _foresight(inputs, topology) if inputs.options.schedule else None
    scenario = assemble(
        Scenario,
        network=network,
        csi=[entry.channel for entry in csi],
        tasks=tasks,
        options=inputs.options,
        now_ms=inputs.now_ms,
        executing=[remainder for _, remainder in inputs.executing] or None,
        foresight=foresight,
        held=held or None,
        slack=_slack(inputs, foresight),
    )
    return scenario, csi


def _uploads_in_flight(inputs: RoundInput) -> Iterator[Task]:
    """Yield each upload in flight as a task of its remaining bits and time, with its grant."""
    network, delay_ms = inputs.pool.config.network, inputs.options.control_delay_ms
    for (entry, grant, _), progress in inputs.uploads:
        first, width = network.window(grant.first_subband, grant.subbands)
        running = Running(
            path=grant.path, rate_bps=grant.rate_bps, first_subband=first, subbands=width
        )
        remains = {
            "bits": progress.bits,
            "deadline_ms": min(progress.left_ms + delay_ms, MAX_DEADLINE_MS),
            "rrh": grant.rrh,
            "running": running,
            "allowed_nodes": None,
            "created_ms": None,
            "local": None,
        }
        yield entry.task.model_copy(update=remains)


def _new_tasks(inputs: RoundInput, topology: Topology) -> Iterator[Task]:
    """Yield each new task, less the nodes, processor and weight that this round cannot honour."""
    ignores_weights = inputs.ignores_weights
    for entry in inputs.new_tasks:
        task = entry.waiting
        if task.allowed_nodes:
            remaining = [node for node in task.allowed_nodes if node in topology.nodes]
            task = task.model_copy(update={"allowed_nodes": remaining})
        if task.local and (task.ue in inputs.busy_ms or not inputs.can_run_locally):
            task = task.model_copy(update={"local": None})
        yield task.model_copy(update={"weight": 1.0}) if ignores_weights else task


def _slack(inputs: RoundInput, foresight: Foresight | None) -> list[Slack] | None:
    if (reliability := inputs.options.reliability) is None:
        return None
    next_round_ms = foresight.next_round_ms if foresight else math.inf
    planner = RoundSlack(inputs.pool, reliability, inputs.effective_ms, next_round_ms)
    delay_ms = inputs.options.control_delay_ms
    new = [
        planner.of_new_task(e, inputs.time_left_ms(e) - delay_ms, inputs.levels.get(e.task.id, 1.0))
        for e in inputs.new_tasks
    ]
    return [*planner.of_running(inputs.uploads, inputs.executing, inputs.levels), *new]


def _less_what_is_held(inputs: RoundInput) -> tuple[Network, list[HeldCpu]]:
    """Return the network without the CPU that executing tasks hold, and that CPU."""
    network = inputs.pool.config.network
    nodes, held = list(network.nodes), []
    for n, node in enumerate(network.nodes):
        if node.id in inputs.held_hz:
            nodes[n] = node.model_copy(update={"cpu_hz": _left_hz(inputs, node)})
            held.append(assemble(HeldCpu, node=node.id, cpu_hz=node.cpu_hz - nodes[n].cpu_hz))
    return network.model_copy(update={"nodes": nodes}), held


def _foresight(inputs: RoundInput, topology: Topology) -> Foresight | None:
    pool, now_ms = inputs.pool, inputs.now_ms
    pending = inputs.pending_of_ue
    senders = [
        Sender(run.grant.task, run.grant.ue, now_ms - progress.admitted_ms, run.grant.ue in pending)
        for run, progress in inputs.uploads
    ]
    senders += [
        Sender(e.task.id, e.task.ue, 0.0, pending.get(e.task.ue, 0) > 1, e.task.local is not None)
        for e in inputs.new_tasks
    ]
    gaps_ms, interval_ms = pool.gaps_with_round(now_ms), pool.config.round_interval_ms
    return foresee(pool.arrivals, gaps_ms, interval_ms, now_ms, topology.nodes, senders)


def _left_hz(inputs: RoundInput, node: Node) -> float:
    """Return the CPU that executing tasks leave of a node.

    Those that fill it leave a rounding error, which would pass for a very slow node. That counts
    as nothing, unless an upload in flight may be relying on it.
    """
    left_hz = max(0.0, node.cpu_hz - inputs.held_hz[node.id])
    has_upload = any(run.grant.node == node.id for run, _ in inputs.uploads)
    return left_hz if has_upload or left_hz > _NEGLIGIBLE_SHARE * node.cpu_hz else 0.0
