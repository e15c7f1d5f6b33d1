import numpy as np
import pytest
from numba import njit
from scipy.optimize import minimize_scalar

from bbu_solver import Options, Radio, solve
from bbu_solver.engine import evaluator as evaluator_module
from bbu_solver.engine.convex.accuracy import EXACT, ROUGH
from bbu_solver.engine.convex.program import (
    CONSTRAINT,
    MEMBER,
    USE,
    Program,
    differentiate,
    evaluate,
)
from bbu_solver.engine.evaluator import Evaluator
from bbu_solver.engine.grants import candidate_of
from bbu_solver.engine.meter import Meter
from bbu_solver.engine.setup import Setup
from bbu_solver.support.clock import Clock
from tests.solver import drops, reference

LIMITS = {
    "nodes": {},
    "links": {"cpu_hz": [2e8, 4e9, 4e9], "link_capacity_bps": [1.5e7, 1e7, 5e6]},
    "fronthaul": {"cpu_hz": [4e9] * 3, "fronthaul_bps": [2e7, 2e7]},
    "interference": {"cpu_hz": [8e9] * 3},
}


@pytest.mark.parametrize("objective", ["power", "energy"])
@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_of_a_placement_equals_a_second_solvers(seed, limit, objective):
    problem = drops.drop(seed, 10, antennas=2, net=drops.network(**LIMITS[limit]))
    result = solve(problem, Options(objective=objective, compute_weight=2.0))
    task, paths = result.allocation.task, result.allocation.paths
    truth = reference.optimum(problem, task, paths, objective, compute_weight=2.0)
    assert len(task) >= 3
    assert result.report.objective == pytest.approx(truth, rel=1e-5)
    assert truth * (1 - 1e-3) < result.objective_lower_bound <= truth * (1 + 1e-8)


def test_a_lone_task_splits_its_time_as_a_line_search_does():
    def watts(upload_s):
        power = (2 ** (1e5 / upload_s / drops.BANDWIDTH_HZ) - 1) * drops.NOISE_W / 1e-7
        return power + 1e-28 * (1e6 / (0.04 - upload_s)) ** 3

    best = minimize_scalar(watts, bounds=(1e-3, 0.039), options={"xatol": 1e-12})
    assert best.success
    report = solve(drops.quiet(drops.one_node())).report
    assert report.objective == pytest.approx(best.fun, rel=1e-6)
    assert report.tx_s[0] == pytest.approx(best.x, rel=1e-4)


@pytest.mark.parametrize(
    ("limit", "field", "kind"),
    [
        ("nodes", "cpu_hz", "node"),
        ("links", "link_capacity_bps", "link"),
        ("fronthaul", "fronthaul_bps", "fronthaul"),
    ],
)
def test_a_shadow_price_is_the_slope_of_the_optimum(limit, field, kind):
    problem = drops.drop(1, 10, antennas=8, net=drops.network(**LIMITS[limit]))
    result = solve(problem)
    prices, capacity = getattr(result.prices, kind), getattr(problem.network, field)
    assert prices.max() > 0

    def optimum(change):
        changed = drops.with_network(problem, **{field: capacity + change})
        return reference.optimum(changed, result.allocation.task, result.allocation.paths)

    for price, step in zip(prices, np.diag(1e-4 * capacity), strict=True):
        fall = (optimum(-step) - optimum(step)) / 2
        assert price * step.sum() == pytest.approx(
            fall, rel=1e-2, abs=1e-9 * result.report.objective
        )


