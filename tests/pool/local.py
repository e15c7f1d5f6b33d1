"""A pool in this process, on a real store, spoken to in JSON."""

import json

from bbu_controller.api.service import Service
from bbu_controller.pool import reports
from bbu_controller.schemas import validate
from bbu_controller.schemas.pool import (
    CapacityReport,
    CsiReport,
    PoolConfig,
    ProgressReport,
    RoundRequest,
    TasksReport,
)
from bbu_controller.settings import Role, Settings
from tests.pool.examples import channel, network, task


class Local:
    def __init__(self, database, name="pool", **settings):
        self.database, self.name, self.settings = database, name, Settings(**settings)
        self.restart()

    def restart(self):
        """Forget all that is not in the database."""
        service = Service(self.settings, self.database)
        service.readiness.warm_up()
        self.do, self.reader = service.do, service.reader

    def put(self, **config):
        config = {"network": network(), "clock": "simulated"} | config
        self.do.put_pool(self.name, validate(config, PoolConfig))
        return self

    def csi(self, csi, rrh="rrh-1", **body):
        return self.do.report_csi(self.name, rrh, validate({"csi": csi} | body, CsiReport))

    def tasks(self, tasks, rrh="rrh-1", **body):
        return self.do.report_tasks(self.name, rrh, validate({"tasks": tasks} | body, TasksReport))

    def submit(self, *numbers, **fields):
        """Report a channel and a task for each of these UEs."""
        self.csi([channel(n) for n in numbers])
        self.tasks([task(n, **fields) for n in numbers])

    def capacity(self, node, cpu_hz, **body):
        report = validate({"cpu_hz": cpu_hz} | body, CapacityReport)
        return self.do.report_capacity(self.name, node, report)

    def progress(self, *entries, rrh="rrh-1", node=None, **body):
        report = validate({"progress": list(entries)} | body, ProgressReport)
        reporter = Role("node", node) if node else Role("rrh", rrh)
        return self.do.report_progress(self.name, reporter, report)

    def offload(self, key=None, only_journal=False, **body):
        request = validate(body, RoundRequest)
        return json.loads(self.do.offload(self.name, request, key, only_journal=only_journal))

    def complete(self, task_id, now_ms=None):
        return self._end(task_id, lambda pool, entry: reports.complete(pool, entry, now_ms))

    def cancel(self, task_id):
        return self._end(task_id, reports.cancel)

    def status(self, task_id):
        return self.reader.task(self.name, task_id)

    def listed(self, state=None):
        return self.reader.tasks(self.name, state, None, 1000).items

    def _end(self, task_id, end):
        return self.do.end_task(self.name, task_id, lambda status: None, end)
