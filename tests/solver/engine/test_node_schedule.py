"""One node's schedule, against a linear program, CVXPY and finite differences."""

from types import SimpleNamespace

import numpy as np
import pytest
from numba import njit

from bbu_solver.engine.schedule.jobs import NODE_COST, Workload, schedule_nodes
from bbu_solver.engine.schedule.node.latest import find_latest_releases
from bbu_solver.engine.schedule.node.types import CONGESTION_PRICE, JOB, NODE, NOWHERE, Nodes
from tests.solver import schedule_reference as reference


def random_jobs(seed, top, load):
    """Jobs on a node of speed 1, scaled to this share of the most that would fit."""
    rng = np.random.default_rng(seed)
    jobs = np.zeros(rng.integers(2, 9), JOB)
    jobs["release_s"] = rng.uniform(0.01, 1, len(jobs))
    jobs["due_s"] = jobs["release_s"] + rng.uniform(0.1, 2, len(jobs))
    jobs["cycles"] = rng.uniform(0.1, 1, len(jobs))
    jobs["cycles"] *= load * reference.most_stretch(*columns(jobs), top)
    return jobs


def columns(jobs):
    return jobs["cycles"], jobs["release_s"], jobs["due_s"]


def scheduled(jobs, top, rise=0.0, coefficient=1.0, is_final=True):
    """Unless it is final, the jobs get their slopes and latest releases."""
    table, prices = np.array([(1.0, top, coefficient)], NODE), np.zeros((1, 1), CONGESTION_PRICE)
    prices["rise"] = rise
    overfull, energy_j, charge_j, steps, _ = schedule_nodes(
        Nodes(table, prices), Workload(jobs, np.zeros(1, NODE_COST)), is_final
    )
    return SimpleNamespace(fits=overfull == NOWHERE, cost_j=energy_j + charge_j, steps=steps)


@njit
def latest_releases(jobs, top):
    find_latest_releases(jobs, np.arange(len(jobs)), 1.0, top, np.empty((2, len(jobs))))
    return jobs["latest_s"]


def assert_valid(jobs, top, steps):
    job = jobs[steps["job"]]
    assert (job["release_s"] <= steps["from_s"]).all()
    assert (steps["to_s"] <= job["due_s"]).all()
    assert (steps["cpu_hz"] <= top).all()
    done = np.bincount(steps["job"], steps["cpu_hz"] * (steps["to_s"] - steps["from_s"]))
    assert done == pytest.approx(jobs["cycles"], rel=2e-10)
    for now in steps["from_s"]:
        assert steps["cpu_hz"][(steps["from_s"] <= now) & (now < steps["to_s"])].sum() <= 1


@pytest.mark.parametrize("top", [1.0, 0.4])
@pytest.mark.parametrize("rise", [0.0, 5.0])
@pytest.mark.parametrize("seed", range(8))
def test_the_cost_is_that_of_a_second_solver(seed, rise, top):
    jobs = random_jobs(seed, top, load=0.95)
    schedule = scheduled(jobs, top, rise)
    assert_valid(jobs, top, schedule.steps)
    truth = reference.least_cost(*columns(jobs), top, rise)
    assert schedule.cost_j == pytest.approx(truth, rel=1e-5)


@pytest.mark.parametrize("top", [1.0, 0.4])
@pytest.mark.parametrize("coefficient", [1.0, 0.0])
def test_jobs_fit_exactly_when_a_linear_program_says_so(coefficient, top):
    for seed in range(30):
        full = random_jobs(seed, top, load=1 - 1e-8)
        schedule = scheduled(full, top, coefficient=coefficient)
        assert schedule.fits, seed
        assert_valid(full, top, schedule.steps)
        assert not scheduled(random_jobs(seed, top, load=1 + 1e-6), top).fits, seed


@pytest.mark.parametrize("rise", [0.0, 5.0])
@pytest.mark.parametrize("seed", range(8))
def test_a_slope_is_what_a_later_release_costs(seed, rise):
    jobs, h = random_jobs(seed, 0.7, load=0.9), 1e-3

    def cost(job, change):
        cycles, release, due = columns(jobs)
        moved = release + change * (np.arange(len(jobs)) == job)
        return reference.least_cost(cycles, moved, due, 0.7, rise)

    scheduled(jobs, 0.7, rise, is_final=False)
    job = jobs["cycles"].argmax()
    slope = jobs["slope"][job]
    assert slope == pytest.approx((cost(job, h) - cost(job, -h)) / (2 * h), rel=0.02, abs=2e-4)


@pytest.mark.parametrize("top", [1.0, 0.4])
@pytest.mark.parametrize("seed", range(10))
def test_the_latest_releases_fit_together_with_nothing_to_spare(seed, top):
    jobs = random_jobs(seed, top, load=0.8)
    latest = latest_releases(jobs, top)
    assert reference.most_stretch(jobs["cycles"], latest, jobs["due_s"], top) == pytest.approx(1)
    assert top < 1 or (latest >= jobs["release_s"]).all()


def test_sizes_twelve_orders_apart_all_get_their_cycles():
    jobs = np.zeros(3, JOB)
    jobs["cycles"] = [1e-12, 0.6, 0.4 - 1e-9]
    jobs["release_s"], jobs["due_s"] = [0, 0, 0.1], [0.5, 0.7, 1]
    assert_valid(jobs, 1.0, scheduled(jobs, 1.0).steps)


@pytest.mark.parametrize("top", [1.0, 0.4])
def test_past_the_size_for_least_energy_the_same_jobs_still_fit(top):
    def crowd(seed, load):
        """Each job is split into 101, which are then too small for the top speed to matter."""
        jobs = np.repeat(random_jobs(seed, 1.0, load), 101)
        jobs["cycles"] /= 101
        return jobs

    for seed in range(20):
        full = crowd(seed, 1 - 1e-8)
        schedule = scheduled(full, top)
        assert schedule.fits, seed
        assert_valid(full, top, schedule.steps)
        assert not scheduled(crowd(seed, 1 + 1e-6), top).fits, seed
