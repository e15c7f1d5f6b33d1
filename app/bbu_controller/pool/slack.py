"""The slack with which a round plans each task, so that promises hold as often as is asked.

A task's remaining cycles are uncertain. Its *limit* is the quantile that the reliability asks for.
Running at the speed that the limit needs would be costly, since energy grows with the square of the
speed, and would fill the nodes with work that mostly never comes. So a plan holds only the *head*,
about one deviation above the mean, and ends it early by a gap in which the node could run the
rest at full speed. Gaps take no capacity, so the tasks of a node share one reserve.

Each round plans again from the cycles that are done, so a task that overruns gets ever faster, as
with PACE (Lorch and Smith, 2001). No round can help in a gap that begins before the next one, so
that part of the gap becomes steps.
"""

import math
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from bbu_controller.pool.learning import NORMAL, Kind, Learned
from bbu_controller.schemas import Network, Node
from bbu_controller.schemas.limits import MIN_AMOUNT
from bbu_controller.schemas.topology import per_network

HEAD_SHARE = 0.3
"""The head lies this share of the limit's deviations above the mean: 0.85 at a target of 0.995."""
UPLOAD_SHARE = 0.9
"""An upload with slack is taken to get at most this share of its granted rate."""
MIN_LEVEL = 0.3
"""A task is accepted with no less than this share of its slack."""
LOST_BLOCKS_MS = 0.5
"""A new upload is given this much time for lost blocks: one slot of 5G NR at 30 kHz."""

_FADED_ROUNDS, _MIN_UPLOAD_SHARE = 1.0, 0.4
"""An upload is planned as if it lost so many rounds to a fade, but got this share of its rate."""
_TRANSPORT_SHARE = 0.45
"""A new task's slack should leave this share of its time for the upload and the path."""
_MIN_EXTRA = 0.05
"""A task that has passed its limit is planned for at least this share of its cycles more."""
_USABLE = 0.999
"""Jobs are fitted into this share of a node, so that the solver's own reserves fit too."""
_MIN_TAIL = 1e-12
"""No tail probability counts as less than this, so that its quantile is finite."""
_BISECTIONS = 6
"""A level is found to within 2/2⁶, which is about 3% of the slack."""


class Job(NamedTuple):
    """A task as its node sees it. Times count from when the round takes effect."""

    release_ms: float
    due_ms: float
    likely_cycles: float
    """The median of its remaining cycles."""
    cycles: float
    """The cycles that are planned."""
    gap_ms: float
    """The time before `due_ms` at which those must be done."""

    @classmethod
    def certain(cls, release_ms: float, due_ms: float, cycles: float) -> "Job":
        """Return the job of a task that is planned with no slack."""
        return cls(release_ms, due_ms, cycles, cycles, 0.0)

    def at_level(self, level: float) -> "Job":
        """Return the job with all its slack at 1, with none at 0, and with no cycles at −1."""
        likely = min(self.likely_cycles, self.cycles)
        cycles = likely + level * (self.cycles - likely if level > 0 else likely)
        return self._replace(cycles=max(cycles, MIN_AMOUNT), gap_ms=max(level, 0) * self.gap_ms)


class Workload(NamedTuple):
    """The cycles that a task may still need."""

    likely: float
    """The median."""
    head: float
    """The part that gets CPU steps."""
    limit: float
    """The quantile that must end by the deadline."""

    def job(self, release_ms: float, due_ms: float, next_round_ms: float, cpu_hz: float) -> Job:
        """Return the job for a node that gives one task at most this speed."""
        per_ms = cpu_hz / 1e3
        gap_ms = (self.limit - self.head) / per_ms if per_ms else 0.0
        # The head keeps at least the time in which it would run at the speed of the gap.
        gap_ms = min(gap_ms, (due_ms - release_ms) * (1 - self.head / self.limit))
        cycles = self.head
        if gap_ms > (steerable_ms := max(due_ms - next_round_ms, 0.0)):
            cycles += (self.limit - self.head) * (1 - steerable_ms / gap_ms)
            gap_ms = steerable_ms
        return Job(release_ms, due_ms, self.likely, cycles, max(gap_ms, 0.0))


