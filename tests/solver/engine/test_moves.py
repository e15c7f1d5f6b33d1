"""The move estimates, against solves of the convex program after each move."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from bbu_solver import Options, solve
from bbu_solver.engine.convex.accuracy import EXACT
from bbu_solver.engine.evaluator import Evaluator
from bbu_solver.engine.grants import candidate_of
from bbu_solver.engine.meter import Meter
from bbu_solver.engine.moves.congestion import equilibrium
from bbu_solver.engine.moves.rules import ADMIT, DROP, RELOCATE, Rules
from bbu_solver.engine.moves.state import RESOURCE_STATE
from bbu_solver.engine.search.admission import LIKELY_FIT
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import REJECTED
from bbu_solver.support.clock import Clock
from tests.solver import drops
from tests.solver.engine.test_convex import LIMITS

TASKS = 16


def loosened(problem, options):
    """The engine's decision less every fourth task, so that moves of each kind are open."""
    allocation = solve(problem, options).allocation
    setup = Setup.of(problem, options).with_paths(allocation.paths)
    evaluator = Evaluator(setup.instance, Meter(Clock(None)))
    candidate = candidate_of(setup, allocation)
    candidate.grants["route"][allocation.task[::4]] = REJECTED
    return evaluator, evaluator.solve(candidate, EXACT)


def drop_of(limit, seed):
    antennas = 2 if limit == "interference" else 16
    return drops.drop(seed, TASKS, antennas, drops.network(**LIMITS[limit]))


def true_change(evaluator, solution, proposal):
    """As a share of the objective; infinite if the tasks do not fit."""
    after = evaluator.solve(proposal.candidate, EXACT)
    return after.objective / solution.objective - 1 if after.feasible else np.inf


@cache
def single_moves(limit, objective):
    """Per kind, the estimated and the true change of every move of one task, on 24 drops."""
    found = {ADMIT: [], RELOCATE: [], DROP: []}
    for seed in range(24):
        evaluator, solution = loosened(drop_of(limit, seed), Options(objective=objective))
        for k, r in product(range(TASKS), range(REJECTED, len(evaluator.instance.routes))):
            kind = DROP if r == REJECTED else RELOCATE if solution.accepted[k] else ADMIT
            tabu = evaluator.new_tabu()
            tabu[k] = (r != REJECTED) & (np.arange(tabu.shape[1]) != r)
            rules = Rules(kind, only_task=k, partner_searches=0)
            if (proposal := evaluator.propose(solution, rules, tabu)).moves:
                found[kind].append((proposal.change, true_change(evaluator, solution, proposal)))
    return {kind: np.transpose(pairs) for kind, pairs in found.items()}


@pytest.mark.parametrize("objective", ["power", "energy"])
@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("kind", [ADMIT, RELOCATE, DROP])
def test_the_estimate_of_a_moderate_move_is_near_its_solve(kind, limit, objective):
    estimated, true = single_moves(limit, objective)[kind]
    moderate = (np.abs(true) > 1e-3) & (np.abs(true) < 0.5)
    error = np.abs(estimated[moderate] / true[moderate] - 1)
    assert len(error) >= 50
    assert np.median(error) < 0.15
    assert np.mean(np.sign(estimated[moderate]) == np.sign(true[moderate])) > 0.95
    assert kind != DROP or np.quantile(error, 0.9) < 0.2


@pytest.mark.parametrize("objective", ["power", "energy"])
@pytest.mark.parametrize("limit", ["nodes", "links", "fronthaul"])
def test_the_estimate_tells_a_task_that_fits_from_one_that_does_not(limit, objective):
    estimated, true = single_moves(limit, objective)[ADMIT]
    seems_to_fit, fits = estimated < LIKELY_FIT, np.isfinite(true)
    assert min(fits.sum(), (~fits).sum()) > 50
    assert fits[seems_to_fit].mean() > 0.85
    assert seems_to_fit[fits].mean() > 0.65


@pytest.mark.parametrize("limit", LIMITS)
def test_moves_with_a_partner_gain_about_what_they_promise(limit):
    errors = []
    for seed in range(12):
        evaluator, solution = loosened(drop_of(limit, seed), Options())
        for k in range(TASKS):
            proposal = evaluator.propose(solution, Rules(RELOCATE, -0.01, only_task=k))
            if (proposal.candidate.grants["route"] != solution.grants["route"]).sum() == 2:
                errors.append(abs(true_change(evaluator, solution, proposal) / proposal.change - 1))
    assert len(errors) >= 10
    assert np.median(errors) < 0.15


def test_a_node_and_a_link_that_each_have_room_may_have_none_together():
    """Each task needs at least 1/25 of the node and of the link. Twelve fit, and not thirteen."""
    net = drops.network(
        cpu_hz=[0, 6.25e8],
        energy_coefficient=1e-28,
        link_ends=[(0, 1)],
        link_capacity_bps=6.25e7,
        link_delay_s=0,
    )
    problem = drops.quiet(net, 13)
    evaluator, solution = loosened(problem, Options())
    assert solution.size == 9
    proposal = evaluator.propose(solution, Rules(ADMIT, LIKELY_FIT))
    assert proposal.moves == 3
    assert evaluator.solve(proposal.candidate).feasible


def test_evaluating_changes_nothing_that_it_is_given():
    evaluator, solution = loosened(drop_of("links", 0), Options())
    given = [*evaluator.instance[:-1], solution.grants, solution.prices]
    before = [array.tobytes() for array in given]
    candidate = evaluator.propose(solution, Rules(ADMIT)).candidate
    given += candidate
    before += [array.tobytes() for array in candidate]
    assert evaluator.solve(candidate).size > solution.size
    assert len(evaluator.rank(solution, Rules(DROP)).tasks) == solution.size
    assert [array.tobytes() for array in given] == before


@pytest.mark.parametrize("added_load", [-0.9, -0.1, 0.0, 0.1, 0.3, 0.8])
def test_the_congestion_cost_is_the_maximum_of_the_dual_function(added_load):
    price, paid, reducible, max_price = 0.5, 2.0, 0.4, 100.0
    resource = np.zeros(1, RESOURCE_STATE).view(np.recarray)[0]
    resource.price, resource.max_price, resource.added_load = price, max_price, added_load
    resource.reducible_load, resource.demand_scale = reducible, reducible * np.sqrt(paid)

    def dual(new_price):
        def overload(at):
            return added_load - reducible * (1 - np.sqrt(paid / (paid + at - price)))

        return price * added_load + quad(overload, price, new_price)[0]

    best = minimize_scalar(lambda p: -dual(p), bounds=(0, max_price), options={"xatol": 1e-9})
    assert best.success
    found = equilibrium.py_func(resource, 0.0)
    assert (found.price, found.cost) == pytest.approx((best.x, -best.fun), abs=1e-5)
