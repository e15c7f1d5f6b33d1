"""The parts of the textbook controller, against figures worked out by hand."""

import math

import numpy as np
import pytest

from bbu_controller.physics import Run
from bbu_controller.schemas import Channel, Node, Options, Task
from bbu_controller.simulation import Truth, equip, simulate
from bbu_controller.simulation.baselines.processor import Job
from bbu_controller.simulation.textbook.power_control import LinkBudget, PowerControl
from bbu_controller.simulation.textbook.scheduler import Scheduler
from bbu_controller.simulation.textbook.speed import least_feasible_hz, slowed_hz
from bbu_controller.simulation.textbook.workload import CycleEstimator
from tests.simulation.examples import BBU, task, trace

EXACT = Truth(speed_kmh=0, csi_error=0, cycles_spread=0)


def network(antennas=4, **fields):
    given = equip(trace(task(1), **fields), subbands=4, min_sinr_db=0).network
    rrhs = [rrh.model_copy(update={"antennas": antennas}) for rrh in given.rrhs]
    return given.model_copy(update={"rrhs": rrhs})


def run(number, path=("bbu",), **fields):
    return Run(Task(**task(number, **fields)), path, 0, 0, true_cycles=1e7)


def assigned(runs, layers, given=None, rrh="rrh-1"):
    """Each sub-band carries 1 Mbit/s, so 500 bits in a slot. Silence is None."""
    budget = LinkBudget(rrh, np.arange(1, 5) * 1e-3, np.arange(1, 5) * 1e6)
    Scheduler(given or network(), layers, 0.5).assign((each, budget) for each in runs)
    sent = [each.transmission for each in runs]
    return [(t.first_subband, t.subbands) if t.power_w else None for t in sent]


def test_urgent_uploads_take_what_they_can_use_and_the_last_what_is_left():
    runs = [run(1, bits=400), run(2, bits=1000), run(3), run(4), run(5)]
    assert assigned(runs, layers=1) == [(0, 1), (1, 2), (3, 1), None, None]
    assert assigned(runs, layers=2) == [(0, 1), (1, 2), (0, 4), (3, 1), None]
    assert assigned(runs, layers=2, given=network(antennas=1)) == assigned(runs, layers=1)
    assert assigned(runs[:2], layers=1, rrh="rrh-2") == [(3, 1), (1, 2)]


def test_a_ue_sends_one_task_and_a_full_link_takes_no_other():
    assert assigned([run(1), run(2, ue="ue-1")], layers=4) == [(0, 4), None]
    runs = [run(1, ("bbu", "cloud")), run(2, ("bbu", "cloud")), run(3)]
    assert assigned(runs, layers=4, given=network(link_bps=2e6)) == [(0, 2), None, (0, 4)]


def test_power_compensates_the_path_loss_and_a_weak_ue_keeps_to_few_subbands():
    """A sub-band's noise is 0.25 pW. At 0.2 W, the weak UE has an SNR of 2.5 on one."""
    control = PowerControl(network(antennas=1), choose_rrh=False)
    gains = {"ue-1": 1e-9, "ue-2": 2.5 * 0.25e-12 / 0.2}
    control.measure(Channel.from_vector("rrh-1", ue, [gain**0.5]) for ue, gain in gains.items())
    strong, weak = (control.budget(Task(**task(n, rrh="rrh-1"))) for n in (1, 2))
    assert strong.power_w == pytest.approx([0.025, 0.05, 0.075, 0.1])
    assert strong.rate_bps[-1] == pytest.approx(1e6 * math.log2(101))
    assert weak.power_w.tolist() == [0.2, 0.2]


def test_a_baseline_takes_the_strongest_rrh_only_if_it_may():
    unheard = trace(task(1, rrh="rrh-2"))
    assert simulate(unheard, "slowed", truth=EXACT).task_results[0].outcome == "no_csi"
    assert simulate(unheard, "slowed", Options(choose_rrh=True), truth=EXACT).served == 1


def test_the_least_feasible_speed_is_that_of_the_densest_interval():
    """The second job needs 4 Hz from 2 to 3 s, and both together 10 cycles in 5 s."""
    assert least_feasible_hz([Job("a", 6, 0, 5), Job("b", 4, 2, 3)]) == 4
    assert least_feasible_hz([Job("a", 6, 0, 5), Job("b", 4, 0, 3)]) == 2
    assert least_feasible_hz([Job("a", 6, 2, 2)]) == math.inf


def test_a_node_does_not_slow_down_where_its_cores_would_then_be_late():
    """At 1.3 times 11.5/1.05 Hz, the first job leaves the second too little until 0.2 s."""
    jobs = [Job("a", 2, 0, 1), Job("b", 9.5, 0, 1.05)]
    node = Node(id="bbu", cpu_hz=40, energy_coefficient=0)
    assert slowed_hz(node, jobs, 1.3) == pytest.approx(1.3 * 11.5 / 1.05)
    assert slowed_hz(node.model_copy(update={"max_task_hz": 10}), jobs, 1.3) == 40


def test_the_expected_cycles_follow_each_kind_and_ignore_tasks_dropped_early():
    estimator, ended, dropped = CycleEstimator(), run(1, kind="a", cycles=5e6), run(2, kind="a")
    ended.finish(50)
    estimator.learn(ended)
    estimator.learn(dropped)
    assert estimator.expected(dropped.task) == pytest.approx(1.2 * (1 + 2) / 2 * 1e7)
    assert estimator.expected(run(3, kind="b").task) == pytest.approx(1.2e7)


def test_admission_counts_the_margin_and_takes_the_least_loaded_node():
    """With 20 of 100 ms for the upload, the BBU has time for 8·10⁷ cycles."""
    sizes = {"bits": 1e3, "cycles": 7e7}
    alone = simulate(trace(task(1, **sizes), nodes=[BBU]), "least-loaded", truth=EXACT)
    assert alone.task_results[0].outcome == "no_room"
    two = simulate(trace(task(1), task(2)), "least-loaded", truth=EXACT)
    assert [each.node for each in two.task_results] == ["bbu", "cloud"]


def test_admission_waits_for_the_control_delay():
    def latency_ms(delay_ms):
        result = simulate(
            trace(task(1)), "nearest", Options(control_delay_ms=delay_ms), truth=EXACT
        )
        return result.task_results[0].latency_ms

    assert latency_ms(12) == pytest.approx(latency_ms(0) + 12)


def test_a_function_of_ones_own_places_the_tasks_here_too():
    def picky(task, candidates):
        return candidates[-1] if task.id == "t1" else None

    first, second = simulate(trace(task(1), task(2)), picky, truth=EXACT).task_results
    assert (first.outcome, first.node, second.outcome) == ("served", "cloud", "declined")
