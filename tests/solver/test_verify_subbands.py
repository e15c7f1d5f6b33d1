"""The verifier on sub-bands and at chosen RRHs, against a plain reference and closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from bbu_solver import (
    Allocation,
    InvalidProblemError,
    Options,
    Problem,
    Promise,
    Radio,
    Receiver,
    solve,
    verify,
)
from tests.solver import band_drops, band_reference, drops

CHOOSE = Options(choose_rrh=True)
SNR_PER_WATT = 1e-8 / drops.NOISE_W


def single_antennas(amplitudes, subbands=4, fronthaul_bps=(6e8, 6e8)):
    """Return equal tasks at RRH 0, with these amplitudes in 1e-4 by RRH, UE and vector."""
    h = 1e-4 * np.array(amplitudes, complex)[..., None]
    net = drops.one_node(radio=Radio(subbands=subbands), fronthaul_bps=fronthaul_bps[: len(h)])
    return Problem(net, drops.quiet(drops.one_node(), h.shape[1]).tasks, receiver=Receiver(h))


def granted(power_w, **fields):
    count, arrays = len(power_w), {name: np.array(values) for name, values in fields.items()}
    paths = ((0,),) * count
    return Allocation(np.arange(count), np.array(power_w), np.full(count, 1e8), paths, **arrays)


def test_sinrs_and_rates_are_those_of_one_subband_at_a_time():
    checked = 0
    for seed in range(0, 120, 2):
        (problem, _), rng = band_drops.wild(seed), np.random.default_rng(seed)
        problem = band_drops.some(problem, range(min(len(problem.tasks), 6)))
        if problem.network.subbands > 100 and seed % 4:
            continue
        rrh, first, width = band_drops.any_assignment(problem, rng)
        power_w = drops.log_uniform(rng, 1e-3, 0.5, len(rrh))
        grants = granted(power_w, rrh=rrh, first_subband=first, subbands=width)
        report = verify(problem, grants, replace(CHOOSE, sinr_margin_db=3))
        sinr = band_reference.sinr(problem, grants.task, rrh, first, width, power_w)
        assert report.sinr == pytest.approx(sinr, rel=1e-9), seed
        pairs = zip(sinr / 10**0.3, width, strict=True)
        rate_bps = [band_reference.carried_bps(problem.network, *pair) for pair in pairs]
        assert report.rate_bps == pytest.approx(rate_bps, rel=1e-9), seed
        assert report.fronthaul_load_bps == pytest.approx(np.bincount(rrh, rate_bps, 2))
        checked += np.count_nonzero(rate_bps)
    assert checked > 100


def test_a_quarter_of_the_band_has_four_times_the_sinr_and_a_quarter_of_the_symbols():
    report = verify(single_antennas([[[1]]]), granted([0.01], first_subband=[2], subbands=[1]))
    assert report.sinr == pytest.approx([4 * 0.01 * SNR_PER_WATT])
    assert report.rate_bps == pytest.approx(5e6 * np.log2(1 + report.sinr))


def test_uploads_interfere_only_where_they_overlap():
    grants = granted([0.01, 0.03], first_subband=[0, 1], subbands=[2, 3])
    one, other = 2 * 0.01 * SNR_PER_WATT, 4 / 3 * 0.03 * SNR_PER_WATT
    assert verify(single_antennas([[[1], [1]]]), grants).sinr + 1 == pytest.approx(
        [
            ((1 + one) * (1 + one / (1 + other))) ** (1 / 2),
            ((1 + other) ** 2 * (1 + other / (1 + one))) ** (1 / 3),
        ]
    )


@pytest.mark.parametrize(
    ("vectors", "taken"), [(2, [0, 1, 1]), (3, [0, 1, 2]), (4, [0, 2, 3]), (7, [1, 3, 5])]
)
def test_a_subband_takes_the_vector_of_the_part_that_holds_its_middle(vectors, taken):
    problem = single_antennas([[np.sqrt(np.arange(vectors) + 1)]], subbands=3)
    for subband, vector in enumerate(taken):
        report = verify(problem, granted([0.01], first_subband=[subband], subbands=[1]))
        assert report.sinr == pytest.approx([(vector + 1) * 3 * 0.01 * SNR_PER_WATT])


@pytest.mark.parametrize(
    ("fields", "options", "expected"),
    [
        ({}, None, []),
        ({"first_subband": [1], "subbands": [3]}, None, []),
        ({"first_subband": [1]}, None, [("subbands", 0)]),
        ({"first_subband": [-1], "subbands": [2]}, None, [("subbands", 0)]),
        ({"first_subband": [2], "subbands": [3]}, None, [("subbands", 0)]),
        ({"subbands": [0]}, None, [("subbands", 0)]),
        ({"rate_bps": [3e7]}, None, []),
        ({"rate_bps": [3e7], "subbands": [1]}, None, [("rate", 0)]),
        ({"rrh": [1]}, None, []),
        ({"rrh": [1]}, CHOOSE, [("fronthaul", 1)]),
        ({"rrh": [2]}, CHOOSE, [("rrh", 0)]),
        ({"rrh": [-1]}, CHOOSE, [("rrh", 0)]),
    ],
)
def test_each_fault_of_an_assignment_is_named(fields, options, expected):
    problem = single_antennas([[[1]], [[1]]], fronthaul_bps=(6e8, 1e6))
    violations = verify(problem, granted([0.01], **fields), options).violations
    assert [(violation.kind, violation.index) for violation in violations] == expected


def test_malformed_subbands_and_channels_are_refused():
    problem = single_antennas([[[1, 2]], [[1, 2]]])
    h, plain = problem.receiver.channels, drops.quiet(drops.one_node())
    for message, attempt in {
        "from 1 to 273": lambda: Radio(subbands=274),
        "whole number": lambda: Radio(subbands=2.5),
        "needs subbands": lambda: replace(problem, network=plain.network),
        "needs the channels": lambda: replace(problem, receiver=None),
        "must hold 2 RRHs": lambda: replace(problem, receiver=Receiver(h[:1])),
        "must be finite": lambda: replace(problem, receiver=Receiver([h[0], h[1] * np.nan])),
        "must lie within": lambda: replace(problem, promises={0: Promise((0,), 1e6, 3, 2)}),
        "choose_rrh needs": lambda: solve(plain, CHOOSE),
        "one entry per task": lambda: verify(problem, granted([0.01], subbands=[1, 1])),
    }.items():
        with pytest.raises(InvalidProblemError, match=message):
            attempt()
