"""The state of a pool, and the changes that operations make to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from bbu_controller.pool.arrivals import KEPT_ARRIVALS, Arrival, Arrivals, arrival
from bbu_controller.pool.deduplication import with_digest
from bbu_controller.pool.event_filter import LastNamed, Recipients
from bbu_controller.pool.foresight import KEPT_GAPS
from bbu_controller.pool.learning import Learned
from bbu_controller.pool.progress import Progress
from bbu_controller.schemas import (
    Channel,
    Decision,
    Deferral,
    Grant,
    LocalRun,
    Rejection,
    Scenario,
    Task,
)
from bbu_controller.schemas.limits import MAX_CYCLES, MIN_AMOUNT
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.schemas.pool_status import TaskState

Pair = tuple[str, str]
"""The ids of an RRH and a UE."""

_MIN_CSI_BYTES = 256
"""A channel counts for at least this much, so that the limit in bytes bounds their number too."""


class CsiEntry(NamedTuple):
    """The latest report of one channel."""

    channel: Channel
    reported_ms: float
    json: bytes
    """The channel as JSON. Every round stores it again, and writing numbers out is slow."""
    pair: Pair
    size: int
    """The bytes that the entry counts for against the pool's limit."""

    @classmethod
    def of(cls, channel: Channel, reported_ms: float, json: bytes) -> Self:
        size = max(len(json), _MIN_CSI_BYTES)
        return cls(channel, reported_ms, json, (channel.rrh, channel.ue), size)


@dataclass(frozen=True, slots=True)
class Outcome:
    """The latest ruling on a task. This is part of the stored format."""

    grant: Grant | None = None
    rejection: Rejection | None = None
    deferral: Deferral | None = None
    created_ms: float | None = None
    """The time when a deferred task's deadline began to count: at its first deferral, or before."""
    local: LocalRun | None = None
    """A run on the task's own UE replaces a grant and its progress, since no report can slow it."""
    due_ms: float | None = None
    """The deadline of such a run, on the pool's clock."""
    former_rrh: str | None = None
    """The RRH from which the upload was last handed over, which may still report on it."""
    is_met: bool | None = None
    """Whether the promise was kept. This is set once the pool's record has counted it."""
    is_final: bool = False
    """A report has said how the task ended, so any later one is passed over."""


class Entry(NamedTuple):
    """A task in a pool. It is open until the clock reaches `ends_ms`."""

    number: int
    """The task's place in the order of arrival."""
    task: Task
    state: TaskState = "pending"
    ends_ms: float = math.inf
    decision: str | None = None
    """The id of the last decision that named the task."""
    outcome: Outcome | None = None
    progress: Progress | None = None
    """The progress of an offloaded task. Unlike the outcome, it changes in almost every round."""

    @property
    def waiting(self) -> Task:
        """A pending task as the next round sees it. Being deferred does not renew its deadline."""
        if self.outcome is None:
            return self.task
        return self.task.model_copy(update={"created_ms": self.outcome.created_ms})

    def state_at(self, now_ms: float) -> TaskState:
        return "done" if self.state == "running" and self.ends_ms <= now_ms else self.state

    def ended(self, state: TaskState, now_ms: float) -> Self:
        return self._replace(state=state, ends_ms=now_ms)

    def decided(self, decision: str, state: TaskState, ends_ms: float, outcome: Outcome) -> "Entry":
        """Return the entry after a decision that leaves it without a grant to follow."""
        return Entry(self.number, self.task, state, ends_ms, decision, outcome)

    def with_progress(
        self, progress: Progress, decision: str | None = None, outcome: Outcome | None = None
    ) -> "Entry":
        """Return the entry of a running task. It keeps its decision and outcome by default."""
        decision, outcome = decision or self.decision, outcome or self.outcome
        return Entry(
            self.number, self.task, "running", progress.ends_ms, decision, outcome, progress
        )


class Run(NamedTuple):
    """A running task that was offloaded, with the parts that only such a task has."""

    entry: Entry
    grant: Grant
    progress: Progress


class Round(NamedTuple):
    """A decision, with what it takes to replay and to deliver it."""

    decision: Decision
    decision_json: bytes
    scenario: Scenario
    csi: Sequence[CsiEntry]
    """The reports behind the scenario's channels."""
    recipients: Recipients