def workload(kind: Kind, reliability: float, declared: float, done: float = 0.0) -> Workload:
    """Return the cycles that are left of a task which has run so many and has not ended."""
    limit, survival = kind.deviations(reliability), 1.0
    if done / declared:
        survival = NORMAL.cdf((kind.mean - math.log(done / declared)) / kind.spread)

    def left(tail: float) -> float:
        deviations = -NORMAL.inv_cdf(max(tail, _MIN_TAIL))
        return max(declared * kind.ratio(deviations) - done, _MIN_EXTRA * done)

    head, most = left(survival * NORMAL.cdf(-HEAD_SHARE * limit)), left(NORMAL.cdf(-limit))
    return Workload(left(survival / 2), min(head, most), most)


def upload_share(left_ms: float, next_round_ms: float) -> float:
    """Return the share of its granted rate that an upload is planned to get.

    Later rounds make up for a fade, so the fewer of them there are, the less it may count on.
    """
    rounds = max(left_ms, MIN_AMOUNT) / max(next_round_ms, MIN_AMOUNT)
    return max(UPLOAD_SHARE * rounds / (rounds + _FADED_ROUNDS), _MIN_UPLOAD_SHARE)


def min_level(kind: Kind) -> float:
    """Return the least slack of an accepted task. It rises while its kind misses too often."""
    return min(MIN_LEVEL + max(kind.correction, 0.0), 1.0)


def admissible(job: Job, kind: Kind, cpu_hz: float) -> Job:
    """Return a new task's job, with less slack where all of it would leave the task no node."""
    alone = job._replace(release_ms=_TRANSPORT_SHARE * job.due_ms)
    return job.at_level(max(_highest_level([alone], cpu_hz), min_level(kind)))


def fitted(jobs: Sequence[Job], node: Node) -> list[Job]:
    """Return a node's jobs with as much of their slack as it has time for.

    A task that is given up is a sure miss, so if need be all get less than they are likely to need.
    """
    jobs = [job.at_level(_highest_level([job], node.task_cpu_hz)) for job in jobs]
    level = _highest_level(jobs, node.cpu_hz)
    return jobs if level == 1 else [job.at_level(level) for job in jobs]


def fitted_beside(job: Job, others: Sequence[Job], node: Node) -> Job:
    """Return a job with as many of its cycles as the node's other jobs leave time for."""
    alone = _highest_level([job], node.task_cpu_hz)
    return job.at_level(min(alone, _highest_level([job], node.cpu_hz, others)))


def _highest_level(jobs: Sequence[Job], cpu_hz: float, others: Sequence[Job] = ()) -> float:
    """Return the highest level of `Job.at_level` at which the jobs fit beside the others."""
    if _fit([*jobs, *others], cpu_hz):
        return 1.0
    low, high = -1.0, 1.0
    for _ in range(_BISECTIONS):
        level = (low + high) / 2
        fits = _fit([*[job.at_level(level) for job in jobs], *others], cpu_hz)
        low, high = (level, high) if fits else (low, level)
    return low


def _fit(jobs: Sequence[Job], cpu_hz: float) -> bool:
    """Return whether no interval holds more work than the node can do: EDF's demand test."""
    per_ms = _USABLE * cpu_hz / 1e3
    by_end = sorted((job.due_ms - job.gap_ms, job.release_ms, job.cycles) for job in jobs)
    for start_ms in {job.release_ms for job in jobs}:
        cycles = 0.0
        for end_ms, release_ms, own in by_end:
            if release_ms >= start_ms and (cycles := cycles + own) > per_ms * (end_ms - start_ms):
                return False
    return True


def margin_db(learned: Learned, network: Network) -> float:
    """Return a round's SINR margin: the median of the RRHs', which no single one can move far."""
    return median([learned.margin_db(rrh.id) for rrh in network.rrhs])


@per_network
def typical_cpu_hz(network: Network) -> float:
    """Return the speed on which a task's gap counts until it has a node."""
    speeds = [node.task_cpu_hz for node in network.nodes if node.cpu_hz]
    return median(speeds) if speeds else 0.0
