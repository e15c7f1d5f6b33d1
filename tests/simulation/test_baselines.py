"""The baselines, against figures worked out by hand and against the verifier."""

from dataclasses import replace

import pytest

from bbu_controller.deciding import check
from bbu_controller.errors import InvalidInputError
from bbu_controller.schemas import Options
from bbu_controller.simulation import demo_trace, simulate
from bbu_controller.simulation.policies import POLICIES
from tests.simulation.examples import BBU, task, trace


@pytest.mark.parametrize(
    ("policy", "node", "latency_ms", "compute_j"),
    [
        ("nearest", "bbu", 5 + 15 + 10, 1e-28 * 1e9**2 * 1e7),
        ("edf", "cloud", 5 + 15 + 5 + 5 + 5, 1e-29 * 2e9**2 * 1e7),
    ],
)
def test_one_task_waits_uploads_travels_and_runs_at_full_speed(policy, node, latency_ms, compute_j):
    """Its 15 kbit take 15% of 100 ms: 1 bit/s/Hz, so an SINR of 1, so 1 mW."""
    result = simulate(trace(task(1)), policy)
    (only,) = result.task_results
    assert (only.outcome, only.node, only.latency_ms) == ("served", node, pytest.approx(latency_ms))
    assert (result.tx_energy_j, result.compute_energy_j) == pytest.approx((1e-3 * 0.015, compute_j))
    assert result.joules_per_gigacycle == pytest.approx(100 * (1.5e-5 + compute_j))


def test_an_urgent_task_preempts():
    """The first runs from 25 ms. The second reaches the node at 33 ms, and runs for 10."""
    urgent = task(2, created_ms=30, deadline_ms=20, bits=3e3)
    result = simulate(trace(task(1, cycles=4e7), urgent, nodes=[BBU]), "edf")
    assert [r.latency_ms for r in result.task_results] == pytest.approx([75 - 5, 43 - 30])
    assert result.compute_energy_j == pytest.approx(0.1 * 0.05)


def test_no_task_is_admitted_at_the_cost_of_a_promise():
    urgent = task(2, created_ms=30, deadline_ms=20, bits=3e3)
    result = simulate(trace(task(1, cycles=8e7), urgent, nodes=[BBU]), "edf")
    assert [r.outcome for r in result.task_results] == ["served", "no_room"]
    assert (result.served_ratio, result.work_ratio) == pytest.approx((1 / 2, 8 / 9))


def test_tasks_share_a_node_that_one_cannot_fill():
    cores = {**BBU, "max_task_hz": 5e8}
    result = simulate(trace(task(1), task(2), task(3), nodes=[cores]), "edf")
    assert sorted(r.latency_ms for r in result.task_results) == pytest.approx([40, 40, 60])


@pytest.mark.parametrize(
    ("fields", "link_bps"), [({"max_power_w": 6e-4}, 1e9), ({"allowed_nodes": ["cloud"]}, 7e5)]
)
def test_an_upload_slows_down_to_fit_its_power_or_its_link(fields, link_bps):
    result = simulate(trace(task(1, **fields), link_bps=link_bps), "edf")
    assert result.tx_energy_j == pytest.approx((2**0.6 - 1) * 1e-3 * 0.025)


def test_hopeless_tasks_are_rejected():
    tasks = task(1, deadline_ms=4), task(2, bits=1e15), task(4)
    result = simulate(trace(*tasks), "edf")
    assert [r.outcome for r in result.task_results] == ["expired", "no_room", "no_csi"]
    assert (result.energy_j, result.joules_per_gigacycle) == (0, None)


@pytest.mark.parametrize(
    ("name", "options", "max_task_hz"),
    [("edf", {}, None), ("random", {"sinr_margin_db": 2, "control_delay_ms": 3}, 9e8)],
)
def test_every_decision_passes_the_verifier(name, options, max_task_hz, monkeypatch):
    policy, played = POLICIES[name], []

    def checked(scenario):
        played.append(decision := policy.decide(scenario))
        assert check(scenario, decision).violations == []
        return decision

    busy = demo_trace(load=3, rounds=25)
    nodes = [node.model_copy(update={"max_task_hz": max_task_hz}) for node in busy.network.nodes]
    busy = busy.model_copy(update={"network": busy.network.model_copy(update={"nodes": nodes})})
    monkeypatch.setitem(POLICIES, name, replace(policy, decide=checked))
    simulate(busy, name, Options(**options))
    for kind in ("accepted", "rejected", "updated", "rescheduled"):
        assert any(getattr(decision, kind) for decision in played)
    assert not any(decision.broken for decision in played)


def test_a_function_of_ones_own_sees_the_candidates_and_may_decline():
    seen = []

    def picky(task, candidates):
        seen.append([(c.path, c.delay_ms, c.backlog_cycles, c.latency_ms) for c in candidates])
        return candidates[0] if task.id == "t1" else None

    result = simulate(trace(task(1), task(2, cycles=2e7)), picky)
    assert result.policy == "picky"
    assert [r.outcome for r in result.task_results] == ["served", "declined"]
    assert seen[1] == [
        (("bbu",), 0, 1e7, pytest.approx(45)),
        (("bbu", "cloud"), 5, 0, pytest.approx(35)),
    ]


def test_a_function_must_return_a_candidate():
    with pytest.raises(InvalidInputError, match='for task "t1" it returned "bbu"'):
        simulate(trace(task(1)), lambda task, candidates: "bbu")
