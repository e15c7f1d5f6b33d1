"""What a round has to decide on."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from bbu_controller.pool import channels, clock, execution, load, method_limits
from bbu_controller.pool.foresight import Sender, foresee
from bbu_controller.pool.progress import Progress
from bbu_controller.pool.schedule import BLUR_MS, Step
from bbu_controller.pool.state import Entry, Heard, Pool, Run
from bbu_controller.pool.topology import Topology
from bbu_controller.schemas import (
    ExecutingTask,
    Foresight,
    Node,
    Options,
    Rejection,
    Running,
    Scenario,
)
from bbu_controller.schemas.base import assemble
from bbu_controller.schemas.over_time import HeldCpu

_TOO_LATE = "Its deadline has passed."


@dataclass
class Agenda:
    """A pool's open tasks, sorted for a round at `now_ms` whose grants start at `effective_ms`.

    Tasks that appear nowhere here go on waiting.
    """

    pool: Pool
    now_ms: float
    effective_ms: float
    options: Options
    uploads: list[tuple[Run, Progress]] = field(default_factory=list)
    """Still in flight at `effective_ms`, with their progress by then."""
    newcomers: list[Entry] = field(default_factory=list)
    executing: list[tuple[Run, ExecutingTask]] = field(default_factory=list)
    """Past their upload and to be scheduled again, with what is left of them."""
    left_alone: list[Run] = field(default_factory=list)
    """Past their upload, and running on as they are."""
    held_hz: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """Per node, by those left alone in a round of constant shares."""
    busy_ms: dict[str, float] = field(default_factory=dict)
    """Per UE whose processor runs an earlier task: for how long after `effective_ms`."""
    broken: list[tuple[Run, str]] = field(default_factory=list)
    """Beyond mending, each with the cause."""
    rejected: list[Rejection] = field(default_factory=list)
    """Pending tasks that no Scenario could hold."""

    def time_left_ms(self, entry: Entry) -> float:
        """For a pending task, from `now_ms`."""
        return entry.waiting.time_left_ms(self.now_ms)

    @property
    def can_run_locally(self) -> bool:
        """The paper's methods only offload, and refuse a Scenario that offers them more."""
        return self.options.method == "jto"

    @property
    def ignores_weights(self) -> bool:
        """The paper's methods count all tasks alike, and refuse a Scenario that does not."""
        return self.options.method != "jto" and len({e.task.weight for e in self.newcomers}) > 1


def draw_up(pool: Pool, now_ms: float, options: Options) -> Agenda:
    runs, topology = pool.running(now_ms), Topology(pool.config.network)
    effective_ms = now_ms + options.control_delay_ms
    stops_ms = [entry.ends_ms for entry in pool.tasks.values() if entry.state == "rejected"]
    if (settled_ms := max([clock.settled_until(runs, now_ms), *stops_ms])) > effective_ms:
        # No decision may overtake the grants or stops of an earlier one that had a longer delay.
        effective_ms = settled_ms
        options = options.model_copy(update={"control_delay_ms": settled_ms - now_ms})
    agenda = Agenda(pool, now_ms, effective_ms, options)
    _sort_uploads(agenda, [r for r in runs if r.progress.is_uploading(effective_ms)], topology)
    uploaded = [run for run in runs if not run.progress.is_uploading(effective_ms)]
    if options.schedule:
        _sort_executing(agenda, uploaded, topology)
    else:
        _hold_executing(agenda, uploaded)
    _hold_processors(agenda)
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
            "local": None,
        }
        tasks.append(run.entry.task.model_copy(update=remains))
        judged_ms[run.grant.ue] = progress.admitted_ms
    topology, ignores_weights = Topology(config.network), agenda.ignores_weights
    for entry in agenda.newcomers:
        task = entry.waiting
        if task.allowed_nodes:
            remaining = [node for node in task.allowed_nodes if node in topology.nodes]
            task = task.model_copy(update={"allowed_nodes": remaining})
        if task.local and (task.ue in agenda.busy_ms or not agenda.can_run_locally):
            task = task.model_copy(update={"local": None})
        if ignores_weights:
            task = task.model_copy(update={"weight": 1.0})
        tasks.append(task)
        judged_ms[task.ue] = agenda.now_ms

    nodes = [
        node.model_copy(update={"cpu_hz": _left_hz(agenda, node)})
        if node.id in agenda.held_hz
        else node
        for node in config.network.nodes
    ]
    heard = channels.usable(agenda.pool.channels, config, config.network.rrhs, judged_ms)
    scenario = assemble(
        Scenario,
        network=config.network.model_copy(update={"nodes": nodes})
        if agenda.held_hz
        else config.network,
        csi=[entry.channel for entry in heard],
        tasks=tasks,
        options=agenda.options,
        now_ms=agenda.now_ms,
        executing=[remainder for _, remainder in agenda.executing] or None,
        foresight=_foresight(agenda, topology) if agenda.options.schedule else None,
        held=[
            assemble(HeldCpu, node=whole.id, cpu_hz=whole.cpu_hz - left.cpu_hz)
            for whole, left in zip(config.network.nodes, nodes, strict=True)
            if left is not whole
        ]
        or None,
    )
    return scenario, heard


