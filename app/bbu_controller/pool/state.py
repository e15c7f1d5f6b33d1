"""What a pool knows, and the changes that operations make to it."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from bbu_controller.pool.deduplication import with_digest
from bbu_controller.pool.event_filter import Audience, LastNamed
from bbu_controller.pool.foresight import KEPT_ARRIVALS, KEPT_GAPS, Arrival, arrival
from bbu_controller.pool.progress import Progress
from bbu_controller.schemas import Channel, Decision, Deferral, Grant, LocalRun, Rejection, Task
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.schemas.pool_status import TaskState

Pair = tuple[str, str]
"""An RRH and a UE."""


class Heard(NamedTuple):
    """The latest report of one channel."""

    channel: Channel
    reported_ms: float
    json: bytes
    """Of `channel`. Every round stores it again, and writing numbers out is slow."""
    pair: Pair
    size: int
    """What it counts for against the pool's limit, in bytes."""

    @classmethod
    def of(cls, channel: Channel, reported_ms: float, json: bytes) -> Self:
        return cls(channel, reported_ms, json, (channel.rrh, channel.ue), max(len(json), 256))


@dataclass(frozen=True, slots=True)
class Outcome:
    """What the rounds have made of a task. This is part of the stored format."""

    decision: str
    grant: Grant | None = None
    progress: Progress | None = None
    rejection: Rejection | None = None
    deferral: Deferral | None = None
    created_ms: float | None = None
    """Of a deferred task: when its deadline began to count, at the first deferral if not before."""
    local: LocalRun | None = None
    """In place of a grant and its progress: no report can slow a task on its own UE."""


class Entry(NamedTuple):
    """A task in a pool. It is open until the clock reaches `ends_ms`."""

    number: int
    """Its place in the order of arrival."""
    task: Task
    state: TaskState = "pending"
    ends_ms: float = math.inf
    outcome: Outcome | None = None

    @property
    def waiting(self) -> Task:
        """A pending task as the next round sees it. Being deferred does not renew its deadline."""
        if self.outcome is None:
            return self.task
        return self.task.model_copy(update={"created_ms": self.outcome.created_ms})

    def state_at(self, now_ms: float) -> TaskState:
        return "done" if self.state == "running" and self.ends_ms <= now_ms else self.state

    def becoming(self, state: TaskState, ends_ms: float, outcome: Outcome | None) -> "Entry":
        return Entry(self.number, self.task, state, ends_ms, outcome)


class Run(NamedTuple):
    """A running task that was offloaded, with the parts that only such a task has."""

    entry: Entry
    decision: str
    grant: Grant
    progress: Progress

    def with_progress(self, progress: Progress) -> Entry:
        outcome = Outcome(self.decision, self.grant, progress)
        return self.entry.becoming("running", progress.ends_ms, outcome)


@dataclass(frozen=True)
class Round:
    """A decision, with what it takes to replay and to deliver it."""

    decision: Decision
    decision_json: bytes
    scenario_json: bytes
    audience: Audience
    late_ms: float = 0.0
    """On the wall clock: how long after its `effective_ms` it was ready."""
    began_ms: float = 0.0
    """When work on this plan began: after the decision's `now_ms`, if it is the second plan."""


@dataclass(frozen=True, kw_only=True)
class Change:
    """Everything that one operation does to a pool. It is stored whole or not at all."""

    now_ms: float
    config: PoolConfig | None = None
    heard: Sequence[Heard] = ()
    forgotten: Sequence[Pair] = ()
    added: Sequence[Entry] = ()
    changed: Sequence[Entry] = ()
    round: Round | None = None
    digest: bytes = b""
    """Of the report, to recognise it if it is sent again."""
    round_error: str | None = None
    """Why an automatic round has failed."""

    @property
    def unheard(self) -> set[int]:
        """The numbers of the tasks that its round rejects as `no_csi`."""
        rejected = self.round.decision.rejected if self.round else ()
        if not (names := {r.task for r in rejected if r.reason == "no_csi"}):
            return set()
        return {e.number for e in (*self.added, *self.changed) if e.task.id in names}

    @property
    def arrivals(self) -> list[Arrival]:
        """Those of the added tasks that the pool remembers."""
        return [arrival(e.number, e.task, self.now_ms) for e in self.added[-KEPT_ARRIVALS:]]

    def then(self, played: "Change") -> "Change":
        """These reports and the round that follows at the same instant, with each task once."""
        latest = {entry.number: entry for entry in (*self.changed, *played.changed)}
        added = [latest.pop(entry.number, entry) for entry in self.added]
        return replace(self, added=added, changed=list(latest.values()), round=played.round)


