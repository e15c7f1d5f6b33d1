"""What a round has to decide on."""

from collections import defaultdict
from dataclasses import dataclass, field

from bbu_controller.pool import channels, clock
from bbu_controller.pool.progress import Progress
from bbu_controller.pool.state import Entry, Heard, Pool, Run
from bbu_controller.pool.topology import Topology
from bbu_controller.schemas import Node, Options, Rejection, Running, Scenario, Task
from bbu_controller.schemas.limits import MAX_TASKS


@dataclass
class Agenda:
    """A pool's open tasks, sorted for a round at `now_ms` whose grants start at `effective_ms`.

    Tasks that appear nowhere here go on waiting, or executing.
    """

    pool: Pool
    now_ms: float
    effective_ms: float
    options: Options
    uploads: list[tuple[Run, Progress]] = field(default_factory=list)
    """Still in flight at `effective_ms`, with their progress by then."""
    newcomers: list[Entry] = field(default_factory=list)
    held_hz: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """Per node, by tasks that are past their upload."""
    broken: list[tuple[Run, str]] = field(default_factory=list)
    """Beyond mending, each with the cause."""
    rejected: list[Rejection] = field(default_factory=list)
    """Pending tasks that no Scenario could hold."""

    def time_left_ms(self, task: Task) -> float:
        """For a pending task, from `now_ms`."""
        waited_ms = 0 if task.created_ms is None else max(0, self.now_ms - task.created_ms)
        return task.deadline_ms - waited_ms


def draw_up(pool: Pool, now_ms: float, options: Options) -> Agenda:
    runs, topology = pool.running(now_ms), Topology(pool.config.network)
    effective_ms = now_ms + options.control_delay_ms
    if (settled_ms := clock.settled_until(runs, now_ms)) > effective_ms:
        # No decision may overtake an earlier one that had a longer delay.
        effective_ms = settled_ms
        options = options.model_copy(update={"control_delay_ms": settled_ms - now_ms})
    agenda = Agenda(pool, now_ms, effective_ms, options)
    for run in runs:
        _sort_running(agenda, run, topology)
    _sort_pending(agenda, topology)
    return agenda


def to_scenario(agenda: Agenda) -> tuple[Scenario, list[Heard]]:
    """The round as one Scenario, and the reports behind its `csi`. Its parts are already valid."""
    config, delay_ms = agenda.pool.config, agenda.options.control_delay_ms
    tasks, judged_ms = [], {}
    for run, progress in agenda.uploads:
        remains = {
            "bits": progress.bits,
            "deadline_ms": min(progress.left_ms + delay_ms, 1e9),
            "running": Running(path=run.grant.path, rate_bps=run.grant.rate_bps),
            "allowed_nodes": None,
            "created_ms": None,
        }
        tasks.append(run.entry.task.model_copy(update=remains))
        judged_ms[run.grant.ue] = progress.admitted_ms
    topology = Topology(config.network)
    for entry in agenda.newcomers:
        task = entry.task
        if task.allowed_nodes:
            remaining = [node for node in task.allowed_nodes if node in topology.nodes]
            task = task.model_copy(update={"allowed_nodes": remaining})
        tasks.append(task)
        judged_ms[task.ue] = agenda.now_ms

    nodes = [
        node.model_copy(update={"cpu_hz": _left_hz(agenda, node)})
        if node.id in agenda.held_hz
        else node
        for node in config.network.nodes
    ]
    heard = channels.usable(agenda.pool.channels, config, judged_ms)
    scenario = Scenario.model_construct(
        network=config.network.model_copy(update={"nodes": nodes}),
        csi=[entry.channel for entry in heard],
        tasks=tasks,
        options=agenda.options,
        now_ms=agenda.now_ms,
    )
    return scenario, heard


def _left_hz(agenda: Agenda, node: Node) -> float:
    """What executing tasks leave of a node.

    Those that fill it leave a crumb of rounding, which would pass for a very slow node. That counts
    as nothing, unless an upload in flight may be relying on it.
    """
    left_hz = max(0.0, node.cpu_hz - agenda.held_hz[node.id])
    if left_hz > 1e-6 * node.cpu_hz or any(run.grant.node == node.id for run, _ in agenda.uploads):
        return left_hz
    return 0.0


def _sort_running(agenda: Agenda, run: Run, topology: Topology) -> None:
    progress = run.progress
    if progress.is_uploading(agenda.effective_ms):
        progress = progress.at(agenda.effective_ms)
        if progress.left_ms > 0 and topology.route(run.grant) is not None:
            agenda.uploads.append((run, progress))
            return
    elif not progress.risk:
        agenda.held_hz[run.grant.node] += run.grant.cpu_hz
        return
    agenda.broken.append((run, progress.risk or "Its deadline has passed."))


def _sort_pending(agenda: Agenda, topology: Topology) -> None:
    """Each UE that is not uploading puts forward its first task that has time left."""
    sending = {run.grant.ue for run, _ in agenda.uploads}

    def put_forward(entry: Entry) -> bool:
        if is_free := entry.task.ue not in sending and len(sending) < MAX_TASKS:
            sending.add(entry.task.ue)
            agenda.newcomers.append(entry)
        return is_free

    expired = []
    for entry in agenda.pool.pending():
        if entry.task.rrh not in topology.rrhs:
            detail = f"Its RRH, {entry.task.rrh}, has left the network."
            agenda.rejected.append(Rejection(task=entry.task.id, reason="no_csi", detail=detail))
        elif agenda.time_left_ms(entry.task) <= 0:
            expired.append(entry)
        else:
            put_forward(entry)
    # Where there is room these join the Scenario too, so that a replay also rejects them.
    for entry in expired:
        if not put_forward(entry):
            late_ms = abs(agenda.time_left_ms(entry.task))
            detail = f"Its deadline passed {late_ms:.4g} ms ago, while it waited for its turn."
            agenda.rejected.append(Rejection(task=entry.task.id, reason="expired", detail=detail))
