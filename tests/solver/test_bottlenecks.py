"""The bottleneck of a rejection is something that is really in the task's way."""

import re
from dataclasses import replace

import numpy as np
import pytest

from bbu_solver import Executing, Options, Problem, Radio, Receiver, Tasks, solve
from bbu_solver.model.checks import replaced
from tests.solver import band_drops, drops


def crowd(seed, scarce, count=10):
    """Return tasks on any radio, for which only this one kind of resource is scarce.

    Unless that is interference, each UE reaches an antenna of its own, and no other.
    """
    rng, is_shared = np.random.default_rng([seed, 6]), scarce == "interference"
    law = band_drops.LAWS[rng.integers(len(band_drops.LAWS))]
    radio = Radio(receiver=rng.choice(["mrc", "mmse"]), subbands=rng.choice([1, 1, 4]), **law)
    net = drops.network(
        fronthaul_bps=[1.5e7 if scarce == "fronthaul" else 1e11] * 2,
        cpu_hz=[0, *rng.uniform(1e8, 4e8, 2) * (1 if scarce == "node" else 1e4)],
        link_capacity_bps=1e7 if scarce == "link" else 1e11,
        radio=None if radio == Radio() else radio,
    )
    sizes = {"cycles": 4e6, "deadline_s": 0.03} if rng.random() < 0.5 else {}
    tasks = drops.drop(seed, count, net=net, **sizes).tasks
    tasks = replaced(tasks, bits=3 * tasks.bits) if is_shared else tasks
    amplitude = np.sqrt(drops.log_uniform(rng, 1e-11, rng.choice([1e-10, 1e-7]), (2, count, 1)))
    channels = amplitude * (drops.fading(rng, 2, count, 1) if is_shared else np.eye(count))
    problem = Problem(net, tasks, receiver=Receiver(channels))
    if seed % 4 == 3:
        foresight = drops.more_like(problem, rounds=1, round_s=0.05) if seed % 8 == 3 else None
        executing = Executing(node=[1, 2], cycles=1e6, due_s=0.02)
        problem = replace(problem, executing=executing, foresight=foresight)
    choices = {"objective": rng.choice(["power", "energy"]), "choose_rrh": rng.random() < 0.3}
    return problem, Options(schedule=bool(seed % 2), **choices)


def kinds(problem, options):
    rejections = solve(problem, options).rejections
    return {r.bottleneck and r.bottleneck.kind for r in rejections if r.reason == "contention"}


@pytest.mark.parametrize("scarce", ["node", "link", "fronthaul", "interference"])
def test_only_what_is_scarce_is_blamed_even_when_time_runs_out(scarce):
    blamed, in_haste = set(), set()
    for seed in range(12):
        problem, options = crowd(seed, scarce)
        blamed |= kinds(problem, options)
        in_haste |= kinds(problem, replace(options, time_limit_s=0))
    assert blamed == {scarce}
    assert in_haste <= {scarce, None}


def tight(seed):
    """Return tasks with little to spare on one node, at RRHs that hear only their own UE."""
    rng = np.random.default_rng(seed)
    count, law = rng.integers(2, 4), band_drops.LAWS[seed % len(band_drops.LAWS)]
    net = drops.one_node(
        fronthaul_bps=[1e10] * count,
        energy_coefficient=rng.choice([0, 1e-28]),
        radio=Radio(**law) if law else None,
    )
    cycles, bits = drops.log_uniform(rng, 1e5, 3e7, count), drops.log_uniform(rng, 1e4, 1e6, count)
    tasks = Tasks(rrh=range(count), cycles=cycles, bits=bits, deadline_s=1e-9, max_power_w=0.5)
    problem = Problem(net, tasks, np.diag(drops.log_uniform(rng, 1e-10, 1e-6, count)))
    least_s = np.array([r.min_deadline_s or 1 for r in solve(problem).rejections])
    spare = drops.log_uniform(rng, 1e-3, 1, count)
    return drops.subset(problem, range(count), deadline_s=least_s * (1 + spare))


@pytest.mark.parametrize("schedule", [False, True])
def test_ues_that_do_not_hear_each_other_are_not_said_to_interfere(schedule):
    """The seeds past the range give tasks whose radio costs more than the node that is full."""
    seeds = *range(12), 22, 58, 132, 239, 297
    blamed = set().union(*(kinds(tight(seed), Options(schedule=schedule)) for seed in seeds))
    assert blamed - {None} == {"node"}


@pytest.mark.parametrize("schedule", [False, True])
def test_interference_is_told_as_the_sinr_that_the_task_lacks(schedule):
    """Each UE needs 3 dB and is heard as well as the other, so one leaves the other about -3 dB."""
    problem = drops.quiet(drops.one_node(radio=Radio(mcs=[(3, 1.0)])), 2)
    problem = replace(problem, gain=np.full((2, 2), 1e-7))
    (rejection,) = solve(problem, Options(schedule=schedule)).rejections
    assert rejection.bottleneck.kind == "interference"
    assert re.search(r"beside the 1 accepted task: .* at RRH 0 is 6 dB short\.$", rejection.detail)


@pytest.mark.parametrize("options", [{"task_value_w": 1e-9}, {"method": "dto", "time_limit_s": 0}])
def test_no_task_is_blamed_where_none_is_accepted(options):
    (rejection,) = solve(drops.quiet(drops.one_node()), Options(**options)).rejections
    assert rejection.bottleneck is None
    assert "beside" not in rejection.detail