class Change(NamedTuple):
    """Everything that one operation does to a pool. It is stored whole or not at all."""

    now_ms: float
    config: PoolConfig | None = None
    csi: Sequence[CsiEntry] = ()
    forgotten: Sequence[Pair] = ()
    added: Sequence[Entry] = ()
    arrivals: Sequence[Arrival] = ()
    """The arrivals of those added tasks that the pool remembers."""
    changed: Sequence[Entry] = ()
    round: Round | None = None
    digest: bytes = b""
    """The report's digest, by which it is recognised if it is sent again."""
    round_error: str | None = None
    """The reason why an automatic round has failed."""
    learned: Learned | None = None

    @property
    def unheard(self) -> set[int]:
        """The numbers of the tasks that the round rejects as `no_csi`."""
        if self.round is None or not (rejected := self.round.decision.rejected):
            return set()
        names = {rejection.task for rejection in rejected if rejection.reason == "no_csi"}
        return {e.number for e in (*self.added, *self.changed) if e.task.id in names}

    def adding(self, added: Sequence[Entry], pool: "Pool") -> Self:
        """Return this change with new tasks, which arrive at its time."""
        arrivals = [
            arrival(e.number, e.task, self.now_ms, pool.expected_cycles(e.task))
            for e in added[-KEPT_ARRIVALS:]
        ]
        return self._replace(added=added, arrivals=arrivals)

    def then(self, played: Round, changed: Sequence[Entry]) -> Self:
        """Return these reports and the round that follows at once, with each task once."""
        latest = {entry.number: entry for entry in (*self.changed, *changed)}
        added = [latest.pop(entry.number, entry) for entry in self.added]
        return self._replace(added=added, changed=list(latest.values()), round=played)


@dataclass(kw_only=True)
class Pool:
    """The present state of a pool. Its history is in the store only."""

    config: PoolConfig
    now_ms: float = 0.0
    """The time of the pool's last change."""
    decided_ms: float = 0.0
    last_task: int = 0
    last_decision: int = 0
    decisions_before: int = 0
    """The last number that a deleted pool of the same id has used. This one counts on from it."""
    channels: dict[Pair, CsiEntry] = field(default_factory=dict)
    """The channels, with the oldest report first."""
    channel_bytes: int = 0
    tasks: dict[str, Entry] = field(default_factory=dict)
    """The tasks that were open at `now_ms`, in order of arrival."""
    arrivals: Arrivals = field(default_factory=Arrivals)
    """The latest arrivals, whatever became of them."""
    gaps_ms: tuple[float, ...] = ()
    """The times between the latest rounds, oldest first."""
    last_named: LastNamed = field(default_factory=LastNamed)
    digests: bytes = field(default=b"", compare=False)
    """The digests of the latest reports with a `now_ms`, end to end."""
    round_error: str | None = None
    learned: Learned = field(default_factory=Learned)

    @property
    def network_parts(self) -> int:
        network = self.config.network
        return len(network.rrhs) + len(network.nodes) + len(network.links)

    def round_error_after(self, change: Change) -> str | None:
        return None if change.round or change.config else change.round_error or self.round_error

    def gaps_with_round(self, now_ms: float) -> tuple[float, ...]:
        """Return `gaps_ms` after a round at this time. Rounds at one instant count as one."""
        if self.last_decision == self.decisions_before or now_ms == self.decided_ms:
            return self.gaps_ms
        return (*self.gaps_ms, now_ms - self.decided_ms)[-KEPT_GAPS:]

    def expected_cycles(self, task: Task) -> float:
        """Return the cycles that a task counts for in the forecast of the pool's load."""
        if self.config.options.reliability is None:
            return task.cycles
        median_cycles = task.cycles * self.learned.kind(task.kind).ratio(0)
        return min(max(median_cycles, MIN_AMOUNT), MAX_CYCLES)

    def pending(self) -> list[Entry]:
        return [entry for entry in self.tasks.values() if entry.state == "pending"]

    def running(self, now_ms: float) -> list[Run]:
        return [
            Run(entry, grant, progress)
            for entry in self.tasks.values()
            if entry.ends_ms > now_ms and (progress := entry.progress)
            if entry.outcome and (grant := entry.outcome.grant)
        ]

    def after(self, change: Change) -> "Pool":
        """Return a copy with the change applied, in which a round sees reports not yet stored."""
        copy = Pool(**vars(self))
        copy.channels = self.channels.copy()
        copy.apply(change)
        return copy

    def apply(self, change: Change) -> None:
        now_ms, channels = change.now_ms, self.channels
        self.now_ms = now_ms
        self.config, self.learned = change.config or self.config, change.learned or self.learned
        for pair in change.forgotten:
            self.channel_bytes -= channels.pop(pair).size
        for new in change.csi:
            old = channels.pop(new.pair, None)
            channels[new.pair] = new
            self.channel_bytes += new.size - (old.size if old else 0)
        tasks = self.tasks | {entry.task.id: entry for entry in (*change.added, *change.changed)}
        before, self.tasks = self.tasks, {id_: e for id_, e in tasks.items() if e.ends_ms > now_ms}
        if any(e.ends_ms > now_ms and e.task.id not in before for e in change.changed):
            # A report has shown that a task which was taken to be done still runs.
            self.tasks = dict(sorted(self.tasks.items(), key=lambda item: item[1].number))
        self.last_task += len(change.added)
        self.arrivals = self.arrivals.extended(change.arrivals)
        self.digests = with_digest(self.digests, change.digest)
        self.round_error = self.round_error_after(change)
        if played := change.round:
            if unheard := change.unheard:
                self.arrivals = self.arrivals.needing_no_node(unheard)
            self.gaps_ms = self.gaps_with_round(now_ms)
            self.last_decision += 1
            self.last_named = self.last_named.after(
                self.last_decision, played.decision, played.recipients
            )
            self.decided_ms = now_ms
