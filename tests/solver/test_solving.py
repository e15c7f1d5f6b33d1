import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import bbu_solver
from bbu_solver import Foresight, Options, Problem, Radio, solve
from bbu_solver.engine import evaluator
from bbu_solver.support.clock import Clock
from bbu_solver.support.threads import single_threaded_blas
from tests.solver import drops

OPTIONS = [
    Options(),
    Options(objective="energy"),
    Options(compute_weight=0),
    Options(sinr_margin_db=3, control_delay_s=1e-3),
    Options(task_value_w=1e-3),
]


@pytest.mark.parametrize("options", OPTIONS)
def test_wild_problems_get_valid_decisions_with_tight_bounds(options):
    accepted = 0
    for seed in range(200):
        problem = drops.wild(seed)
        result = solve(problem, options)
        assert_valid(problem, options, result)
        decided = [*result.allocation.task, *(r.task for r in result.rejections)]
        assert sorted(decided) == list(range(len(problem.tasks))), seed
        objective = result.report.objective
        assert 0.99 * objective <= result.objective_lower_bound <= objective, seed
        assert result.accepted_upper_bound >= result.report.accepted_weight, seed
        accepted += len(result.allocation)
    assert accepted > 400


@pytest.mark.parametrize(
    ("false_bound", "value", "field"),
    [
        ("bbu_solver.engine.algorithm.priced_bound", 1.0, "accepted_upper_bound"),
        ("bbu_solver.engine.solution.Solution.lower_bound", 1e3, "objective_lower_bound"),
    ],
)
def test_a_false_bound_would_show(false_bound, value, field, monkeypatch):
    is_function = field == "accepted_upper_bound"
    monkeypatch.setattr(false_bound, (lambda *_: value) if is_function else value)
    result = solve(drops.quiet(drops.one_node(), 3))
    assert (len(result.allocation), getattr(result, field)) == (3, value)


def assert_valid(problem, options, result):
    """From first principles, in extended precision, and with no allowance for rounding."""
    net, tasks, granted = problem.network, problem.tasks, result.allocation
    power, cpu = granted.power_w.astype(np.longdouble), granted.cpu_hz
    node, link, fronthaul = (
        np.zeros(len(c)) for c in (net.cpu_hz, net.link_ends, net.fronthaul_bps)
    )
    for i, (k, path) in enumerate(zip(granted.task, granted.paths, strict=True)):
        heard = problem.gain[k, granted.task] * power
        sinr = heard[i] / (np.delete(heard, i).sum() + net.noise_w) / options.sinr_margin
        rate, links = net.bandwidth_hz * np.log1p(sinr) / np.log(2), net.links_of(path)
        latency = (
            tasks.bits[k] / rate + 2 * net.link_delay_s[links].sum() + tasks.cycles[k] / cpu[i]
        )
        assert latency + options.control_delay_s <= tasks.deadline_s[k]
        assert 0 < power[i] <= tasks.max_power_w[k]
        assert tasks.allowed_nodes is None or tasks.allowed_nodes[k, path[-1]]
        node[path[-1]] += cpu[i]
        link[links] += rate
        fronthaul[tasks.rrh[k]] += rate
    assert (node <= net.cpu_hz).all()
    assert (link <= net.link_capacity_bps).all()
    assert (fronthaul <= net.fronthaul_bps).all()


@pytest.mark.parametrize("deadline_s", [0.01, 0.04, 60])
def test_users_with_one_channel_share_it_as_theory_says(deadline_s):
    """K twins can each have an SINR of less than 1/(K − 1), and no more."""
    quiet = drops.quiet(drops.one_node(1e12), 12, deadline_s=deadline_s)
    needed = 2 ** (1e5 / deadline_s / drops.BANDWIDTH_HZ) - 1
    result = solve(Problem(quiet.network, quiet.tasks, np.full((12, 12), 1e-7)))
    assert len(result.allocation) == min(12, int(1 + 1 / needed))


def test_a_margin_costs_a_lone_task_exactly_that_much_power():
    problem = drops.quiet(drops.one_node())
    plain = solve(problem, Options(compute_weight=0)).report
    padded = solve(problem, Options(compute_weight=0, sinr_margin_db=10)).report
    assert padded.rate_bps == pytest.approx(plain.rate_bps, rel=1e-6)
    assert padded.tx_power_w == pytest.approx(10 * plain.tx_power_w, rel=1e-6)


