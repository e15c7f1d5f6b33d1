"""The one matrix of gains that stands in for all sub-bands, against their true SINRs."""

from dataclasses import replace

import numpy as np
import pytest

from bbu_solver import Options, Radio
from bbu_solver.engine.radio.rate_laws import BELOW
from bbu_solver.engine.setup import Setup
from bbu_solver.model.uplink import Assignment
from tests.solver import band_drops, band_reference, drops

OPTIONS = Options(choose_rrh=True, sinr_margin_db=1)


def crowded(seed, law):
    """Return five tasks on any sub-bands, with some vectors zero, and the powers that they send."""
    rng = np.random.default_rng(seed)
    radio = Radio(receiver=["mrc", "mmse"][seed % 2], subbands=6, **law)
    problem = band_drops.drop(seed, 5, radio, vectors=[6, 3, 1][seed % 3], deadline_s=1)
    h = problem.receiver.channels * (rng.random((*problem.receiver.channels.shape[:3], 1)) > 0.1)
    mean_gain = 1e-9 * (rng.random((2, 5)) < 0.15)
    h = h * (mean_gain == 0)[..., None, None]
    problem = replace(problem, receiver=replace(problem.receiver, channels=h, mean_gain=mean_gain))
    assignment = Assignment(*band_drops.any_assignment(problem, rng))
    return problem, assignment, drops.log_uniform(rng, 1e-3, 0.5, 5), rng


def modelled_sinr(instance, power_w):
    heard_w = instance.coupling @ power_w + instance.tasks["noise_w"]
    return np.divide(power_w, heard_w, np.zeros(len(power_w)), where=heard_w > 0)


@pytest.mark.parametrize("seed", range(6))
def test_on_the_whole_band_the_kernel_has_the_gains_of_the_public_receiver(seed):
    rng, radio = np.random.default_rng(seed), Radio(receiver="mmse")
    problem = band_drops.drop(seed, [2, 9][seed % 2], radio, vectors=1, deadline_s=1)
    tasks, setup = problem.tasks, Setup.of(problem, Options())
    power_w = drops.log_uniform(rng, 1e-3, 0.5, len(tasks))
    public = problem.receiver.gains(tasks.rrh, power_w / problem.network.noise_w)
    kernel = setup.uplink.gains(setup.gains.assignment, power_w).matrix
    assert kernel == pytest.approx(public, rel=1e-6, abs=0)


@pytest.mark.parametrize("law", band_drops.LAWS)
def test_no_powers_get_a_rate_from_the_model_that_they_do_not_really_carry(law):
    close = 0
    for seed in range(24):
        problem, assignment, power_w, rng = crowded(seed, law)
        setup, entries = Setup.of(problem, OPTIONS), len(law.get("mcs", ()))
        gains = setup.uplink.gains(assignment, power_w, drops.log_uniform(rng, 0.1, 30, 5))
        instance = setup.with_radio(gains, rng.integers(BELOW, entries, 5)).instance
        tasks, bps_per_nat = instance.tasks, setup.problem.network.bandwidth_hz / np.log(2)
        for spread in (0.1, 0.5, 1, 3):
            sent_w = power_w * np.exp(rng.normal(0, spread, 5))
            sinr = modelled_sinr(instance, sent_w)
            # Each UE in turn also sends just enough for its floor, where the model is tightest.
            k = rng.integers(5)
            sent_w[k] *= max(tasks["min_sinr"][k] * (1 + 1e-12) / sinr[k], 0) if sinr[k] else 0
            sent_w[k] = min(sent_w[k], 1e6) or power_w[k]
            sinr = modelled_sinr(instance, sent_w)
            nats = np.minimum(tasks["band"] * np.log1p(sinr), tasks["rate_cap"])
            promised_bps = (
                bps_per_nat * nats * (sinr >= tasks["min_sinr"]) * (tasks["max_rate"] > 0)
            )
            true_sinr = band_reference.sinr(problem, range(5), *assignment, sent_w) / 10**0.1
            pairs = zip(true_sinr, assignment.subbands, strict=True)
            true_bps = np.array([band_reference.carried_bps(problem.network, *p) for p in pairs])
            assert (promised_bps <= true_bps * (1 + 1e-9)).all(), seed
            close += np.count_nonzero(promised_bps > 0.9 * true_bps)
    assert close > 50


def test_at_its_reference_the_model_has_the_true_sinr_and_its_slopes_by_the_others_powers():
    for seed in range(12):
        problem, assignment, power_w, _ = crowded(seed, {})
        setup = Setup.of(problem, Options(choose_rrh=True))
        true_sinr = band_reference.sinr(problem, range(5), *assignment, power_w)
        instance = setup.with_radio(setup.uplink.gains(assignment, power_w, true_sinr)).instance
        assert modelled_sinr(instance, power_w) == pytest.approx(true_sinr, rel=1e-6), seed

        # Task 0 sends more, and each other task makes up for that as the model says.
        louder_w = power_w * [1.01, 1, 1, 1, 1]
        for k in np.flatnonzero(true_sinr[1:]) + 1:
            sent_w = louder_w.copy()
            sent_w[k] *= true_sinr[k] / modelled_sinr(instance, louder_w)[k]
            reached = band_reference.sinr(problem, range(5), *assignment, sent_w)[k]
            assert reached == pytest.approx(true_sinr[k], rel=1e-4), seed
