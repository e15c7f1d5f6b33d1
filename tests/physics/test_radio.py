"""SINRs and decoded rates, against figures worked out by hand and against the definitions."""

import math

import numpy as np
import pytest

from bbu_controller.physics import Transmission
from bbu_controller.physics.link import LinkLayer
from bbu_controller.physics.receiver import Receiver
from bbu_controller.schemas import Radio
from tests.physics.grants import NOISE_W, network

NR = Radio(mcs_table="nr-64qam", efficiency=0.5, subbands=4)


def sinrs(radio, channels, *sent):
    return Receiver(network(radio)).sinrs(np.sqrt(NOISE_W) * np.array(channels, complex), sent)


def by_definition(receiver, channels, sent, k):
    """One combiner for each of six sub-bands, with a noise of 1/6 in each."""
    u, logs = ["west", "east"].index(sent[k].rrh), []
    for part in range(sent[k].first_subband, sent[k].first_subband + sent[k].subbands):
        disturbance = np.eye(channels.shape[-1], dtype=complex) / 6
        for j, other in enumerate(sent):
            if j != k and 0 <= part - other.first_subband < other.subbands:
                g = channels[j, u, part]
                disturbance += other.power_w / other.subbands * np.outer(g, g.conj())
        h = channels[k, u, part]
        w = h if receiver == "mrc" else np.linalg.solve(disturbance, h)
        signal = sent[k].power_w / sent[k].subbands * abs(np.vdot(w, h)) ** 2
        logs.append(math.log1p(signal / np.vdot(w, disturbance @ w).real))
    return math.expm1(np.mean(logs))


@pytest.mark.parametrize("receiver", ["mrc", "mmse"])
@pytest.mark.parametrize(("ues", "antennas"), [(1, 2), (3, 4), (7, 2)])
def test_sinrs_follow_their_definition_on_overlapping_subbands(receiver, ues, antennas):
    rng = np.random.default_rng(ues)
    channels = rng.normal(size=(ues, 2, 6, antennas, 2)) @ [1, 1j]
    sent = [
        Transmission(rng.choice(["west", "east"]), 9 * rng.random(), 1, first, rng.integers(1, 4))
        for first in rng.integers(4, size=ues)
    ]
    expected = [by_definition(receiver, channels, sent, k) for k in range(ues)]
    assert sinrs(Radio(receiver=receiver, subbands=6), channels, *sent) == pytest.approx(expected)


def test_mmse_equals_the_closed_form():
    """With unit noise and one interferer g of power q: p (‖h‖² − q |gᴴh|² / (1 + q ‖g‖²))."""
    channels, sent = [[[[2, 0]]], [[[1, 1j]]]], [Transmission("west", p, 1) for p in (1, 2)]
    expected = [1 * (4 - 2 * 4 / (1 + 2 * 2)), 2 * (2 - 1 * 4 / (1 + 1 * 4))]
    assert sinrs(Radio(receiver="mmse"), channels, *sent) == pytest.approx(expected)


@pytest.mark.parametrize("receiver", ["mrc", "mmse"])
def test_an_unheard_ue_has_no_sinr(receiver):
    sent = Transmission("west", 1, 1)
    assert sinrs(Radio(receiver=receiver), [[[[0, 0]]], [[[1, 0]]]], sent, sent) == [0, 1]


def mean_bps(radio, sent, sinr_db, measured_db=None, slots=1):
    """There is link adaptation if something was measured."""
    link = LinkLayer(network(radio), measured_db is not None, np.random.default_rng(0))
    ratios = 10 ** (sinr_db / 10), 10 ** ((measured_db or 0) / 10)
    return np.mean([link.delivered_bps(sent, *ratios) for _ in range(slots)])


@pytest.mark.parametrize(
    ("granted_bps", "sinr_db", "bps"),
    [(1e9, 0.19, 0), (1e9, 0.2, 0.7402 * 1e7), (1e9, 30, 0.7402 * 1e7), (1e6, 30, 1e6)],
)
def test_without_link_adaptation_an_mcs_is_all_or_nothing(granted_bps, sinr_db, bps):
    """MCS 5 is the third entry of its table, and needs 0.2 dB."""
    assert mean_bps(NR, Transmission("west", 1, granted_bps, mcs=5), sinr_db) == pytest.approx(bps)


@pytest.mark.parametrize(
    ("measured_db", "bits_per_hz"), [(-9, 0.4902), (0.1, 0.6016), (0.3, 0.7402), (30, 0.8)]
)
def test_link_adaptation_lowers_the_mcs_to_the_measured_sinr(measured_db, bits_per_hz):
    """The grant is for 0.8 bit/s/Hz on one sub-band, whose data has 2.5 MHz."""
    sent = Transmission("west", 1, 0.8 * 2.5e6, 2, 1)
    assert mean_bps(NR, sent, 30, measured_db) == pytest.approx(bits_per_hz * 2.5e6)


@pytest.mark.parametrize(("sinr_db", "lost"), [(-2, 1), (0.2, 0.1), (1.2, 0)])
def test_a_tenth_of_the_blocks_are_lost_at_the_sinr_of_their_mcs(sinr_db, lost):
    sent = Transmission("west", 1, 0.7402e7, mcs=5)
    assert 1 - mean_bps(NR, sent, sinr_db, 30, 3000) / 0.7402e7 == pytest.approx(lost, abs=0.02)


@pytest.mark.parametrize(("ratio", "bits_per_hz"), [(0.99, 0), (30, 2), (1e4, np.log2(11))])
def test_a_curve_has_a_floor_a_gap_and_a_cap(ratio, bits_per_hz):
    radio = Radio(gap_db=10, min_sinr_db=0, max_sinr_db=20)
    rate_bps = mean_bps(radio, Transmission("west", 1, 1e9), 10 * np.log10(ratio))
    assert rate_bps == pytest.approx(2e7 * bits_per_hz)
