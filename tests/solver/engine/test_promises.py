import ctypes
from dataclasses import replace

import numpy as np
import pytest

from bbu_solver import Executing, Options, Problem, Promise, Radio, Tasks, solve
from tests.solver import drops


def later(problem, result, elapsed_s, weight=1.0):
    """The same tasks some time on: the accepted ones in flight, and the others asking again."""
    task, tasks = result.allocation.task, problem.tasks
    bits, deadline_s = tasks.bits.copy(), tasks.deadline_s.copy()
    bits[task] -= result.report.rate_bps * elapsed_s
    deadline_s[task] -= elapsed_s
    weights = np.full(len(tasks), weight)
    weights[task] = 1
    grants = zip(task.tolist(), result.allocation.paths, result.report.rate_bps, strict=True)
    rest = drops.subset(
        problem, range(len(tasks)), bits=bits, deadline_s=deadline_s, weight=weights
    )
    return replace(rest, promises={k: Promise(path, rate) for k, path, rate in grants})


@pytest.mark.parametrize("share", [0, 0.3, 0.999])
def test_promises_are_kept_round_after_round_against_any_weight(share):
    checked = 0
    for seed in range(60):
        problem = drops.wild(seed) if seed % 2 else drops.drop(seed, 12, antennas=2)
        result = solve(problem)
        for _ in range(3 if len(result.allocation) else 0):
            problem = later(problem, result, share * result.report.tx_s.min(), weight=1e3)
            result = solve(problem)
            kept = dict(zip(result.allocation.task.tolist(), result.allocation.paths, strict=True))
            assert {k: p.path for k, p in problem.promises.items()}.items() <= kept.items(), seed
            checked += 1
    assert checked > 100


def test_promises_outlast_a_time_limit_and_a_low_task_value():
    problem = drops.drop(0, 8)
    problem = later(problem, solve(problem), 0)
    for options in (Options(time_limit_s=0), Options(task_value_w=0)):
        assert solve(problem, options).allocation.task.tolist() == list(problem.promises)


def test_lost_capacity_breaks_no_more_promises_than_it_must():
    problem = drops.quiet(drops.one_node(), 4, cycles=8e6)
    problem = later(problem, solve(problem), 1e-3)
    assert len(problem.promises) == 4
    result = solve(drops.with_network(problem, cpu_hz=np.array([7e8])))
    assert len(result.allocation) == 3


def test_a_promise_with_nothing_to_spare_is_kept_as_granted():
    """The upload fills the fronthaul, and the execution the node."""
    problem = drops.quiet(drops.one_node(cpu_hz=5e7, fronthaul_bps=5e6))
    assert len(solve(problem).allocation) == 0
    result = solve(replace(problem, promises={0: Promise((0,), 5e6)}))
    assert result.report.rate_bps == pytest.approx([5e6])


@pytest.mark.parametrize("radio", [None, Radio(mcs=[(-5, 0.25), (5, 1.6)])])
@pytest.mark.parametrize("schedule", [False, True])
@pytest.mark.parametrize("spare", [0, 1e-9, 1e-8, 1e-7])
def test_a_promise_with_nothing_to_spare_keeps_out_only_those_that_need_its_resources(
    spare, schedule, radio
):
    """Task 0 fills its fronthaul and the BBU. Task 1 needs neither, and task 2 that fronthaul."""
    net = drops.network(fronthaul_bps=[5e6, 1e9], cpu_hz=[5e7, 1e9, 0], radio=radio)
    deadline_s = [0.04 * (1 + spare), 0.04, 0.04]
    tasks = Tasks(rrh=[0, 1, 0], cycles=1e6, bits=1e5, deadline_s=deadline_s, max_power_w=0.5)
    problem = Problem(net, tasks, 1e-9 + 1e-7 * np.eye(3), promises={0: Promise((0,), 5e6)})
    result = solve(problem, Options(schedule=schedule))
    assert result.allocation.task.tolist() == [0, 1]
    assert result.report.rate_bps[0] == pytest.approx(5e6)
    assert result.objective_lower_bound <= result.report.objective
    (rejection,) = result.rejections
    assert (rejection.bottleneck.kind, rejection.bottleneck.index) in {
        ("fronthaul", 0),
        ("node", 0),
    }


def test_a_fixed_grant_takes_turns_with_a_task_that_executes_on_its_node():
    """The upload needs all of the fronthaul, and then all of the node. The other runs before it."""
    problem = drops.quiet(drops.one_node(cpu_hz=5e7, fronthaul_bps=5e6))
    executing = Executing(node=[0], cycles=9e5, due_s=0.04)
    problem = replace(problem, promises={0: Promise((0,), 5e6)}, executing=executing)
    granted = solve(problem, Options(schedule=True)).allocation
    assert granted.task.tolist() == [0]
    assert granted.rescheduled[0].to_s[-1] == pytest.approx(0.02)


def with_nothing_to_spare(seed, radio):
    """The first tasks are in flight, and end on time only at their granted rates and shares."""
    problem = drops.drop(seed, 10, antennas=8, net=drops.network(radio=radio))
    result = solve(drops.subset(problem, range(6)))
    granted, report, deadline_s = result.allocation, result.report, problem.tasks.deadline_s.copy()
    deadline_s[granted.task] = report.tx_s + report.propagation_s + report.execution_s
    loads = {"cpu_hz": report.node_load_hz, "link_capacity_bps": report.link_load_bps}
    problem = drops.subset(drops.with_network(problem, **loads), range(10), deadline_s=deadline_s)
    promises = map(Promise, granted.paths, report.rate_bps.tolist())
    return replace(problem, promises=dict(zip(granted.task.tolist(), promises, strict=True)))


@pytest.mark.parametrize("radio", [None, Radio(receiver="mmse", mcs=[(-5, 0.25), (5, 1.6)])])
def test_schedules_keep_and_admit_what_constant_shares_do_and_print_nothing(radio, capfd):
    for seed in range(25):
        problem = with_nothing_to_spare(seed, radio)
        shares, schedules = (solve(problem, Options(schedule=s)).allocation for s in (False, True))
        assert problem.promises.keys() <= set(shares.task) & set(schedules.task), seed
        assert len(schedules) >= len(shares), seed
    ctypes.CDLL(None).fflush(None)  # LAPACK complains through C's buffered standard output.
    assert capfd.readouterr() == ("", "")


def test_no_upload_with_nothing_to_spare_is_broken_by_tasks_that_execute_before_it_arrives():
    for seed in range(12):
        problem = with_nothing_to_spare(seed, None)
        first_s = min(problem.tasks.bits[k] / p.rate_bps for k, p in problem.promises.items())
        node = np.flatnonzero(problem.network.cpu_hz)
        cycles = 0.9 * first_s * problem.network.cpu_hz[node]
        busy = replace(problem, executing=Executing(node=node, cycles=cycles, due_s=0.05))
        granted = solve(busy, Options(schedule=True)).allocation
        assert problem.promises.keys() <= set(granted.task), seed
        assert len(granted.rescheduled) == len(node), seed
