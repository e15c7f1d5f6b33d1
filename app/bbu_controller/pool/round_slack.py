"""The slack of each task in a round that has a reliability target. `slack` has the model."""

import math
from collections import defaultdict
from collections.abc import Mapping

from bbu_controller.pool import slack
from bbu_controller.pool.progress import Progress
from bbu_controller.pool.slack import LOST_BLOCKS_MS, Job
from bbu_controller.pool.state import Entry, Pool, Run
from bbu_controller.schemas import ExecutingTask, Node
from bbu_controller.schemas.base import assemble
from bbu_controller.schemas.limits import MAX_PLANNED_CYCLES, MIN_AMOUNT
from bbu_controller.schemas.over_time import Slack
from bbu_controller.schemas.topology import topology_of

_ROUNDS_TO_RECOVER = 3
"""With more rounds left than this, an upload that no grant can finish is given a slower one."""
_MAX_UPLOAD_SHARE = 0.5
"""A node counts on an upload ending within this share of its time: the solver can shorten it."""


class RoundSlack:
    """The slack of one round. Times count from `effective_ms`, unless they say otherwise."""

    def __init__(
        self, pool: Pool, reliability: float, effective_ms: float, next_round_ms: float
    ) -> None:
        self._pool, self._reliability = pool, reliability
        self._effective_ms, self._next_round_ms = effective_ms, next_round_ms

    def of_new_task(self, entry: Entry, left_ms: float, level: float) -> Slack:
        """Return the slack of a new task that has `left_ms` until its deadline."""
        task, cpu_hz = entry.task, slack.typical_cpu_hz(self._pool.config.network)
        # Nobody can speed up a run on the UE, so there the whole limit is planned.
        next_round_ms = math.inf if task.local else self._next_round_ms
        job = self._workload(entry, 0.0).job(0.0, max(left_ms, 0.0), next_round_ms, cpu_hz)
        if not task.local:
            job = slack.admissible(job, self._pool.learned.kind(task.kind), cpu_hz)
        job = job._replace(gap_ms=job.gap_ms + LOST_BLOCKS_MS)
        return self._slack(task.id, task.bits, job, level)

    def of_running(
        self,
        uploads: list[tuple[Run, Progress]],
        executing: list[tuple[Run, ExecutingTask]],
        levels: Mapping[str, float],
    ) -> list[Slack]:
        """Return the slack of the accepted tasks, as far as their nodes have time for it.

        `levels` holds the tasks that are to get less, by the scale of `Job.at_level`.
        """
        nodes = topology_of(self._pool.config.network).nodes
        on_node: dict[str, dict[str, Job]] = defaultdict(dict)
        for run, progress in uploads:
            path_ms = progress.schedule.outward_ms
            due_ms = progress.left_ms - progress.schedule.return_ms
            max_upload_ms = _MAX_UPLOAD_SHARE * max(due_ms - path_ms, 0.0)
            arrives_ms = path_ms + min(progress.upload_ms, max_upload_ms)
            job = self._job(run, nodes[run.grant.node], 0.0, arrives_ms, due_ms)
            on_node[run.grant.node][run.grant.task] = job
        for run, left in executing:
            if run.progress.tracking:
                done = run.progress.done_cycles(self._effective_ms)
            else:  # It was planned without a target so far, and nothing is reported of it.
                done = max(run.entry.task.cycles - left.cycles, 0.0)
            job = self._job(run, nodes[left.node], done, left.from_ms, left.to_ms)
            on_node[left.node][left.task] = job

        bits, found = {run.grant.task: progress.bits for run, progress in uploads}, []
        for name, jobs in on_node.items():
            fitted = slack.fitted(list(jobs.values()), nodes[name])
            for task, job in zip(jobs, fitted, strict=True):
                found.append(self._slack(task, bits.get(task), job, levels.get(task, 1.0)))
        return found

    def _job(self, run: Run, node: Node, done: float, release_ms: float, due_ms: float) -> Job:
        workload = self._workload(run.entry, done)
        return workload.job(release_ms, due_ms, self._next_round_ms, node.task_cpu_hz)

    def _workload(self, entry: Entry, done: float) -> slack.Workload:
        kind = self._pool.learned.kind(entry.task.kind)
        return slack.workload(kind, self._reliability, entry.task.cycles, done)

    def _slack(self, task: str, bits: float | None, job: Job, level: float) -> Slack:
        share = slack.upload_share(job.due_ms, self._next_round_ms)
        if bits and level < 0 and job.due_ms > _ROUNDS_TO_RECOVER * self._next_round_ms:
            bits, level = max(bits * (1 + level), MIN_AMOUNT), 0.0  # Its fade may yet pass.
        elif bits:
            bits /= 1 - (1 - share) * max(level, 0.0)
        job = job if level == 1 else job.at_level(level)
        cycles = min(job.cycles, MAX_PLANNED_CYCLES)
        return assemble(Slack, task=task, cycles=cycles, bits=bits, gap_ms=job.gap_ms)
