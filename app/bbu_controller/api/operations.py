"""What the routes do, each as one blocking call: read the pool, think, commit."""

import hashlib
import json
import logging
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from pydantic_core import to_json

from bbu_controller import deciding
from bbu_controller.api import path_ids
from bbu_controller.api.access import ADMIN, guard_clock, guard_ues
from bbu_controller.api.metrics import Metrics
from bbu_controller.api.readiness import Warmth
from bbu_controller.errors import BbuError, ConflictError, NotFoundError
from bbu_controller.pool import clock, reports, rounds
from bbu_controller.pool.control_delay import RoundTimes
from bbu_controller.pool.method_limits import require_support
from bbu_controller.pool.state import Change, Entry, Pool, Run
from bbu_controller.pool.status import receipt, task_status
from bbu_controller.schemas import Decision, Scenario
from bbu_controller.schemas.pool import (
    CapacityReport,
    CsiReport,
    PoolConfig,
    RoundRequest,
    TasksReport,
)
from bbu_controller.schemas.pool_status import Receipt, TaskStatus
from bbu_controller.settings import Role, Settings
from bbu_controller.store.edit import Edit
from bbu_controller.store.errors import no_such_task
from bbu_controller.store.store import Store

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Operations:
    settings: Settings
    store: Store
    metrics: Metrics
    warmth: Warmth
    announce: Callable[[int], None]
    """Told the key of a pool that has stored a decision."""
    _round_times: dict[str, RoundTimes] = field(default_factory=lambda: defaultdict(RoundTimes))

    def limited(self, scenario: Scenario) -> Scenario:
        """The scenario with a time limit no longer than the service's own, once it can solve."""
        self.warmth.wait()
        most_ms = float(self.settings.max_solve_ms)
        limit = {"time_limit_ms": min(scenario.options.time_limit_ms or most_ms, most_ms)}
        return scenario.model_copy(update={"options": scenario.options.model_copy(update=limit)})

    def decide(self, scenario: Scenario) -> Decision:
        decision = deciding.decide(self.limited(scenario))
        self.metrics.count_solve(decision)
        return decision

    def put_pool(self, pool_id: str, config: PoolConfig) -> bool:
        """Return whether the pool is new."""
        require_support(config)
        while True:  # Another replica may create or delete it in between.
            with suppress(NotFoundError), self.store.edit(pool_id) as edit:
                path_ids.check_network(config.network, edit.pool.config.network)
                edit.commit(reports.configure(edit.pool, config))
                return False
            path_ids.check_pool(pool_id)
            path_ids.check_network(config.network, None)
            if self.store.create(pool_id, config, self.settings.max_pools):
                return True

    def delete_pool(self, pool_id: str) -> None:
        self.store.delete(pool_id)
        self.metrics.forget(pool_id)
        self._round_times.pop(pool_id, None)

    def report_csi(self, pool_id: str, rrh: str, report: CsiReport, role: Role = ADMIN) -> Receipt:
        def is_slowed_here(run: Run) -> bool:
            return run.grant.rrh == rrh and run.progress.rate_bps < run.grant.rate_bps

        with self.store.edit(pool_id) as edit:
            guard_clock(role, edit.pool, report.now_ms)
            change = reports.report_csi(edit.pool, rrh, report, self.settings.max_csi_bytes)
            edit.commit(change)
            return receipt(edit.pool, change, is_slowed_here)

    def report_capacity(
        self, pool_id: str, node: str, report: CapacityReport, role: Role = ADMIN
    ) -> Receipt:
        with self.store.edit(pool_id) as edit:
            guard_clock(role, edit.pool, report.now_ms)
            edit.commit(change := reports.report_capacity(edit.pool, node, report))
            return receipt(edit.pool, change, lambda run: run.grant.node == node)

    def report_tasks(
        self, pool_id: str, rrh: str, report: TasksReport, role: Role = ADMIN
    ) -> Receipt:
        with self.store.edit(pool_id) as edit:
            guard_clock(role, edit.pool, report.now_ms)
            known = edit.find_tasks([task.id for task in report.tasks])
            if len(known) < len(report.tasks):  # A repeat stays harmless after a handover.
                guard_ues(role, edit.pool, rrh, report.tasks)
            path_ids.check_tasks(report.tasks, known)
            most = self.settings.max_open_tasks
            if change := reports.report_tasks(edit.pool, rrh, report, known, most):
                edit.commit(change)
            return Receipt(now_ms=edit.pool.now_ms, at_risk=[])

    def end_task(
        self,
        pool_id: str,
        task_id: str,
        allow: Callable[[TaskStatus], None],
        end: Callable[[Pool, Entry], Change | None],
    ) -> TaskStatus:
        """Complete or cancel a task, unless `allow` raises at the sight of it."""
        with self.store.edit(pool_id) as edit:
            entry = edit.pool.tasks.get(task_id) or edit.find_tasks([task_id]).get(task_id)
            if entry is None:
                raise no_such_task(task_id)
            allow(task_status(entry, edit.pool.now_ms))
            if change := end(edit.pool, entry):
                edit.commit(change)
                entry = change.changed[0] if change.changed else entry
            return task_status(entry, clock.advance(edit.pool, None))

    def offload(self, pool_id: str, request: RoundRequest, idempotency_key: str | None) -> bytes:
        """Return the decision's JSON."""
        self.warmth.wait()  # Before the round reads its clock.
        with self.store.edit(pool_id) as edit:
            if idempotency_key and not request.dry_run:
                asked, answer = edit.find_answer(idempotency_key) or (None, None)
                if asked and answer:
                    if _gist(json.loads(asked)) != _gist(json.loads(_record(request))):
                        raise ConflictError("This Idempotency-Key came with another body before.")
                    return answer
            return self._play(pool_id, edit, request, idempotency_key)

    def offload_if_due(self, pool_id: str) -> None:
        try:
            self.warmth.wait()
            with self.store.edit(pool_id) as edit:
                if rounds.is_due(edit.pool):
                    self._play(pool_id, edit, RoundRequest(), None)
        except NotFoundError:
            return  # It has just been deleted.
        except Exception as error:
            self._note_failure(pool_id, error)
            raise

    def _note_failure(self, pool_id: str, error: Exception) -> None:
        """Nobody waits for an automatic round's answer, so its error goes into the status."""
        self.metrics.count_failed_round(pool_id)
        cause = error.detail if isinstance(error, BbuError) else "An internal error; see the log."
        with suppress(BbuError), self.store.edit(pool_id) as edit:
            if edit.pool.round_error != cause:
                edit.commit(Change(now_ms=edit.pool.now_ms, round_error=cause))

    def _play(self, pool_id: str, edit: Edit, request: RoundRequest, key: str | None) -> bytes:
        reported, times = None, self._round_times[pool_id]
        if request.has_reports:
            known = edit.find_tasks([task.id for task in request.tasks or ()])
            path_ids.check_tasks(request.tasks or (), known)
            limits = self.settings.max_csi_bytes, self.settings.max_open_tasks
            reported = reports.report_with_round(edit.pool, request, known, *limits)
        played, change = rounds.play(edit.pool, request, self.decide, reported, times.allowance_ms)
        if request.dry_run:
            return played.decision_json
        edit.commit(change, _record(request) if key else b"{}", key)
        self.announce(edit.key)
        self.metrics.count_round(pool_id, played.decision, is_late=played.late_ms > 0)
        if edit.pool.config.clock == "wall":
            times.add(clock.read("wall", played.began_ms) - played.began_ms)
        if played.late_ms:
            fields = {"pool": pool_id, "decision": played.decision.id, "late_ms": played.late_ms}
            log.warning("late round", extra={"fields": fields})
        return played.decision_json


def _record(request: RoundRequest) -> bytes:
    """What is kept to recognise a repeated request. A digest stands in for its reports."""
    record = request.model_dump(exclude_unset=True, exclude={"csi", "tasks", "capacity"})
    if request.has_reports:
        reported = to_json([request.csi or [], request.tasks or [], request.capacity or []])
        record["reports"] = hashlib.sha256(reported).hexdigest()
    return to_json(record)


def _gist(record: dict[str, Any]) -> tuple[object, ...]:
    """What the records of two requests for the same round share."""
    return record.get("now_ms"), record.get("options", {}), record.get("reports")
