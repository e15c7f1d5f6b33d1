"""Everything that changes a pool between its rounds.

A request that repeats an earlier one does no harm, even if the clock has since moved on, so
that a client may always retry.
"""

import sys
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from bbu_controller.errors import ConflictError, Fault, NotFoundError, quoted, suggestion
from bbu_controller.pool import channels, clock, deduplication, progress_reports
from bbu_controller.pool.errors import BusyError
from bbu_controller.pool.method_limits import require_support
from bbu_controller.pool.progress_checks import ownership_flaws
from bbu_controller.pool.risks import reassess, reassess_channels
from bbu_controller.pool.state import Change, CsiEntry, Entry, Pool
from bbu_controller.schemas import Channel, ChannelReport, Network, Task, TaskReport
from bbu_controller.schemas.base import Flaw, assemble, dangling, repeated_ids, to_bytes, within
from bbu_controller.schemas.channel import channel_flaws, vector_flaws
from bbu_controller.schemas.limits import MAX_FAULTS
from bbu_controller.schemas.parsing import reject
from bbu_controller.schemas.pool import (
    CapacityReport,
    CsiReport,
    PoolConfig,
    ProgressReport,
    RoundRequest,
    TasksReport,
)
from bbu_controller.schemas.task import task_flaws
from bbu_controller.schemas.topology import topology_of


def configure(pool: Pool, config: PoolConfig, asked_ms: float | None = None) -> Change:
    if config.clock != pool.config.clock:
        raise ConflictError(
            "A pool keeps its clock. Delete the pool to start again on another.",
            [Fault("/clock", f"Expected {quoted(pool.config.clock)}.")],
        )
    now_ms = clock.advance(pool, asked_ms)
    if config == pool.config:
        return Change(now_ms=now_ms)
    forgotten = channels.outdated_by(pool, config.network)
    csi = pool.channels
    if gone := set(forgotten):
        csi = {pair: entry for pair, entry in csi.items() if pair not in gone}
    changed = reassess(pool.running(now_ms), config, csi, now_ms)
    learned = pool.learned.of_rrhs(config.network)
    return Change(
        now_ms=now_ms, config=config, forgotten=forgotten, changed=changed, learned=learned
    )


def report_capacity(pool: Pool, node: str, report: CapacityReport) -> Change:
    require("node", node, topology_of(pool.config.network).nodes)
    config = _offering(pool.config, {node: report.cpu_hz})
    digest = deduplication.digest("capacity", node, report.now_ms, repr(report.cpu_hz).encode())
    if _is_past(pool, report.now_ms) and (digest in pool.digests or config is pool.config):
        return Change(now_ms=pool.now_ms)
    require_support(config, "/cpu_hz")
    return configure(pool, config, report.now_ms)._replace(digest=digest)


def report_csi(pool: Pool, rrh: str, report: CsiReport, max_bytes: int) -> Change:
    rrhs = topology_of(pool.config.network).rrhs
    require("RRH", rrh, rrhs)
    flaws = chain(
        _of_other_rrhs(report.csi, rrh),
        repeated_ids([entry.ue for entry in report.csi], "ue"),
        vector_flaws(
            report.csi, [rrhs[rrh].antennas] * len(report.csi), pool.config.network.subbands
        ),
    )
    reject(within(("csi",), flaws))
    reported = [assemble(Channel, **vars(entry) | {"rrh": rrh}) for entry in report.csi]
    asked_ms, texts = report.now_ms, [to_bytes(channel) for channel in reported]
    digest = deduplication.digest("csi", rrh, asked_ms, b"".join(texts))
    if _is_past(pool, asked_ms) and (digest in pool.digests or _holds(pool, reported, asked_ms)):
        return Change(now_ms=pool.now_ms)
    now_ms = clock.advance(pool, asked_ms)
    csi = [
        CsiEntry.of(channel, now_ms, text) for channel, text in zip(reported, texts, strict=True)
    ]
    return _take_in(pool, now_ms, pool.config, csi, [], max_bytes, digest)


