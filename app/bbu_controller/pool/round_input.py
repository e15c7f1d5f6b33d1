"""The input of a round: a pool's open tasks, sorted by what the round has to do for each."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from bbu_controller.pool import clock, execution, load, method_limits, slack
from bbu_controller.pool.progress import Progress
from bbu_controller.pool.risks import NO_ROUTE
from bbu_controller.pool.schedule import TIME_TOLERANCE_MS, Step
from bbu_controller.pool.state import Entry, Pool, Run
from bbu_controller.schemas import ExecutingTask, Options, Rejection
from bbu_controller.schemas.limits import MAX_MARGIN_DB
from bbu_controller.schemas.topology import Topology, topology_of
from bbu_solver.methods import CAPABILITIES

_TOO_LATE = "Its deadline has passed."


@dataclass
class RoundInput:
    """A pool's open tasks, sorted for a round at `now_ms` whose grants start at `effective_ms`.

    Tasks that appear nowhere here go on waiting.
    """

    pool: Pool
    now_ms: float
    effective_ms: float
    options: Options
    uploads: list[tuple[Run, Progress]] = field(default_factory=list)
    """The uploads that are still in flight at `effective_ms`, with their progress by then."""
    new_tasks: list[Entry] = field(default_factory=list)
    executing: list[tuple[Run, ExecutingTask]] = field(default_factory=list)
    """The tasks that are past their upload and get a new schedule, with their remaining work."""
    left_alone: list[Run] = field(default_factory=list)
    """The tasks that are past their upload and run on as they are."""
    held_hz: dict[str, float] = field(default_factory=dict)
    """The CPU of each node that the tasks left alone hold, in a round of constant shares."""
    busy_ms: dict[str, float] = field(default_factory=dict)
    """The time after `effective_ms` for which an earlier task keeps each UE's processor busy."""
    pending_of_ue: dict[str, int] = field(default_factory=dict)
    """The number of pending tasks that have time left, for each UE that has any."""
    broken: list[tuple[Run, str]] = field(default_factory=list)
    """The tasks that no grant can save, each with the cause."""
    rejected: list[Rejection] = field(default_factory=list)
    """The rejections of pending tasks that no Scenario could hold."""
    levels: dict[str, float] = field(default_factory=dict)
    """The tasks that get less slack than the others, by the scale of `slack.Job.at_level`."""

    def time_left_ms(self, entry: Entry) -> float:
        """Return the time from `now_ms` until a pending task's deadline."""
        return entry.waiting.time_left_ms(self.now_ms)

    @property
    def can_run_locally(self) -> bool:
        """The paper's methods only offload, and refuse a Scenario that offers them more."""
        return CAPABILITIES[self.options.method].local_runs

    @property
    def ignores_weights(self) -> bool:
        """The paper's methods count all tasks alike, and refuse a Scenario that does not."""
        honours_weights = CAPABILITIES[self.options.method].weights
        return not honours_weights and len({e.task.weight for e in self.new_tasks}) > 1


def build(pool: Pool, now_ms: float, options: Options) -> RoundInput:
    """Return the input of a round that is decided now."""
    runs = pool.running(now_ms)
    effective_ms = now_ms + options.control_delay_ms
    stops_ms = [entry.ends_ms for entry in pool.tasks.values() if entry.state == "rejected"]
    if (settled_ms := max([clock.settled_until(runs, now_ms), *stops_ms])) > effective_ms:
        # No decision may overtake the grants or stops of an earlier one that had a longer delay.
        effective_ms = settled_ms
        options = options.model_copy(update={"control_delay_ms": settled_ms - now_ms})
    if options.reliability is not None:
        margin_db = options.sinr_margin_db + slack.margin_db(pool.learned, pool.config.network)
        margin_db = min(margin_db, MAX_MARGIN_DB)
        learned = {"sinr_margin_db": margin_db} if options.schedule else {"reliability": None}
        options = options.model_copy(update=learned)
    return with_open_tasks(RoundInput(pool, now_ms, effective_ms, options), runs)


def with_open_tasks(inputs: RoundInput, runs: list[Run]) -> RoundInput:
    """Sort the pool's open tasks, of which `runs` are the offloaded ones, into an empty input."""
    topology = topology_of(inputs.pool.config.network)
    uploaded = _sort_uploads(inputs, runs, topology)
    if inputs.options.schedule:
        _sort_executing(inputs, uploaded, topology)
        if inputs.options.reliability is None:
            _limit_overruns(inputs, topology)
    else:
        _hold_executing(inputs, uploaded)
    _hold_processors(inputs)
    _sort_pending(inputs, topology)
    return inputs


def _sort_uploads(inputs: RoundInput, runs: list[Run], topology: Topology) -> list[Run]:
    """Take in the uploads in flight, and return the other runs."""
    # A report may show that an upload still runs, after its UE has been given the next one.
    uploaded = []
    latest = {r.grant.ue: r for r in runs if r.progress.is_uploading(inputs.effective_ms)}
    for run in runs:
        if latest.get(run.grant.ue) is not run:
            uploaded.append(run)
            continue
        progress = run.progress.at(inputs.effective_ms)
        if progress.left_ms > 0 and topology.has_route(run.grant):
            inputs.uploads.append((run, progress))
        elif execution.is_out_of_reach(run.progress, inputs.now_ms, inputs.effective_ms):
            uploaded.append(run)
        else:
            inputs.broken.append((run, progress.risk or _TOO_LATE))
    return uploaded


