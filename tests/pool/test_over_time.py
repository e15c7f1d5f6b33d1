"""Whatever happens to a pool, nothing is promised twice and no deadline is missed in silence."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from bbu_controller.deciding import decide
from bbu_controller.schemas import Scenario, parse
from tests.pool.examples import MCS, PROCESSOR, channel, network, task
from tests.pool.local import Local
from tests.pool.timeline import Timeline

UES = 10
RRHS = ("rrh-1", "rrh-2")
TIGHT = {"bbu_hz": 3e8, "edge_hz": 9e8, "link_bps": 3e7, "fronthaul_bps": 4e7, "core_hz": 9e8}
RADIOS = [
    {"receiver": "mmse"},
    {"efficiency": 0.6, "gap_db": 2, "min_sinr_db": -6, "max_sinr_db": 8},
    {"efficiency": 0.8, "mcs": MCS},
    {"receiver": "mmse", "efficiency": 0.8, "mcs": MCS},
]

seeds = st.integers(0, 2**32)
waits = st.sampled_from([0, 0.01, 0.7, 2, 3, 5, 9, 25])


class PoolOverTime(RuleBasedStateMachine):
    def __init__(self, pool, seen, schedules, radios):
        """With `radios`, the network has one of them, and half of the tasks may run locally."""
        super().__init__()
        self.radios = radios
        self.pool, self.seen, self.schedules = pool, seen, schedules
        self.sizes, self.numbers, self.verdicts = dict(TIGHT), itertools.count(), Counter()
        self.timeline, self.harmed = None, False

    @initialize(
        margin_db=st.sampled_from([0, 2]),
        delay_ms=st.sampled_from([0, 0, 3]),
        start_ms=st.sampled_from([0, 1.8e12]),
        seed=seeds,
    )
    def create(self, margin_db, delay_ms, start_ms, seed):
        self.options = {"sinr_margin_db": margin_db, "control_delay_ms": delay_ms}
        self.options["schedule"] = self.schedules[0]
        if self.radios:
            self.sizes["radio"] = self.radios[seed % len(self.radios)]
        self.pool.put(network=network(**self.sizes), options=self.options)
        self.now_ms = self.effective_ms = start_ms
        self.timeline = Timeline(network(**self.sizes), margin_db, start_ms)
        for n, rrh in enumerate(RRHS):
            self._report_csi(rrh, [channel(ue, seed=seed + n) for ue in range(UES)])

    @rule(seed=seeds, wait_ms=waits)
    def tasks_arrive(self, seed, wait_ms):
        random, self.now_ms = np.random.default_rng(seed), self.now_ms + wait_ms
        for rrh in RRHS:
            tasks = [self._new_task(random) for _ in range(random.integers(4))]
            self.pool.tasks(tasks, rrh, now_ms=self.now_ms)
            self.timeline.tell_tasks(tasks)

    @rule(wait_ms=waits, delay_ms=st.sampled_from([None, None, 0, 4]), seed=seeds)
    def a_round_is_played(self, wait_ms, delay_ms, seed=None):
        self.now_ms += wait_ms
        options = {} if delay_ms is None else {"control_delay_ms": delay_ms}
        if seed is not None:
            options["schedule"] = self.schedules[seed % len(self.schedules)]
        decision = self.pool.offload(now_ms=self.now_ms, options=options)
        assert decision["effective_ms"] >= self.now_ms
        assert self.harmed or not decision["broken"], "a promise was broken for no reason"
        assert all(r["used"] <= r["capacity"] * (1 + 1e-8) for r in decision["resources"])
        self.harmed, self.effective_ms = False, max(self.effective_ms, decision["effective_ms"])
        self.timeline.tell_decision(decision)
        decided = decision["accepted"] + decision.get("local", []) + decision["rejected"]
        self.verdicts.update(entry["task"] for entry in decided)
        parts = ("accepted", "local", "updated", "broken", "rescheduled", "deferred", "warnings")
        self.seen.update({part: len(decision.get(part, [])) for part in parts})
        self._replay(decision)
        self.seen.update(rejection["reason"] for rejection in decision["rejected"])

    @rule(seed=seeds, wait_ms=waits)
    def tasks_arrive_and_are_decided(self, seed, wait_ms):
        self.tasks_arrive(seed, wait_ms)
        self.a_round_is_played(0, None)

    @rule(seed=seeds, rounds=st.integers(2, 5))
    def the_pool_is_busy(self, seed, rounds):
        for n in range(rounds):
            self.tasks_arrive_and_are_decided(seed + n, 4)

    @precondition(lambda self: len(self.schedules) > 1)
    @rule()
    def the_option_is_switched(self):
        self.options["schedule"] = not self.options["schedule"]
        self.pool.put(network=network(**self.sizes), options=self.options)

    @rule(seed=seeds, wait_ms=waits, rrh=st.sampled_from(RRHS), fade=st.sampled_from([1, 0.1]))
    def channels_change(self, seed, wait_ms, rrh, fade):
        self._wait_for_the_last_decision(wait_ms)
        ues = np.random.default_rng(seed).choice(UES, 6, replace=False).tolist()
        self._report_csi(rrh, [channel(ue, fade * 1e-4, seed) for ue in ues])

    @rule(wait_ms=waits, node=st.sampled_from(["bbu", "edge"]), share=st.sampled_from([0, 0.6, 1]))
    def a_node_changes_its_offer(self, wait_ms, node, share):
        self.now_ms += wait_ms
        cpu_hz = share * TIGHT[f"{node}_hz"]
        self.pool.capacity(node, cpu_hz, now_ms=self.now_ms)
        self._resize(f"{node}_hz", cpu_hz)
        self._note_risks()

    @rule(
        wait_ms=waits,
        part=st.sampled_from(["link_bps", "fronthaul_bps", "core_hz"]),
        share=st.sampled_from([0, 0.5, 1, 1]),
    )
    def the_network_changes(self, wait_ms, part, share):
        self._wait_for_the_last_decision(wait_ms)
        self.pool.tasks([], now_ms=self.now_ms)
        self._resize(
            part, (share + 0.2) / 4 * TIGHT[part] if part == "core_hz" else share * TIGHT[part]
        )
        self.pool.put(network=network(**self.sizes), options=self.options)
        self._note_risks()

    @precondition(lambda self: self.radios)
    @rule(seed=seeds, wait_ms=waits)
    def the_radio_changes(self, seed, wait_ms):
        self._wait_for_the_last_decision(wait_ms)
        self.pool.tasks([], now_ms=self.now_ms)
        self.sizes["radio"], self.harmed = self.radios[seed % len(self.radios)], True
        self.timeline.tell_network(self.now_ms, network(**self.sizes))
        self.pool.put(network=network(**self.sizes), options=self.options)
        self._note_risks()

    @rule(seed=seeds, cancel=st.booleans())
    def a_task_ends_early(self, seed, cancel):
        if running := self.pool.listed("running"):
            chosen = running[seed % len(running)]
            (self.pool.cancel if cancel or chosen.at_risk else self.pool.complete)(chosen.id)
            self.timeline.tell_stop(self.now_ms, chosen.id, given_up=bool(chosen.at_risk))

    @rule()
    def the_service_restarts(self):
        self.pool.restart()

    def teardown(self):
        if self.timeline:
            self.a_round_is_played(0, None)
            while self.pool.listed("pending") or self.pool.listed("running"):
                self.a_round_is_played(50, None)
            assert self.verdicts == Counter(list(self.timeline.tasks))
            self.timeline.check()

    def _new_task(self, random):
        fields = {
            "ue": f"ue-{random.integers(UES)}",
            "cycles": random.uniform(3e5, 5e6),
            "bits": random.uniform(2e4, 2e5),
            "deadline_ms": random.uniform(12, 60),
            "weight": random.uniform(1, 3),
        }
        if random.random() < 0.3:
            fields["created_ms"] = self.now_ms
        if self.radios and random.random() < 0.5:
            fields["local"] = PROCESSOR
        return task(next(self.numbers), **fields)

    def _report_csi(self, rrh, csi):
        self.seen["at risk"] += len(self.pool.csi(csi, rrh, now_ms=self.now_ms).at_risk)
        self.timeline.tell_channels(self.now_ms, rrh, csi)
        self.harmed = True
        self._note_risks()

    def _note_risks(self):
        at_risk = [status.id for status in self.pool.listed("running") if status.at_risk]
        self.timeline.tell_risks(self.now_ms, at_risk)

    def _replay(self, decision):
        stored = self.pool.reader.decision(self.pool.name, decision["id"], "scenario")
        again = decide(parse(stored, Scenario)).model_dump()
        for part in ("accepted", "local", "updated", "rescheduled"):
            assert again.get(part) == decision.get(part)
        deferred = [d for d in decision.get("deferred", []) if "is busy" not in d["detail"]]
        assert again.get("deferred", []) == deferred

    def _resize(self, part, size):
        self.harmed |= size < self.sizes[part]
        self.sizes[part] = size
        self.timeline.tell_network(self.now_ms, network(**self.sizes))

    def _wait_for_the_last_decision(self, wait_ms):
        """The pool cannot account for changes of rate until its last decision takes effect."""
        self.now_ms = max(self.now_ms + wait_ms, self.effective_ms)


@pytest.mark.parametrize("examples", [40, pytest.param(150, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("schedules", "radios", "also"),
    [
        pytest.param([False], [], [], id="shares"),
        pytest.param([True], [], ["rescheduled", "deferred"], id="schedules"),
        pytest.param([True, False], [], ["rescheduled", "deferred"], id="switching"),
        pytest.param([True, False], RADIOS, ["rescheduled", "deferred", "local"], id="radios"),
    ],
)
def test_an_independent_replay_finds_no_limit_exceeded_and_no_deadline_missed(
    database, examples, schedules, radios, also
):
    seen, names = Counter(), map(str, itertools.count())
    run_state_machine_as_test(
        lambda: PoolOverTime(
            Local(database, next(names), max_pools=10**6), seen, schedules, radios
        ),
        settings=settings(
            max_examples=examples,
            stateful_step_count=40,
            derandomize=True,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        ),
    )
    happened = ("accepted", "updated", "broken", "at risk", "contention", "expired", *also)
    assert all(seen[kind] >= 10 for kind in happened), seen