@pytest.mark.parametrize("objective", ["power", "energy"])
@pytest.mark.parametrize("radio", [None, Radio(min_sinr_db=-3, max_sinr_db=3)])
@pytest.mark.parametrize("limit", LIMITS)
def test_conjugate_gradients_reach_the_optimum_that_factorising_does(limit, radio, objective):
    net = drops.network(**LIMITS[limit], radio=radio)
    problem, options = drops.drop(0, 30, antennas=16, net=net), Options(objective=objective)
    factorised = solve(problem, options)
    setup = Setup.of(problem, options).with_paths(factorised.allocation.paths)
    candidate = candidate_of(setup, factorised.allocation)
    candidate.grants["log_ratio"] += 0.5
    # So few members allow few iterations, so some steps give up and are factorised after all.
    evaluator = Evaluator(setup.instance, Meter(Clock(None)))
    rough, exact = (accuracy._replace(iterative_size=1) for accuracy in (ROUGH, EXACT))
    found = evaluator.solve(evaluator.solve(candidate, rough).candidate(), exact)
    assert found.feasible
    assert found.objective == pytest.approx(factorised.report.objective, rel=1e-5)


def test_a_large_problem_is_solved_to_its_lower_bound_without_factorising(monkeypatch):
    counts, optimise = [], evaluator_module.optimise

    def counting(*arguments):
        result = optimise(*arguments)
        counts.append(result[1])
        return result

    monkeypatch.setattr(evaluator_module, "optimise", counting)
    result = solve(drops.cells(0, 400))
    steps, factorisations, iterations = np.sum(counts, axis=0)
    assert len(result.allocation) == 400
    assert result.objective_lower_bound == pytest.approx(result.report.objective, rel=1e-4)
    assert factorisations == 0 < iterations < 40 * steps


@njit
def _derive(program):
    objective = evaluate(program)
    differentiate(program)
    return objective


@pytest.mark.parametrize("energy", [False, True])
def test_derivatives_match_finite_differences(energy):
    n, rng = 5, np.random.default_rng(0)
    members, constraints = np.zeros(n, MEMBER), np.zeros(2 * n + 4, CONSTRAINT)
    for name in ("time_s", "cycles", "least_cpu", "least_rate", "coefficient", "noise_w"):
        members[name] = rng.uniform(0.2, 1, n)
    members["uses"], members["band"] = 2, np.linspace(0.6, 1, n)
    constraints["price"] = rng.uniform(0.5, 1, len(constraints))
    uses = np.zeros((n, 2), USE)
    uses["limit"] = np.column_stack([np.arange(n) % 2, 2 + np.arange(n) // 3])
    uses["is_cpu"], uses["scale"] = uses["limit"] < 2, rng.uniform(0.5, 1, 4)[uses["limit"]]
    coupling = rng.uniform(0, 0.3, (n, n)) * (1 - np.eye(n))
    parts = np.split(constraints, [n, n, 2 * n])
    space = np.eye(n), np.empty((0, n), np.float32), np.zeros(n), np.zeros(n)
    program = Program(members, constraints, *parts, uses, coupling, *space, energy, 0.0)

    def objective_at(x):
        members["z"], members["q"] = x[:n], x[n:]
        return _derive(program)

    point, h = rng.normal(0, 0.5, 2 * n), 1e-4
    scale = objective_at(point)
    m, shares, sinr_price = members.copy(), program.shares.copy(), constraints["price"][:n]
    over_q = np.diag(m["l_qq"]) - shares.T @ (sinr_price[:, None] * shares)
    over_z = np.diag(m["l_zz"] - energy * m["l_z"] / (1 + np.exp(-m["z"])))
    hessian = np.block([[over_z, np.diag(m["f_zq"])], [np.diag(m["f_zq"]), over_q]])

    def lagrangian(x):
        return objective_at(x) / scale + constraints["price"] @ constraints["value"]

    def slope(x):
        return np.array([lagrangian(x + e) - lagrangian(x - e) for e in h * np.eye(2 * n)]) / (
            2 * h
        )

    curvature = [(slope(point + e) - slope(point - e)) / (2 * h) for e in h * np.eye(2 * n)]
    np.testing.assert_allclose(np.concatenate([m["l_z"], m["l_q"]]), slope(point), atol=1e-6)
    np.testing.assert_allclose(hessian, curvature, atol=1e-5)