def _sort_executing(inputs: RoundInput, runs: list[Run], topology: Topology) -> None:
    """Have each task that has work left planned again, even one at risk."""
    free_ms: dict[str, float] = defaultdict(float)
    unfinished, time_ms = [], inputs.effective_ms
    for run in runs:
        schedule = run.progress.schedule
        busy_ms = schedule.last_cycle_ms - (time_ms - schedule.origin_ms)
        if run.progress.risk or run.progress.has_slack or busy_ms > execution.NEGLIGIBLE_MS:
            unfinished.append(run)
        else:
            inputs.left_alone.append(run)
            free_ms[run.grant.node] = max(free_ms[run.grant.node], busy_ms)
    for run in unfinished:
        remainder = execution.remainder(run, time_ms, free_ms[run.grant.node])
        if remainder and not topology.has_route(run.grant):
            inputs.broken.append((run, run.progress.risk or NO_ROUTE))
        elif remainder:
            inputs.executing.append((run, remainder))
        elif execution.is_out_of_reach(run.progress, inputs.now_ms, time_ms):
            inputs.left_alone.append(run)
        else:
            inputs.broken.append((run, run.progress.risk or _TOO_LATE))


def _limit_overruns(inputs: RoundInput, topology: Topology) -> None:
    """Give a task that has overrun its cycles no more than its node's other tasks leave."""
    for i, (run, left) in enumerate(inputs.executing):
        if not execution.has_overrun(run, inputs.effective_ms):
            continue
        own = slack.Job.certain(left.from_ms, left.to_ms, left.cycles)
        others = list(_jobs_beside(inputs, left))
        cycles = slack.fitted_beside(own, others, topology.nodes[left.node]).cycles
        inputs.executing[i] = run, left.model_copy(update={"cycles": cycles})


def _jobs_beside(inputs: RoundInput, own: ExecutingTask) -> Iterator[slack.Job]:
    """Yield the jobs of the other accepted tasks on an executing task's node."""
    for _, left in inputs.executing:
        if left.node == own.node and left is not own:
            yield slack.Job.certain(left.from_ms, left.to_ms, left.cycles)
    for run, progress in inputs.uploads:
        if run.grant.node == own.node:
            elapsed_ms = inputs.effective_ms - progress.schedule.origin_ms
            arrives_ms, due_ms = (ms - elapsed_ms for ms in progress.window_ms)
            yield slack.Job.certain(arrives_ms, due_ms, run.entry.task.cycles)


def _hold_executing(inputs: RoundInput, runs: list[Run]) -> None:
    """Keep from new constant shares the peak of what the executing tasks claim of each node."""
    claims: dict[str, list[Step]] = defaultdict(list)
    for run in runs:
        if run.progress.risk:
            inputs.broken.append((run, run.progress.risk))
        else:
            inputs.left_alone.append(run)
            claims[run.grant.node] += run.progress.schedule.claim(inputs.effective_ms)
    inputs.held_hz = {node: load.peak_hz(steps) for node, steps in claims.items() if steps}


def _hold_processors(inputs: RoundInput) -> None:
    for entry in inputs.pool.tasks.values():
        is_local = entry.outcome and entry.outcome.local
        if is_local and (busy_ms := entry.ends_ms - inputs.effective_ms) > TIME_TOLERANCE_MS:
            inputs.busy_ms[entry.task.ue] = busy_ms


def _sort_pending(inputs: RoundInput, topology: Topology) -> None:
    """Take in the first task with time left of each UE that is not uploading."""
    sending = {run.grant.ue for run, _ in inputs.uploads}
    limit = method_limits.max_tasks(inputs.options, inputs.pool.config.network)

    def take_in(entry: Entry) -> bool:
        if is_free := entry.task.ue not in sending and len(sending) < limit:
            sending.add(entry.task.ue)
            inputs.new_tasks.append(entry)
        return is_free

    expired = []
    for entry in inputs.pool.pending():
        if has_time := inputs.time_left_ms(entry) > 0:
            inputs.pending_of_ue[entry.task.ue] = inputs.pending_of_ue.get(entry.task.ue, 0) + 1
        if entry.task.rrh not in topology.rrhs:
            detail = f"Its RRH, {entry.task.rrh}, has left the network."
            inputs.rejected.append(Rejection(task=entry.task.id, reason="no_csi", detail=detail))
        elif has_time:
            take_in(entry)
        else:
            expired.append(entry)
    # Where there is room these join the Scenario too, so that a replay also rejects them.
    for entry in expired:
        if not take_in(entry):
            late_ms = abs(inputs.time_left_ms(entry))
            detail = f"Its deadline passed {late_ms:.4g} ms ago, while it waited for its turn."
            inputs.rejected.append(Rejection(task=entry.task.id, reason="expired", detail=detail))