def test_a_control_delay_is_a_shorter_deadline():
    delayed = solve(drops.quiet(drops.one_node()), Options(control_delay_s=0.015))
    shorter = solve(drops.quiet(drops.one_node(), deadline_s=0.025))
    assert delayed.report.objective == pytest.approx(shorter.report.objective, rel=1e-9)


@pytest.mark.parametrize("effort", ["fast", "thorough"])
def test_the_same_input_gives_the_same_decision_in_any_thread(effort):
    problem = drops.drop(5, 7)
    with ThreadPoolExecutor(2) as pool:
        limits = [None, None, 1e6]
        first, *others = pool.map(
            lambda limit: solve(problem, Options(effort=effort, time_limit_s=limit)), limits
        )
    for other in others:
        assert other.allocation.paths == first.allocation.paths
        assert other.allocation.power_w.tobytes() == first.allocation.power_w.tobytes()


def test_a_time_limit_returns_the_best_so_far_within_a_step(monkeypatch):
    """The clock here counts solves."""
    problem, solves, optimise = drops.drop(2, 30, antennas=8), [], evaluator.optimise
    bbu_solver.warm_up()
    monkeypatch.setattr(evaluator, "optimise", lambda *a: solves.append(1) or optimise(*a))
    monkeypatch.setattr("bbu_solver.support.clock.time.perf_counter", lambda: len(solves))
    weights = []
    for limit in (0, 1, 3, 10, 40):
        solves.clear()
        result = solve(problem, Options(effort="thorough", time_limit_s=limit))
        assert result.stopped == "time_limit"
        assert len(solves) <= limit + 3  # one step with its second look, and the exact solve
        weights.append(result.report.accepted_weight)
    assert weights == sorted(weights)
    assert weights[0] < weights[-1]