def report_tasks(
    pool: Pool, rrh: str, report: TasksReport, known: Mapping[str, Entry], max_open: int
) -> Change | None:
    """Return the change that a report of tasks makes, or None for a duplicate.

    `known` holds the pool's tasks, open or not, that share an id with one in the report.
    """
    require("RRH", rrh, topology_of(pool.config.network).rrhs)
    flaws = chain(_of_other_rrhs(report.tasks, rrh), task_flaws(report.tasks, pool.config.network))
    reject(within(("tasks",), flaws))
    new = _new_tasks([Task.model_validate({**vars(t), "rrh": rrh}) for t in report.tasks], known)
    # Tasks are known by their ids, so only an empty report needs a digest.
    digest = b"" if report.tasks else deduplication.digest("tasks", rrh, report.now_ms, b"")
    if _is_past(pool, report.now_ms) and (not new if report.tasks else digest in pool.digests):
        return None
    now_ms = clock.advance(pool, report.now_ms)
    return Change(now_ms=now_ms, digest=digest).adding(_entries(pool, new, now_ms, max_open), pool)


def report_progress(
    pool: Pool, kind: str, name: str, report: ProgressReport, known: Mapping[str, Entry]
) -> Change:
    """Return the change that the progress from an `rrh` or a `node` makes.

    `known` holds the named tasks that are no longer open. A report from the past is no error.
    """
    topology = topology_of(pool.config.network)
    if kind == "rrh":
        require("RRH", name, topology.rrhs)
    else:
        require("node", name, topology.nodes)
    entries = {**known, **pool.tasks}
    reject(within(("progress",), ownership_flaws(report.progress, entries, kind, name)))
    is_late = _is_past(pool, report.now_ms)
    now_ms = pool.now_ms if is_late else clock.advance(pool, report.now_ms)
    changed, learned = progress_reports.take_in(
        pool, report.progress, known, now_ms, is_late=is_late, is_from_node=kind == "node"
    )
    return Change(now_ms=now_ms, changed=changed, learned=learned)


def report_with_round(
    pool: Pool,
    request: RoundRequest,
    known: Mapping[str, Entry],
    max_bytes: int = sys.maxsize,
    max_open: int = sys.maxsize,
    now_ms: float | None = None,
) -> Change:
    """Return the change that the reports in a request for a round make, all at one instant.

    The limits on the channels' bytes and on the open tasks are a service's. The default is none.
    """
    reject(_round_flaws(request, pool.config.network))
    config = pool.config
    if request.capacity:
        config = _offering(config, {entry.node: entry.cpu_hz for entry in request.capacity})
        require_support(config, "/capacity")
    new = _new_tasks([Task.model_validate(vars(task)) for task in request.tasks or ()], known)
    now_ms = clock.advance(pool, request.now_ms) if now_ms is None else now_ms
    progressed = Change(now_ms=now_ms)
    if request.progress:
        changed, learned = progress_reports.take_in(pool, request.progress, known, now_ms)
        pool = pool.after(progressed := Change(now_ms=now_ms, changed=changed, learned=learned))
    added = _entries(pool, new, now_ms, max_open)
    csi = [CsiEntry.of(channel, now_ms, to_bytes(channel)) for channel in request.csi or ()]
    change = _take_in(pool, now_ms, config, csi, added, max_bytes)
    latest = {entry.number: entry for entry in (*progressed.changed, *change.changed)}
    return change._replace(changed=list(latest.values()), learned=progressed.learned)


def complete(pool: Pool, entry: Entry, asked_ms: float | None) -> Change | None:
    """Release all that a running task holds."""
    state = entry.state_at(pool.now_ms)
    if state == "done" and _is_past(pool, asked_ms):
        return None
    now_ms = clock.advance(pool, asked_ms)
    if entry.state_at(now_ms) == "done":
        return Change(now_ms=now_ms)
    if state != "running":
        raise ConflictError(f"Task {quoted(entry.task.id)} is {state}, so it cannot complete.")
    progress = entry.progress
    if progress and progress.risk and now_ms - progress.since_ms > progress.left_ms:
        raise ConflictError(
            f"Task {quoted(entry.task.id)} was at risk, and its deadline has passed. "
            "The next decision names it as broken."
        )
    return Change(now_ms=now_ms, changed=[entry.ended("done", now_ms)])


def cancel(pool: Pool, entry: Entry) -> Change | None:
    """Withdraw a pending task, or release all that a running one holds."""
    now_ms = clock.advance(pool, None)
    if (state := entry.state_at(now_ms)) == "cancelled":
        return None
    if state not in ("pending", "running"):
        raise ConflictError(f"Task {quoted(entry.task.id)} is {state}, so it cannot be cancelled.")
    return Change(now_ms=now_ms, changed=[entry.ended("cancelled", now_ms)])


