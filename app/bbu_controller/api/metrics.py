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
from bbu_controller.pool.learning import Learned
from bbu_controller.pool.state import Pool
from bbu_controller.pool.status import reliability
from bbu_controller.schemas import Decision, Resource
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.schemas.pool_status import Reliability

_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


@dataclass
class _Tally:
    rounds: int = 0
    late_rounds: int = 0
    failed_rounds: int = 0
    outcomes: Counter[str] = field(default_factory=Counter)
    reasons: Counter[str] = field(default_factory=Counter)
    resources: Sequence[Resource] = ()
    learned: tuple[PoolConfig, Learned] | None = None


class Metrics(Collector):
    """A round only adds to its pool's tally. Series are made from that when they are scraped."""

    def __init__(self, executors: Mapping[str, Executor], bodies: Budget) -> None:
        self._executors, self._bodies = executors, bodies
        self._pools: dict[str, _Tally] = defaultdict(_Tally)
        self._lock = threading.Lock()
        self._registry = prometheus.CollectorRegistry()
        timer = partial(prometheus.Histogram, buckets=_BUCKETS_S, registry=self._registry)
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

    def note_learned(self, pool_id: str, pool: Pool) -> None:
        with self._lock:
            self._pools[pool_id].learned = pool.config, pool.learned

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
            learned = {pool: tally.learned for pool, tally in self._pools.items() if tally.learned}
        yield from (jobs, rounds, late, failed, tasks, rejections, used, capacity)
        records = {
            pool: record for pool, known in learned.items() if (record := reliability(*known))
        }
        yield from _reliability_metrics(records)


def _reliability_metrics(records: Mapping[str, Reliability]) -> Iterator[Metric]:
    """Yield the pools' own records, as this replica last saw them. They outlast a restart."""
    promises = GaugeMetricFamily(
        "bbu_promises", "Promises that have ended.", labels=["pool", "outcome"]
    )
    gauge = partial(GaugeMetricFamily, labels=["pool"])
    target = gauge("bbu_reliability_target", "The share of promises that should be kept.")
    kept = gauge("bbu_reliability_recent", "The share of about the last 1,000 that were.")
    margin = gauge("bbu_learned_margin_db", "The SINR margin that rounds add.")
    silent = gauge("bbu_progress_missing", "1 while tasks run and no progress is reported.")
    ratios = GaugeMetricFamily(
        "bbu_learned_cycles_ratio", "True cycles per declared one.", labels=["pool", "kind", "at"]
    )
    for pool, record in records.items():
        promises.add_metric([pool, "kept"], record.kept)
        promises.add_metric([pool, "missed"], record.missed)
        silent.add_metric([pool], record.warning is not None)
        for family, value in (
            (target, record.target),
            (kept, record.recent_share_kept),
            (margin, record.margin_db),
        ):
            if value is not None:
                family.add_metric([pool], value)
        for kind in record.kinds:
            ratios.add_metric([pool, kind.kind or "", "median"], kind.median_ratio)
            if kind.limit_ratio:
                ratios.add_metric([pool, kind.kind or "", "limit"], kind.limit_ratio)
    yield from (promises, target, kept, margin, silent, ratios)
