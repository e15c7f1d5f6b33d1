"""Decisions with sub-bands and a choice of RRH, against brute force and on wild problems."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from bbu_solver import Options, Radio, bound, solve
from tests.solver import band_drops, band_reference, drops


def hold_to_brute_force(seeds, draw, brute_force, effort, tolerance):
    crowded = 0
    for seed in seeds:
        problem, options = draw(seed)
        size, least_w = brute_force(problem, options.choose_rrh)
        result = solve(problem, replace(options, effort=effort))
        assert len(result.allocation) == size <= result.accepted_upper_bound, seed
        assert result.report.objective == pytest.approx(least_w, rel=tolerance), seed
        crowded += size < len(problem.tasks)
    assert crowded


def test_small_cases_have_the_tasks_and_the_power_of_brute_force():
    hold_to_brute_force(range(40), band_drops.tiny, band_reference.brute_force, "fast", 5e-3)


@pytest.mark.slow
def test_many_more_small_cases_do():
    hold_to_brute_force(range(40, 600), band_drops.tiny, band_reference.brute_force, "fast", 5e-3)


@pytest.mark.slow
def test_small_cases_that_trade_upload_time_for_cpu_have_the_optimum_of_brute_force():
    draw, brute_force = band_drops.tiny_with_cpu, band_reference.brute_force_with_cpu
    hold_to_brute_force(range(30), draw, brute_force, "thorough", 5e-3)


def decide_rounds(problem, options, seed):
    """Solve three rounds, and return how many uploads in flight they kept."""
    kept = 0
    for share in np.roll([0.3, 0, 0.99], seed):
        result = solve(problem, options)
        granted, report = result.allocation, result.report
        assert report.accepted_weight <= result.accepted_upper_bound, seed
        assert result.objective_lower_bound <= report.objective, seed
        paths = dict(zip(granted.task.tolist(), granted.paths, strict=True))
        assert {k: p.path for k, p in problem.promises.items()}.items() <= paths.items(), seed
        if not problem.promises:
            most = bound(problem, options).accepted_upper_bound
            assert report.accepted_weight <= most * (1 + 1e-9), seed
        kept += len(problem.promises)
        if not len(granted):
            break
        problem = band_drops.later(problem, result, share)
    return kept


@pytest.mark.parametrize(
    "seeds", [range(24), pytest.param(range(24, 600), marks=pytest.mark.slow)], ids=str
)
def test_wild_problems_get_valid_decisions_true_bounds_and_keep_their_uploads(seeds):
    assert sum(decide_rounds(*band_drops.wild(seed), seed) for seed in seeds) > 3 * len(seeds)


def test_so_do_those_that_are_small_enough_to_enumerate():
    kept = 0
    for seed in range(90, 115):
        problem, options = band_drops.wild(seed)
        few = band_drops.some(problem, range(min(len(problem.tasks), 2 + seed % 3)))
        kept += decide_rounds(few, options, seed)
    assert kept > 25


def test_so_do_those_with_a_choice_of_rrh_and_no_radio():
    """Such a UE sends as fast as its SINR allows, so any SINR to spare overloads a full link."""
    kept = 0
    for seed in range(32, 42):
        problem, options = band_drops.wild(seed)
        kept += decide_rounds(
            band_drops.flattened(problem, None), replace(options, choose_rrh=True), seed
        )
    assert kept > 20


def test_no_tasks_get_an_empty_decision():
    problem = band_drops.some(band_drops.drop(0, 2, Radio(receiver="mmse", subbands=273)), [])
    for schedule in (False, True):
        options = Options(schedule=schedule, choose_rrh=True)
        assert len(solve(problem, options).allocation) == 0
        assert bound(problem, options).accepted_upper_bound == 0


@pytest.mark.parametrize("law", band_drops.LAWS)
@pytest.mark.parametrize("mode", ["shares", "schedule", "round"])
def test_a_lone_task_is_accepted_exactly_if_some_subbands_and_rrh_are_fast_enough(law, mode):
    checked = 0
    for seed in range(6):
        radio, choose_rrh = Radio(subbands=[5, 12][seed % 2], **law), seed % 3 > 0
        net = drops.one_node(fronthaul_bps=[6e8, 8e6])
        problem = band_drops.drop(seed, 1, radio, net=net, max_power_w=0.02, cycles=1e6, bits=1e5)
        rrhs, fastest_bps = range(2) if choose_rrh else problem.tasks.rrh, 0
        for rrh, (first, end) in product(rrhs, combinations(range(radio.subbands + 1), 2)):
            (sinr,) = band_reference.sinr(problem, [0], [rrh], [first], [end - first], [0.02])
            bps = band_reference.carried_bps(problem.network, sinr, end - first)
            fastest_bps = max(fastest_bps, min(bps, net.fronthaul_bps[rrh]))
        options = Options(schedule=mode != "shares", choose_rrh=choose_rrh)
        for factor in (1.001, 0.999) if fastest_bps else ():
            least_s = 1e5 / fastest_bps + 1e-3
            tight = band_drops.some(problem, [0], deadline_s=factor * least_s)
            if mode == "round":
                foresight = drops.more_like(tight, 1, round_s=100)
                tight = replace(tight, foresight=foresight, executing=drops.light_work())
            result = solve(tight, options)
            assert len(result.allocation) == (factor > 1) == result.accepted_upper_bound, seed
            assert [r.min_deadline_s for r in result.rejections] == pytest.approx(
                [least_s] * (factor < 1), rel=1e-4
            )
            checked += 1
    assert checked >= 6


@pytest.mark.parametrize("seed", [92, 480, 614, 735, *range(0, 8, 2)])
def test_each_choice_accepts_at_least_as_much_as_none(seed):
    """On the first four drops, a search that begins with the choice ends with less."""
    problem, options = band_drops.wild(seed)
    options = replace(options, task_value_w=None, time_limit_s=None)
    radio, weight = problem.network.radio or Radio(), {}
    for subbands, choose_rrh in product((1, max(radio.subbands, 2)), (False, True)):
        flat = band_drops.flattened(problem, replace(radio, subbands=subbands))
        result = solve(replace(flat, foresight=None), replace(options, choose_rrh=choose_rrh))
        weight[subbands > 1, choose_rrh] = round(result.report.accepted_weight, 9)
    for one_choice in ((True, False), (False, True)):
        assert weight[False, False] <= weight[one_choice] <= weight[True, True]


@pytest.mark.parametrize("mode", ["shares", "schedule", "round"])
def test_ues_that_one_antenna_cannot_separate_each_get_a_subband_of_their_own(mode):
    """The one MCS needs 3 dB, so no two can share a sub-band, and one carries a task's rate."""
    radio, net = Radio(mcs=[(3, 1.0)], subbands=8), drops.one_node(1e10, fronthaul_bps=[6e8])
    sizes = {"bits": 5e4, "cycles": 1e5, "deadline_s": 0.04}
    problem = band_drops.drop(0, 10, radio, antennas=1, vectors=1, net=net, **sizes)
    if mode == "round":
        foresight = drops.more_like(problem, 1, round_s=100)
        problem = replace(problem, foresight=foresight, executing=drops.light_work())
    granted = solve(problem, Options(schedule=mode != "shares")).allocation
    assert sorted(granted.first_subband) == list(range(8))