def require(kind: str, name: str, known: Mapping[str, object]) -> None:
    if name not in known:
        raise NotFoundError(f"The pool has no {kind} {quoted(name)}.{suggestion(name, known)}")


def _is_past(pool: Pool, asked_ms: float | None) -> bool:
    return pool.config.clock != "wall" and asked_ms is not None and asked_ms < pool.now_ms


def _holds(pool: Pool, csi: Sequence[Channel], reported_ms: float | None) -> bool:
    """Return whether the pool has exactly these channels, from a report at this time."""
    return bool(csi) and all(
        (entry := pool.channels.get((channel.rrh, channel.ue)))
        and (entry.reported_ms, entry.json) == (reported_ms, to_bytes(channel))
        for channel in csi
    )


def _offering(config: PoolConfig, cpu_hz: Mapping[str, float]) -> PoolConfig:
    """Return the configuration with these capacities, or the same object if it has them already."""
    network = config.network
    if all(cpu_hz.get(node.id, node.cpu_hz) == node.cpu_hz for node in network.nodes):
        return config
    nodes = [
        node.model_copy(update={"cpu_hz": cpu_hz[node.id]}) if node.id in cpu_hz else node
        for node in network.nodes
    ]
    return config.model_copy(update={"network": network.model_copy(update={"nodes": nodes})})


def _take_in(
    pool: Pool,
    now_ms: float,
    config: PoolConfig,
    csi: Sequence[CsiEntry],
    added: Sequence[Entry],
    max_bytes: int,
    digest: bytes = b"",
) -> Change:
    """Return the change that new channels, capacities and tasks make, risks included."""
    forgotten = channels.to_forget(pool, csi, added, now_ms, max_bytes) if csi else []
    runs, new = pool.running(now_ms), {entry.pair: entry for entry in csi}
    if config is pool.config:
        changed = reassess_channels(runs, config, ChainMap(new, pool.channels), new, now_ms)
    else:
        changed = reassess(runs, config, ChainMap(new, pool.channels), now_ms)
    return Change(
        now_ms=now_ms,
        config=None if config is pool.config else config,
        csi=csi,
        forgotten=forgotten,
        changed=changed,
        digest=digest,
    ).adding(added, pool)


def _new_tasks(tasks: Sequence[Task], known: Mapping[str, Entry]) -> list[Task]:
    if clashes := [
        Fault(f"/tasks/{i}/id", f"Expected a new id; another task is called {quoted(task.id)}.")
        for i, task in enumerate(tasks)
        if task.id in known and vars(known[task.id].task) != vars(task)
    ]:
        raise ConflictError("The pool has a different task with the same id.", clashes[:MAX_FAULTS])
    return [task for task in tasks if task.id not in known]


def _entries(pool: Pool, new: Sequence[Task], now_ms: float, max_open: int) -> list[Entry]:
    open_tasks = sum(entry.ends_ms > now_ms for entry in pool.tasks.values())
    if new and open_tasks + len(new) > max_open:
        raise BusyError(
            f"The pool has {open_tasks:,} pending or running tasks, and {len(new):,} more would "
            f"pass the limit (BBU_MAX_OPEN_TASKS) of {max_open:,}. Ask for a round without them."
        )
    return [Entry(number, task) for number, task in enumerate(new, pool.last_task + 1)]


def _round_flaws(request: RoundRequest, network: Network) -> Iterator[Flaw]:
    topology, tasks, capacity = topology_of(network), request.tasks or [], request.capacity or []
    yield from within(("csi",), channel_flaws(request.csi or [], network))
    yield from within(("tasks",), task_flaws(tasks, network))
    for i, task in enumerate(tasks):
        if task.rrh not in topology.rrhs:
            yield ("tasks", i, "rrh"), dangling(task.rrh, "an RRH", topology.rrhs)
    if not capacity:
        return
    yield from within(("capacity",), repeated_ids([entry.node for entry in capacity], "node"))
    for i, entry in enumerate(capacity):
        if entry.node not in topology.nodes:
            yield ("capacity", i, "node"), dangling(entry.node, "a node", topology.nodes)


def _of_other_rrhs(entries: Sequence[ChannelReport | TaskReport], rrh: str) -> Iterator[Flaw]:
    for i, entry in enumerate(entries):
        if entry.rrh not in (None, rrh):
            yield (i, "rrh"), f"Expected {quoted(rrh)} or none: an RRH reports only for itself."
