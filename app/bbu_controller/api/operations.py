"""The work of the routes, each as one blocking call that reads the pool and commits a change."""

import hashlib
import json
import logging
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from pydantic_core import to_json

from bbu_controller import deciding, time_budget
from bbu_controller.api import path_ids
from bbu_controller.api.access import ADMIN, guard_clock, guard_ues
from bbu_controller.api.brief_jobs import BriefJobs
from bbu_controller.api.metrics import Metrics
from bbu_controller.api.readiness import Readiness
from bbu_controller.errors import BbuError, ConflictError, NotFoundError
from bbu_controller.pool import clock, reports, rounds
from bbu_controller.pool.control_delay import RoundTimes
from bbu_controller.pool.method_limits import require_support
from bbu_controller.pool.solve_budget import SolveBudget
from bbu_controller.pool.state import Change, Entry, Pool, Run
from bbu_controller.pool.status import receipt, task_status
from bbu_controller.schemas import Decision, Scenario
from bbu_controller.schemas.pool import (
    CapacityReport,
    CsiReport,
    PoolConfig,
    ProgressReport,
    RoundRequest,
    TasksReport,
)
from bbu_controller.schemas.pool_status import Receipt, TaskStatus
from bbu_controller.settings import Role, Settings
from bbu_controller.store import journal
from bbu_controller.store.edit import Edit
from bbu_controller.store.errors import no_such_task
from bbu_controller.store.store import Store

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Operations:
    """The operations on pools. The caller runs those of one pool one at a time."""

    settings: Settings
    store: Store
    metrics: Metrics
    readiness: Readiness
    brief_jobs: BriefJobs
    announce: Callable[[int], None]
    """This function is told the key of a pool that has stored a decision."""
    set_interval: Callable[[str, float | None], None]
    """This function is told how often a pool needs an automatic round, whenever it was held."""
    journaled: dict[str, tuple[bytes, journal.Answered] | None] = field(default_factory=dict)
    """The pools whose tables lack a round, each with its record and plan if it was planned here."""
    _round_times: dict[str, RoundTimes] = field(default_factory=lambda: defaultdict(RoundTimes))

    def limited(self, scenario: Scenario, budget: SolveBudget | None = None) -> Scenario:
        """Return the scenario within the service's own time limit, once the solver is ready."""
        self.readiness.wait()
        max_ms = min(float(self.settings.max_solve_ms), budget.left_ms if budget else math.inf)
        limit = {"time_limit_ms": min(scenario.options.time_limit_ms or max_ms, max_ms)}
        return scenario.model_copy(update={"options": scenario.options.model_copy(update=limit)})

    def decide(self, scenario: Scenario, budget: SolveBudget | None = None) -> Decision:
        decision = deciding.decide(self.limited(scenario, budget))
        self.metrics.count_solve(decision)
        return decision

    def put_pool(self, pool_id: str, config: PoolConfig) -> bool:
        """Return whether the pool is new."""
        require_support(config)
        self.brief_jobs.forget(pool_id)
        while True:  # Another replica may create or delete it in between.
            with suppress(NotFoundError), self._edit(pool_id) as edit:
                path_ids.check_network(config.network, edit.pool.config.network)
                edit.commit(reports.configure(edit.pool, config))
                self.metrics.note_learned(pool_id, edit.pool)
                return False
            path_ids.check_pool(pool_id)
            path_ids.check_network(config.network, None)
            if self.store.create(pool_id, config, self.settings.max_pools):
                return True

    def delete_pool(self, pool_id: str) -> None:
        self.store.delete(pool_id)
        self.set_interval(pool_id, None)
        self.metrics.forget(pool_id)
        self._round_times.pop(pool_id, None)
        self.journaled.pop(pool_id, None)
        self.brief_jobs.forget(pool_id)

    def report_csi(self, pool_id: str, rrh: str, report: CsiReport, role: Role = ADMIN) -> Receipt:
        def is_slowed_here(run: Run) -> bool:
            return run.grant.rrh == rrh and run.progress.rate_bps < run.grant.rate_bps

        with self._edit(pool_id) as edit:
            guard_clock(role, edit.pool, report.now_ms)
            before = edit.pool.tasks
            edit.commit(reports.report_csi(edit.pool, rrh, report, self.settings.max_csi_bytes))
            return receipt(edit.pool, before, is_slowed_here)

    def report_capacity(
        self, pool_id: str, node: str, report: CapacityReport, role: Role = ADMIN
    ) -> Receipt:
        with self._edit(pool_id) as edit:
            guard_clock(role, edit.pool, report.now_ms)
            before = edit.pool.tasks
            edit.commit(reports.report_capacity(edit.pool, node, report))
            return receipt(edit.pool, before, lambda run: run.grant.node == node)

    def report_tasks(
        self, pool_id: str, rrh: str, report: TasksReport, role: Role = ADMIN
    ) -> Receipt:
        with self._edit(pool_id) as edit:
            guard_clock(role, edit.pool, report.now_ms)
            known = edit.find_tasks([task.id for task in report.tasks])
            if len(known) < len(report.tasks):  # A repeat stays harmless after a handover.
                guard_ues(role, edit.pool, rrh, report.tasks)
            path_ids.check_tasks(report.tasks, known)
            limit = self.settings.max_open_tasks
            if change := reports.report_tasks(edit.pool, rrh, report, known, limit):
                edit.commit(change)
            return Receipt(now_ms=edit.pool.now_ms, at_risk=[])

    def report_progress(
        self, pool_id: str, reporter: Role, report: ProgressReport, role: Role = ADMIN
    ) -> Receipt:
        named = {entry.task for entry in report.progress}
        with self._edit(pool_id) as edit:
            guard_clock(role, edit.pool, report.now_ms)
            known = edit.find_named(report)
            before = known | edit.pool.tasks
            edit.commit(
                reports.report_progress(edit.pool, reporter.kind, reporter.id or "", report, known)
            )
            self.metrics.note_learned(pool_id, edit.pool)
            return receipt(edit.pool, before, lambda run: run.grant.task in named)

    def end_task(
        self,
        pool_id: str,
        task_id: str,
        allow: Callable[[TaskStatus], None],
        end: Callable[[Pool, Entry], Change | None],
    ) -> TaskStatus:
        """Complete or cancel a task, unless `allow` raises at the sight of it."""
        with self._edit(pool_id) as edit:
            entry = edit.pool.tasks.get(task_id) or edit.find_tasks([task_id]).get(task_id)
            if entry is None:
                raise no_such_task(task_id)
            allow(task_status(entry, edit.pool.now_ms))
            if change := end(edit.pool, entry):
                edit.commit(change)
                entry = change.changed[0] if change.changed else entry
            return task_status(entry, clock.advance(edit.pool, None))

    def offload(
        self,
        pool_id: str,
        request: RoundRequest,
        idempotency_key: str | None,
        *,
        only_journal: bool = False,
    ) -> bytes:
        """Return the decision's JSON. With `only_journal`, call `catch_up` after the answer."""
        self.readiness.wait()  # Before the round reads its clock.
        with self._edit(pool_id) as edit:
            if idempotency_key and not request.dry_run:
                asked, answer = edit.find_answer(idempotency_key) or (None, None)
                if asked and answer:
                    if _round_identity(json.loads(asked)) != _round_identity(
                        json.loads(_record(request))
                    ):
                        raise ConflictError("This Idempotency-Key came with another body before.")
                    return answer
            return self._play(pool_id, edit, request, idempotency_key, only_journal=only_journal)

    def offload_if_due(self, pool_id: str) -> None:
        try:
            self.readiness.wait()
            with self._edit(pool_id) as edit:
                if rounds.is_due(edit.pool):
                    self._play(pool_id, edit, RoundRequest(), None)
        except NotFoundError:
            self.set_interval(pool_id, None)  # It has just been deleted.
        except Exception as error:
            self._note_failure(pool_id, error)
            raise

    def _note_failure(self, pool_id: str, error: Exception) -> None:
        """Put an automatic round's error into the status, since nobody waits for its answer."""
        self.metrics.count_failed_round(pool_id)
        cause = error.detail if isinstance(error, BbuError) else "An internal error; see the log."
        with suppress(BbuError), self._edit(pool_id) as edit:
            if edit.pool.round_error != cause:
                edit.commit(Change(now_ms=edit.pool.now_ms, round_error=cause))

    def catch_up(self, pool_id: str) -> None:
        """Write the rows of the round in a pool's journal, if there is one."""
        with suppress(NotFoundError), self._edit(pool_id):
            pass
        self.journaled.pop(pool_id, None)

    @contextmanager
    def _edit(self, pool_id: str) -> Iterator[Edit]:
        """Hold a pool whose tables lack nothing."""
        with self.store.edit(pool_id) as edit:
            if edit.journal:
                record, answered = self.journaled.get(pool_id) or (None, None)
                if answered is None or record != edit.journal:
                    answered = journal.from_record(edit.journal, edit, self.settings.max_csi_bytes)
                self._store(pool_id, edit, answered)
            try:
                yield edit
            finally:
                self.set_interval(pool_id, rounds.interval_while_busy_ms(edit.pool))

    def _play(
        self,
        pool_id: str,
        edit: Edit,
        request: RoundRequest,
        key: str | None,
        *,
        only_journal: bool = False,
    ) -> bytes:
        reported, times, started_s = None, self._round_times[pool_id], time.thread_time()
        self.brief_jobs.forget(pool_id)
        budget = SolveBudget(self.settings.max_round_ms)
        if request.has_reports:
            known = edit.find_named(request)
            path_ids.check_tasks(request.tasks or (), known)
            limits = self.settings.max_csi_bytes, self.settings.max_open_tasks
            reported = reports.report_with_round(edit.pool, request, known, *limits)
        decide = time_budget.repeatable(partial(self.decide, budget=budget))
        plan = rounds.plan(edit.pool, request, decide, reported, times.allowance_ms)
        if request.dry_run:
            return plan.decision_json
        answered = journal.Answered(plan, _record(request) if key else b"{}", key)
        if only_journal:
            edit.commit_journal(record := journal.to_record(answered, request))
            self.journaled[pool_id] = record, answered
        else:
            self._store(pool_id, edit, answered)
        config = edit.pool.config
        if config.clock == "wall":
            times.add(clock.read("wall", plan.began_ms) - plan.began_ms)
        self.brief_jobs.note_round(pool_id, config, request, time.thread_time() - started_s)
        return plan.decision_json

    def _store(self, pool_id: str, edit: Edit, answered: journal.Answered) -> None:
        plan = answered.plan
        edit.commit(rounds.conclude(plan), answered.request, answered.idempotency_key)
        self.journaled.pop(pool_id, None)
        self.announce(edit.key)
        self.metrics.count_round(pool_id, plan.decision, is_late=plan.late_ms > 0)
        self.metrics.note_learned(pool_id, edit.pool)
        if plan.late_ms:
            fields = {"pool": pool_id, "decision": plan.decision.id, "late_ms": plan.late_ms}
            log.warning("late round", extra={"fields": fields})


def _record(request: RoundRequest) -> bytes:
    """Return what is kept to recognise a duplicate request, with a digest for its reports."""
    record = request.model_dump(
        exclude_unset=True, exclude={"csi", "tasks", "capacity", "progress"}
    )
    if request.has_reports:
        reported = to_json([request.csi or [], request.tasks or [], request.capacity or []])
        reported += to_json(request.progress) if request.progress else b""
        record["reports"] = hashlib.sha256(reported).hexdigest()
    return to_json(record)


def _round_identity(record: dict[str, Any]) -> tuple[object, ...]:
    """Return what the records of two requests for the same round share."""
    return record.get("now_ms"), record.get("options", {}), record.get("reports")
