"""Prometheus metrics. Each replica counts what it has done itself."""

import threading
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

import prometheus_client as prometheus
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from bbu_controller.api.executors import Executor
from bbu_controller.api.memory import Budget
from bbu_controller.schemas import Decision, Resource

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


@dataclass
class _Tally:
    rounds: int = 0
    late_rounds: int = 0
    failed_rounds: int = 0
    outcomes: Counter[str] = field(default_factory=Counter)
    reasons: Counter[str] = field(default_factory=Counter)
    resources: Sequence[Resource] = ()


class Metrics(Collector):
    """A round only adds to its pool's tally. Series are made from that when they are scraped."""

    def __init__(self, executors: Mapping[str, Executor], bodies: Budget) -> None:
        self._executors, self._bodies = executors, bodies
        self._pools: dict[str, _Tally] = defaultdict(_Tally)
        self._lock = threading.Lock()
        self._registry = prometheus.CollectorRegistry()
        timer = partial(prometheus.Histogram, buckets=_SECONDS, registry=self._registry)
        solves = timer(
            "bbu_solve_seconds", "Time from parsed input to verified decision.", ["method"]
        )
        requests = timer(
            "bbu_request_seconds", "Time to answer a request.", ["operation", "status"]
        )
        self._solves_of, self._requests_of = cache(solves.labels), cache(requests.labels)
        prometheus.ProcessCollector(registry=self._registry)
        self._registry.register(self)

    def count_request(self, operation: str, status: int, seconds: float) -> None:
        self._requests_of(operation, status).observe(seconds)

    def count_solve(self, decision: Decision) -> None:
        self._solves_of(decision.method).observe(decision.summary.solve_ms / 1e3)

    def count_round(self, pool_id: str, decision: Decision, *, is_late: bool) -> None:
        with self._lock:
            tally = self._pools[pool_id]
            tally.rounds += 1
            tally.late_rounds += is_late
            for outcome in ("accepted", "local", "rejected", "broken", "deferred"):
                if (tasks := getattr(decision, outcome)) is not None:
                    tally.outcomes[outcome] += len(tasks)
            for rejection in decision.rejected:
                tally.reasons[rejection.reason] += 1
            tally.resources = decision.resources

    def count_failed_round(self, pool_id: str) -> None:
        with self._lock:
            self._pools[pool_id].failed_rounds += 1

    def forget(self, pool_id: str) -> None:
        with self._lock:
            self._pools.pop(pool_id, None)

    def exposition(self) -> bytes:
        return prometheus.generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        jobs = GaugeMetricFamily("bbu_jobs", "Jobs that run or wait.", labels=["lane"])
        counter = partial(CounterMetricFamily, labels=["pool"])
        rounds = counter("bbu_rounds", "Decisions stored.")
        late = counter("bbu_late_rounds", "Decisions ready only after their effective_ms.")
        failed = counter("bbu_failed_rounds", "Automatic rounds that ended in an error.")
        tasks = counter("bbu_tasks", "Tasks decided.", labels=["pool", "outcome"])
        rejections = counter("bbu_rejections", "Tasks rejected.", labels=["pool", "reason"])
        gauge = partial(GaugeMetricFamily, labels=["pool", "kind", "id"])
        used = gauge("bbu_resource_used", "Load after the last round, in Hz or bit/s.")
        capacity = gauge("bbu_resource_capacity", "Capacity at the last round, in Hz or bit/s.")
        yield GaugeMetricFamily(
            "bbu_body_memory_bytes", "Counted for the requests under way.", self._bodies.used
        )
        for name, executor in self._executors.items():
            jobs.add_metric([name], executor.jobs)
        with self._lock:
            for pool_id, tally in self._pools.items():
                rounds.add_metric([pool_id], tally.rounds)
                late.add_metric([pool_id], tally.late_rounds)
                failed.add_metric([pool_id], tally.failed_rounds)
                for outcome, count in tally.outcomes.items():
                    tasks.add_metric([pool_id, outcome], count)
                for reason, count in tally.reasons.items():
                    rejections.add_metric([pool_id, reason], count)
                for resource in tally.resources:
                    used.add_metric([pool_id, resource.kind, resource.id], resource.used)
                    capacity.add_metric([pool_id, resource.kind, resource.id], resource.capacity)
        yield from (jobs, rounds, late, failed, tasks, rejections, used, capacity)
