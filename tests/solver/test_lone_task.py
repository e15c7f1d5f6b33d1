"""A task that fits alone is accepted when it is alone, under every radio and option."""

from dataclasses import replace

import numpy as np
import pytest

from bbu_controller.schemas.nr import NR_TABLES
from bbu_solver import Foresight, Options, Problem, Radio, Receiver, Tasks, solve
from bbu_solver.model.checks import replaced
from tests.solver import band_drops, drops

TABLES = [[(mcs.sinr_db, mcs.bits_per_hz) for mcs in table] for table in NR_TABLES.values()]
LAWS = [*band_drops.LAWS, {"max_sinr_db": 15}, *({"mcs": table} for table in TABLES)]
SPARE = 0, 1e-3, 0.1
"""A task is resent with its least deadline, longer by each of these shares."""


def lone(seed, method="jto"):
    """Return one task with no time at all, on any network and radio that the method takes."""
    rng, is_engine = np.random.default_rng([seed, 5]), method == "jto"

    def sometimes(value, otherwise, chance=0.3):
        return value if rng.random() < chance else otherwise

    options = Options(
        method=method,
        sinr_margin_db=sometimes(rng.uniform(0, 6), 0),
        control_delay_s=sometimes(drops.log_uniform(rng, 1e-4, 0.1), 0),
        compute_weight=sometimes(rng.choice([0, 100]), 1),
    )
    net = drops.wild(seed).network if seed % 2 else drops.network()
    radio = Radio(**LAWS[rng.integers(len(LAWS) if is_engine else 2)])
    if is_engine:
        subbands = sometimes(rng.choice([2, 3, 16, 100]), 1, 0.4)
        radio = replace(radio, receiver=sometimes("mmse", "mrc"), subbands=subbands)
        net = replaced(net, max_task_hz=net.cpu_hz * sometimes(rng.uniform(0.1, 1), 1))
        options = replace(
            options,
            choose_rrh=sometimes(True, False),
            schedule=sometimes(True, False, 0.5),
            objective=sometimes("energy", "power"),
            effort=sometimes("thorough", "fast", 0.03),
            time_limit_s=sometimes(0, None, 0.1),
        )
    rrhs, vectors = len(net.fronthaul_bps), sometimes(rng.choice([2, radio.subbands]), 1, 0.7)
    fading = drops.fading(rng, rrhs, 1, min(vectors, radio.subbands), rng.choice([1, 2, 8]))
    snr = drops.log_uniform(rng, 0.03, 1e4, (rrhs, 1, 1, 1))
    channels = np.sqrt(snr * net.noise_w) * fading
    tasks = Tasks(
        rrh=[rng.integers(rrhs)],
        cycles=drops.log_uniform(rng, *sometimes((1, 1e11), (1e5, 1e8))),
        bits=drops.log_uniform(rng, *sometimes((1, 1e9), (1e3, 1e6))),
        deadline_s=1e-12,
        max_power_w=0.5,
        allowed_nodes=sometimes(rng.random((1, len(net.cpu_hz))) < 0.7, None),
    )
    foresight = Foresight(next_round_s=0.01) if options.schedule and rng.random() < 0.5 else None
    receiver = Receiver(channels if channels.shape[2] > 1 else channels[:, :, 0])
    net = replaced(net, radio=None if radio == Radio() else radio)
    return Problem(net, tasks, receiver=receiver, foresight=foresight), options


def resend(seeds, method):
    """Resend each task that could meet some deadline, and return the rejections that follow."""
    rejections, sent = [], 0
    for seed in seeds:
        problem, options = lone(seed, method)
        (first,) = solve(problem, options).rejections
        for spare in SPARE if first.min_deadline_s else ():
            deadline_s = np.array([first.min_deadline_s * (1 + spare)])
            again = replace(problem, tasks=replaced(problem.tasks, deadline_s=deadline_s))
            rejections += [(seed, spare, r.detail) for r in solve(again, options).rejections]
            sent += 1
    assert sent > len(seeds)
    return rejections


@pytest.mark.parametrize("seeds", [range(50), pytest.param(range(50, 300), marks=pytest.mark.slow)])
def test_a_task_is_accepted_with_its_own_least_deadline_or_more(seeds):
    assert resend(seeds, "jto") == []


@pytest.mark.slow
@pytest.mark.parametrize("method", ["jto-ccp", "asm", "dto"])
def test_the_papers_methods_accept_it_too_unless_it_misses_the_split_of_dto(method):
    rejections = resend(range(24), method)
    assert [seed for seed, _, detail in rejections if "ran_share" not in detail] == []


@pytest.mark.parametrize("schedule", [False, True])
@pytest.mark.parametrize("receiver", ["mrc", "mmse"])
@pytest.mark.parametrize("law", [{"min_sinr_db": 10}, {"mcs": [(0, 0.5), (10, 2), (20, 4)]}])
def test_a_ue_that_reaches_an_sinr_only_at_its_full_power_is_accepted(law, receiver, schedule):
    net = drops.one_node(radio=Radio(receiver=receiver, **law))
    tasks = Tasks(rrh=[0], cycles=1e6, bits=1e6, deadline_s=0.04, max_power_w=0.5)
    channels = np.full((1, 1, 1), np.sqrt(10 * drops.NOISE_W / 0.5))
    result = solve(Problem(net, tasks, receiver=Receiver(channels)), Options(schedule=schedule))
    assert result.allocation.power_w == pytest.approx([0.5])


@pytest.mark.parametrize("schedule", [False, True])
def test_of_tasks_that_each_fit_only_alone_the_heaviest_is_accepted(schedule):
    net = drops.one_node(radio=Radio(mcs=TABLES[0]))
    (first,) = solve(drops.quiet(net, gain=1e-9, deadline_s=1e-9)).rejections
    problem = drops.quiet(net, 3, gain=1e-9, deadline_s=first.min_deadline_s, weight=[1, 2, 1])
    for time_limit_s in (None, 0):
        options = Options(schedule=schedule, time_limit_s=time_limit_s)
        assert solve(problem, options).allocation.task.tolist() == [1]
