"""Joules and latencies from made-up decisions, and the classes that they are reported in."""

from types import SimpleNamespace

import pytest

from bbu_controller.schemas import CpuStep, Grant, Latency, Rescheduled, Task
from bbu_controller.simulation import TaskResult
from bbu_controller.simulation.ideal_network import IdealNetwork
from bbu_controller.simulation.result import summarise
from tests.simulation.examples import task, trace


def decision(**lists):
    names = ("accepted", "updated", "rescheduled", "broken", "rejected", "local")
    return SimpleNamespace(**dict.fromkeys(names, ()) | lists)


def grant(power_w, tx_ms, cpu_hz, execution_ms, steps=None):
    latency = Latency(tx=tx_ms, propagation=10, execution=execution_ms, total=0)
    return Grant.model_construct(
        task="t1",
        node="cloud",
        power_w=power_w,
        cpu_hz=cpu_hz,
        latency_ms=latency,
        cpu_schedule=steps,
    )


def step(from_ms, to_ms, cpu_hz):
    return CpuStep(from_ms=from_ms, to_ms=to_ms, cpu_hz=cpu_hz)


def test_an_update_replaces_the_rest_of_an_upload():
    ideal_network = IdealNetwork(trace(task(1)))
    ideal_network.record(decision(accepted=[grant(0.1, 30, 5e8, 20)]), 10)
    ideal_network.record(decision(updated=[grant(0.3, 8, 1e9, 10)]), 20)
    (result,) = ideal_network.close()
    assert result.tx_energy_j == pytest.approx(0.1 * 0.010 + 0.3 * 0.008)
    assert result.compute_energy_j == pytest.approx(1e-29 * 1e27 * 0.010)
    assert result.latency_ms == pytest.approx(20 + 8 + 10 + 10 - 5)


def test_a_new_schedule_replaces_the_rest_of_the_last():
    ideal_network = IdealNetwork(trace(task(1)))
    steps = [step(10, 30, 2e8), step(30, 40, 6e8)]
    ideal_network.record(decision(accepted=[grant(0.1, 5, 0, 0, steps)]), 10)
    change = Rescheduled(task="t1", node="cloud", cpu_schedule=[step(4, 12, 1e9)])
    ideal_network.record(decision(rescheduled=[change]), 30)
    (result,) = ideal_network.close()
    assert result.tx_energy_j == pytest.approx(0.1 * 0.005)
    assert result.compute_energy_j == pytest.approx(1e-29 * (8e24 * 0.010 + 1e27 * 0.008))
    assert result.latency_ms == pytest.approx(30 + 12 + 5 - 5)


def test_a_broken_task_is_lost_and_what_it_spent_counts():
    ideal_network = IdealNetwork(trace(task(1)))
    ideal_network.record(decision(accepted=[grant(0.1, 30, 5e8, 20)]), 10)
    ideal_network.record(decision(broken=["t1"]), 20)
    result = summarise("any", list(ideal_network.close()))
    assert (result.served, result.energy_j, result.classes[0].p50_ms) == (
        0,
        pytest.approx(1e-3),
        None,
    )


def classes_of(deadlines_ms):
    tasks = [Task(**task(1, deadline_ms=ms)) for ms in deadlines_ms]
    results = [TaskResult(each, "served", "bbu", each.deadline_ms / 2) for each in tasks]
    return summarise("any", results).classes


def test_a_few_deadlines_are_a_class_each():
    assert [(c.name, c.tasks) for c in classes_of([60, 25, 60])] == [("25 ms", 1), ("60 ms", 2)]


def test_many_deadlines_fall_into_quartiles():
    classes = classes_of(range(404, 0, -1))
    assert [c.tasks for c in classes] == [101] * 4
    first = classes[0]
    assert (first.name, first.p50_ms, first.p95_ms, first.p99_ms) == ("1 to 101 ms", 25.5, 48, 50)


def test_equal_deadlines_stay_together():
    assert [c.tasks for c in classes_of([5] * 93 + list(range(6, 13)))] == [93, 7]