def _foresight(agenda: Agenda, topology: Topology) -> Foresight | None:
    pool, now_ms = agenda.pool, agenda.now_ms
    pending = Counter(e.task.ue for e in pool.pending() if agenda.time_left_ms(e) > 0)
    senders = [
        Sender(run.grant.task, run.grant.ue, now_ms - progress.admitted_ms, run.grant.ue in pending)
        for run, progress in agenda.uploads
    ]
    senders += [
        Sender(e.task.id, e.task.ue, 0.0, pending[e.task.ue] > 1, e.task.local is not None)
        for e in agenda.newcomers
    ]
    gaps_ms, interval_ms = pool.gaps_with_round(now_ms), pool.config.round_interval_ms
    return foresee(pool.arrivals, gaps_ms, interval_ms, now_ms, topology.nodes, senders)


def _left_hz(agenda: Agenda, node: Node) -> float:
    """What executing tasks leave of a node.

    Those that fill it leave a crumb of rounding, which would pass for a very slow node. That counts
    as nothing, unless an upload in flight may be relying on it.
    """
    left_hz = max(0.0, node.cpu_hz - agenda.held_hz[node.id])
    if left_hz > 1e-6 * node.cpu_hz or any(run.grant.node == node.id for run, _ in agenda.uploads):
        return left_hz
    return 0.0


def _sort_uploads(agenda: Agenda, runs: list[Run], topology: Topology) -> None:
    for run in runs:
        progress = run.progress.at(agenda.effective_ms)
        if progress.left_ms > 0 and topology.has_route(run.grant):
            agenda.uploads.append((run, progress))
        else:
            agenda.broken.append((run, progress.risk or _TOO_LATE))


def _sort_executing(agenda: Agenda, runs: list[Run], topology: Topology) -> None:
    """With schedules, each task that has work left is planned again, even one at risk."""
    free_ms: dict[str, float] = defaultdict(float)
    unfinished = []
    for run in runs:
        busy_ms = execution.busy_ms(run, agenda.effective_ms)
        if run.progress.risk or busy_ms > execution.NEGLIGIBLE_MS:
            unfinished.append(run)
        else:
            agenda.left_alone.append(run)
            free_ms[run.grant.node] = max(free_ms[run.grant.node], busy_ms)
    for run in unfinished:
        progress = run.progress
        # Of a constant share that fell short, nobody knows how many cycles it has had.
        is_lost = progress.risk and not (progress.schedule and topology.has_route(run.grant))
        remainder = execution.remainder(run, agenda.effective_ms, free_ms[run.grant.node])
        if remainder and not is_lost:
            agenda.executing.append((run, remainder))
        else:
            agenda.broken.append((run, progress.risk or _TOO_LATE))


def _hold_executing(agenda: Agenda, runs: list[Run]) -> None:
    """New constant shares get what is left beside the old ones and the peak of the schedules."""
    steps: dict[str, list[Step]] = defaultdict(list)
    for run in runs:
        if run.progress.risk:
            agenda.broken.append((run, run.progress.risk))
            continue
        agenda.left_alone.append(run)
        if schedule := run.progress.schedule:
            steps[run.grant.node] += schedule.ahead_of(agenda.effective_ms)
        elif run.progress.ends_ms > agenda.effective_ms:
            agenda.held_hz[run.grant.node] += run.grant.cpu_hz
    for node, own in steps.items():
        agenda.held_hz[node] += load.peak_hz(own)


def _hold_processors(agenda: Agenda) -> None:
    for entry in agenda.pool.tasks.values():
        busy_ms = entry.ends_ms - agenda.effective_ms
        if entry.outcome and entry.outcome.local and busy_ms > BLUR_MS:
            agenda.busy_ms[entry.task.ue] = busy_ms


def _sort_pending(agenda: Agenda, topology: Topology) -> None:
    """Each UE that is not uploading puts forward its first task that has time left."""
    sending = {run.grant.ue for run, _ in agenda.uploads}
    most = method_limits.most_tasks(agenda.options)

    def put_forward(entry: Entry) -> bool:
        if is_free := entry.task.ue not in sending and len(sending) < most:
            sending.add(entry.task.ue)
            agenda.newcomers.append(entry)
        return is_free

    expired = []
    for entry in agenda.pool.pending():
        if entry.task.rrh not in topology.rrhs:
            detail = f"Its RRH, {entry.task.rrh}, has left the network."
            agenda.rejected.append(Rejection(task=entry.task.id, reason="no_csi", detail=detail))
        elif agenda.time_left_ms(entry) <= 0:
            expired.append(entry)
        else:
            put_forward(entry)
    # Where there is room these join the Scenario too, so that a replay also rejects them.
    for entry in expired:
        if not put_forward(entry):
            late_ms = abs(agenda.time_left_ms(entry))
            detail = f"Its deadline passed {late_ms:.4g} ms ago, while it waited for its turn."
            agenda.rejected.append(Rejection(task=entry.task.id, reason="expired", detail=detail))