@dataclass(kw_only=True)
class Pool:
    """The present of a pool. Its history is in the store only."""

    config: PoolConfig
    now_ms: float = 0.0
    """When it last changed."""
    decided_ms: float = 0.0
    last_task: int = 0
    last_decision: int = 0
    decisions_before: int = 0
    """The last number that a deleted pool of the same id has used. This one counts on from it."""
    channels: dict[Pair, Heard] = field(default_factory=dict)
    """Oldest report first."""
    channel_bytes: int = 0
    tasks: dict[str, Entry] = field(default_factory=dict)
    """Those that were open at `now_ms`, in order of arrival."""
    arrivals: deque[Arrival] = field(default_factory=lambda: deque(maxlen=KEPT_ARRIVALS))
    """The latest, oldest first, whatever became of them."""
    gaps_ms: tuple[float, ...] = ()
    """Between the latest rounds, oldest first."""
    last_named: LastNamed = field(default_factory=LastNamed)
    digests: bytes = field(default=b"", compare=False)
    """Of its latest reports with a `now_ms`, end to end."""
    round_error: str | None = None

    def round_error_after(self, change: Change) -> str | None:
        return None if change.round or change.config else change.round_error or self.round_error

    def gaps_with_round(self, now_ms: float) -> tuple[float, ...]:
        """What `gaps_ms` is after a round at this time. Rounds at one instant count as one."""
        if self.last_decision == self.decisions_before or now_ms == self.decided_ms:
            return self.gaps_ms
        return (*self.gaps_ms, now_ms - self.decided_ms)[-KEPT_GAPS:]

    def pending(self) -> Iterator[Entry]:
        return (entry for entry in self.tasks.values() if entry.state == "pending")

    def running(self, now_ms: float) -> list[Run]:
        return [
            Run(entry, outcome.decision, outcome.grant, outcome.progress)
            for entry in self.tasks.values()
            if (outcome := entry.outcome) and outcome.grant and outcome.progress
            if entry.ends_ms > now_ms
        ]

    def after(self, change: Change) -> "Pool":
        """A copy with the change applied, for a round to see reports that are not stored yet."""
        draft = replace(self, channels=self.channels.copy(), arrivals=self.arrivals.copy())
        draft.apply(change)
        return draft

    def apply(self, change: Change) -> None:
        self.now_ms = change.now_ms
        self.config = change.config or self.config
        for pair in change.forgotten:
            self.channel_bytes -= self.channels.pop(pair).size
        for heard in change.heard:
            old = self.channels.pop(heard.pair, None)
            self.channels[heard.pair] = heard
            self.channel_bytes += heard.size - (old.size if old else 0)
        tasks = self.tasks | {entry.task.id: entry for entry in (*change.added, *change.changed)}
        self.tasks = {id_: e for id_, e in tasks.items() if e.ends_ms > change.now_ms}
        self.last_task += len(change.added)
        self.arrivals.extend(change.arrivals)
        self.digests = with_digest(self.digests, change.digest)
        self.round_error = self.round_error_after(change)
        if unheard := change.unheard:
            known = (
                a._replace(needs_node=False) if a.number in unheard else a for a in self.arrivals
            )
            self.arrivals = deque(known, KEPT_ARRIVALS)
        if played := change.round:
            self.gaps_ms = self.gaps_with_round(change.now_ms)
            self.last_decision += 1
            self.last_named = self.last_named.after(
                self.last_decision, played.decision, played.audience
            )
            self.decided_ms = change.now_ms