@pytest.mark.parametrize("schedule", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_with_no_time_at_all_a_decision_holds_most_of_what_fits(seed, schedule):
    crowded = drops.network(cpu_hz=[2e9, 2e9, 4e9], link_capacity_bps=2e8)
    for problem in (drops.cells(seed, 200), drops.drop(seed, 100, antennas=32, net=crowded)):
        cut_short = solve(problem, Options(time_limit_s=0, schedule=schedule))
        assert cut_short.stopped == "time_limit"
        assert len(cut_short.allocation) >= 0.85 * len(solve(problem).allocation)


@pytest.mark.parametrize("schedule", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_with_no_time_most_newcomers_get_in_beside_uploads_in_flight(seed, schedule):
    problem = drops.under_way(drops.cells(seed, 200), 60, Options(schedule=schedule))
    problem = replace(problem, executing=drops.light_work() if schedule else None)
    accepted = set(solve(problem, Options(time_limit_s=0, schedule=schedule)).allocation.task)
    assert len(problem.promises) > 50
    assert problem.promises.keys() <= accepted
    assert len(accepted) > 160


def test_with_no_time_a_small_round_with_schedules_still_admits_its_tasks():
    problem = replace(drops.quiet(drops.one_node(1e12), 5), executing=drops.light_work())
    assert len(solve(problem, Options(time_limit_s=0, schedule=True)).allocation) == 5


def test_with_no_time_twins_do_not_all_drown_each_other_out():
    """Twelve of the 200 fit."""
    quiet = drops.quiet(drops.one_node(1e12), 200)
    problem = Problem(quiet.network, quiet.tasks, np.full((200, 200), 1e-7))
    assert len(solve(problem, Options(time_limit_s=0)).allocation) >= 10


def test_with_no_time_wild_problems_get_valid_decisions():
    """`solve` raises if one is not."""
    cut_short, full = (
        sum(len(solve(drops.wild(seed), options).allocation) for seed in range(200))
        for options in (Options(time_limit_s=0), Options())
    )
    assert cut_short > 0.8 * full


def test_a_limit_that_is_not_reached_changes_nothing():
    problem = drops.drop(1, 70, antennas=8)
    plain, limited = solve(problem), solve(problem, Options(time_limit_s=1e6))
    assert (limited.stopped, limited.allocation.paths) == ("converged", plain.allocation.paths)
    assert limited.report.objective == plain.report.objective


def test_the_alarm_interrupts_the_convex_step_of_a_large_problem(monkeypatch):
    steps, optimise = [], evaluator.optimise

    def ring(instance, candidate, accuracy, cutoff, alarm):
        alarm[0] = True
        monkeypatch.setattr(
            Clock, "is_up", lambda self: vars(self).update(interrupted=True) or True
        )
        result = optimise(instance, candidate, accuracy, cutoff, alarm)
        steps.append(result[1][0])
        return result

    bbu_solver.warm_up()
    monkeypatch.setattr(evaluator, "optimise", ring)
    result = solve(drops.cells(0, 200), Options(time_limit_s=1e6))
    assert (steps, len(result.allocation), result.stopped) == ([0], 200, "time_limit")


def solve_under_every_option():
    problem = drops.drop(0)
    for options in [*OPTIONS, Options(schedule=True), Options(schedule=True, task_value_w=1)]:
        solve(replace(problem, foresight=drops.more_like(problem)), options)
        solve(drops.under_way(problem, 3, options), options)
    whole_numbers = Foresight(next_round_s=1, age_s=[0, 1], cycles=1, bits=1, deadline_s=1)
    solve(replace(problem, foresight=whole_numbers), Options(schedule=True, task_value_w=1))
    every_option = Radio(receiver="mmse", mcs=[(-5, 0.3), (5, 1.6)])
    devices = drops.subset(
        drops.drop(0, 30), range(30), local_cpu_hz=[0, 1e9] * 15, local_energy_coefficient=1e-25
    )
    for seed, options in enumerate(
        [Options(task_value_w=1), Options(), Options(schedule=True), Options(time_limit_s=0)]
    ):
        solve(drops.with_network(devices, radio=every_option), options)
        solve(replace(drops.wild(seed), gain=np.asfortranarray(drops.wild(seed).gain)), options)


def test_kernels_release_the_gil_and_compile_once_for_all_options():
    bbu_solver.warm_up()
    program = """
from tests.solver.test_solving import solve_under_every_option
from bbu_solver.kernels.compiler import KERNELS
solve_under_every_option()
compiled = [kernel.dispatcher for kernel in KERNELS]
assert {(each.targetoptions["nogil"], len(each.signatures)) for each in compiled} == {(True, 1)}
"""
    environment = os.environ | {"BBU_SOLVER_CHECK_TYPES": "1"}
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-c", program], check=True, env=environment, cwd=root)


def test_kernels_of_another_processor_do_not_count_as_compiled():
    bbu_solver.warm_up()
    program = "import bbu_solver; assert not bbu_solver.is_compiled()"
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"}
    subprocess.run([sys.executable, "-c", program], check=True, env=environment)


def test_with_no_writable_folder_kernels_still_run_and_the_log_says_why():
    """Root may write anywhere, so each folder's trial file fails as on a read-only disk."""
    program = """
import tempfile, numpy as np, bbu_solver
def read_only(*_, **__):
    raise OSError(30, "Read-only file system")
tempfile.TemporaryFile = read_only
assert not bbu_solver.is_compiled()
from bbu_solver.bounds.lagrangian import CHOICE, least_dual
assert least_dual(np.array([(0, 2, 0, 1, 2, 0.1, 0.1, 0, 1)], CHOICE), 3, 2.0, 2.0) == 2
"""
    run = subprocess.run(
        [sys.executable, "-c", program], check=True, capture_output=True, text=True
    )
    assert run.stderr.count("Set NUMBA_CACHE_DIR to a writable folder") == 1


def test_a_new_process_finds_the_kernels_cached_and_imports_no_web_stack():
    bbu_solver.warm_up()
    program = """
import sys, bbu_solver
assert "numba" not in sys.modules
assert bbu_solver.is_compiled()
bbu_solver.warm_up()
from bbu_solver.kernels.compiler import KERNELS
stats = [kernel.dispatcher.stats for kernel in KERNELS]
assert all(each.cache_hits and not each.cache_misses for each in stats)
assert not {"cvxpy", "fastapi", "pydantic", "sqlalchemy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_blas_has_one_thread_during_a_solve_in_any_thread_and_its_own_number_after():
    def threads():
        return [pool["num_threads"] for pool in threadpool_info() if "scipy" in pool["prefix"]]

    def during():
        with single_threaded_blas():
            solve(drops.drop(0))
            return threads()

    bbu_solver.warm_up()
    with threadpool_limits(2), ThreadPoolExecutor(1) as other:
        for run in (during, lambda: other.submit(during).result(), during):
            assert set(run()) == {1}
            assert set(threads()) == {2}
