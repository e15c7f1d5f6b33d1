"""One matrix of gains for uploads on any sub-bands, into combiners that suit given powers.

On sub-band s, UE j sends at the density p_j/b_j, where b_j is its fraction of the band. UE k has
the SINR x_s = g_s p_k/(b_k I_s) there, and its interference and noise I_s is linear in the powers.
The convex step needs the effective SINR γ = exp(mean ln(1 + x_s)) − 1 as one such quotient too.

Take a reference point x⁰, I⁰ with the effective SINR γ⁰, and the weights ω_s ∝ x⁰_s/(1 + x⁰_s).
Then

    y = γ⁰ (p_k/p⁰_k) / Σ_s ω_s I_s/I⁰_s

is a quotient of that form, with the value and the slopes by I of the true γ. The weighted
arithmetic mean is at least the geometric one, so Π (x_s/x⁰_s)^ω_s ≥ y/γ⁰. The least γ under this
constraint has x_s/(1 + x_s) = λ x⁰_s/(1 + x⁰_s), and along that curve ln γ moves more slowly than
ln y. So

    γ ≥ y                        wherever y ≤ γ⁰
    1 + γ ≥ (1 + γ⁰)(y/γ⁰)^a     everywhere, with a = mean x⁰_s/(1 + x⁰_s)

The second is the tangent bound of Papandriopoulos and Evans (SCALE, 2009). Where all x⁰_s are
equal, as with one sub-band, γ ≥ y holds everywhere. `rate_laws.within` applies these limits.
"""

import math
from typing import NamedTuple

import numpy as np

from bbu_solver.engine.radio.channels import Channels
from bbu_solver.kernels import lapack
from bbu_solver.kernels.compiler import inlined, inner, kernel
from bbu_solver.model import rate
from bbu_solver.model.receiver import NEGLIGIBLE_GAIN
from bbu_solver.model.uplink import Assignment
from bbu_solver.support.arrays import Complexes, Floats, Ints, Records

VALIDITY = np.dtype([("sinr", "f8"), ("exponent", "f8")])
"""A row's γ⁰, or infinity if it is safe at any SINR, and its a."""

_SAME_SINR = 1e-10
"""Sub-bands whose SINRs differ by less than this share count as equal."""
_MAX_ITERATIONS, _NATS_TOLERANCE, _MAX_LOG_STEP = 30, 1e-10, 10.0
"""These limit Newton's method for the reference power p⁰."""


class Gains(NamedTuple):
    """An assignment for all tasks, with the gains that the convex step takes for it."""

    assignment: Assignment
    matrix: Floats
    """(K, K) The gain G[k, j] from UE j into UE k's SINR, with the allowances off its own."""
    validity: Records | None = None
    """A VALIDITY per task, or None if each row is exact."""
    lone_bps: Floats | None = None
    """Each task's highest rate alone under this assignment, or None if there is no other."""


class _Workspace(NamedTuple):
    """The arrays for one RRH and one segment, which is a run of sub-bands that are all alike."""

    present: Ints
    """The tasks on the segment, of which those that this RRH serves come first."""
    heard: Complexes
    """Their vectors, by row."""
    scaled: Complexes
    covariance: Complexes
    products: Complexes
    cross: Floats
    """The gain from each present task, by column, into each served one's combiner, by row."""


@kernel
def linearise(
    channels: Channels, assignment: Assignment, power_w: Floats, reference: Floats
) -> tuple[Floats, Records]:
    """Return G and each row's VALIDITY. A task's p⁰ is the power at which γ⁰ is `reference`."""
    count, subbands = len(power_w), len(channels.part)
    edges = np.empty(subbands + 1, np.int64)
    edges = edges[: _find_segments(channels, assignment, edges) + 1]
    gain, validity, segments = np.zeros((count, count)), np.empty(count, VALIDITY), len(edges) - 1
    snr, per_watt = np.empty(count), np.zeros((count, segments))  # x_s/p_k, and then its weight
    heard_over_noise = np.empty((count, segments))
    for k in range(count):
        snr[k] = power_w[k] * subbands / assignment.subbands[k] / channels.noise_w

    for u in range(len(channels.antennas)):
        size, served = channels.offsets[u + 1] - channels.offsets[u], 0
        for k in range(count):
            served += assignment.rrh[k] == u
        if not served:
            continue
        work = _Workspace(
            np.empty(count, np.int64),
            np.empty((count, size), np.complex128),
            np.empty((count, size), np.complex128),
            np.empty((size, size), np.complex128),
            np.empty((served, count), np.complex128),
            np.empty((served, count)),
        )
        combiners = np.empty((segments, served, size), np.complex128)
        for s in range(segments):
            own, total = _gather(channels, assignment, u, edges[s], work)
            _combine(channels, u, snr, own, total, work, combiners[s])
            _cross_gains(channels, u, own, total, work, combiners[s])
            for i in range(own):
                k, heard = work.present[i], 1.0
                for j in range(total):
                    heard += work.cross[i, j] * snr[work.present[j]] * (j != i)
                density = subbands / assignment.subbands[k] / channels.noise_w
                per_watt[k, s], heard_over_noise[k, s] = work.cross[i, i] * density / heard, heard
        for k in range(count):
            if assignment.rrh[k] == u:
                width, rows = assignment.subbands[k], (per_watt[k], heard_over_noise[k])
                gain[k, k] = channels.noise_w * _weigh(
                    edges, width, reference[k], rows, validity, k
                )
        for s in range(segments):
            own, total = _gather(channels, assignment, u, edges[s], work)
            if segments > 1:
                _cross_gains(channels, u, own, total, work, combiners[s])
            for i in range(own):
                k = work.present[i]
                for j in range(total):
                    other = work.present[j]
                    term = per_watt[k, s] * work.cross[i, j] * subbands / assignment.subbands[other]
                    gain[k, other] += term if j != i and term >= NEGLIGIBLE_GAIN else 0.0
    return gain, validity


@inner
def _find_segments(channels: Channels, assignment: Assignment, edges: Ints) -> int:
    """Fill in the sub-bands at which a channel changes or an upload ends. Return the segments."""
    subbands, segments = len(channels.part), 0
    for s in range(subbands):
        edges[s] = s == 0 or channels.part[s] != channels.part[s - 1]
    for k in range(len(assignment.rrh)):
        first = assignment.first_subband[k]
        edges[first] = edges[first + assignment.subbands[k]] = True
    for s in range(subbands):
        if edges[s]:
            edges[segments] = s
            segments += 1
    edges[segments] = subbands
    return segments


@inner
def _gather(
    channels: Channels, assignment: Assignment, u: int, subband: int, work: _Workspace
) -> tuple[int, int]:
    """List the tasks on a sub-band. Return how many RRH u serves, and how many there are."""
    vectors, own, total = channels.vectors[channels.part[subband]], 0, 0
    for of_others in range(2):  # The tasks that RRH u serves come first, and then the others.
        own = total
        for k in range(len(work.present) if own or not of_others else 0):
            is_present = 0 <= subband - assignment.first_subband[k] < assignment.subbands[k]
            if is_present and (assignment.rrh[k] != u) == of_others:
                work.present[total] = k
                for m in range(work.heard.shape[1]):
                    work.heard[total, m] = vectors[k, channels.offsets[u] + m]
                total += 1
    return own, total


@inner
def _combine(
    channels: Channels,
    u: int,
    snr: Floats,
    own: int,
    total: int,
    work: _Workspace,
    combiners: Complexes,
) -> None:
    """Fill in each served task's combiner: h for MRC, and (σ²I + Σ p h hᴴ)⁻¹h for MMSE."""
    size, white, senders = work.heard.shape[1], 1.0, 0
    for i in range(own):
        for m in range(size):
            combiners[i, m] = work.heard[i, m]
    if not (channels.is_mmse and own):
        return
    for j in range(total):
        k = work.present[j]
        white += channels.mean_gain[u, k] * snr[k]
        if snr[k] > 0.0:
            for m in range(size):
                work.scaled[senders, m] = math.sqrt(snr[k]) * work.heard[j, m]
            senders += 1
    if senders:
        lapack.solve_loaded_gram(work.scaled[:senders], white, work.covariance, combiners[:own])


@inner
def _cross_gains(
    channels: Channels, u: int, own: int, total: int, work: _Workspace, combiners: Complexes
) -> None:
    """Fill in |wᴴh|²/‖w‖², with the expected values of `receiver.mrc_gains` for mean gains."""
    if own:
        lapack.inner_products(combiners[:own], work.heard[:total], work.products)
    for i in range(own):
        length, is_averaged = squared_norm(combiners[i]), channels.mean_gain[u, work.present[i]] > 0
        per_length = 1.0 / length if length > 0.0 else 0.0
        for j in range(total):
            gain = squared(work.products[i, j]) * per_length
            if is_averaged:
                gain = squared_norm(work.heard[j]) / channels.antennas[u]
            work.cross[i, j] = gain + channels.mean_gain[u, work.present[j]]
        work.cross[i, i] *= channels.antennas[u] if is_averaged else 1
        work.cross[i, i] *= work.cross[i, i] >= NEGLIGIBLE_GAIN


@inner
def _weigh(
    edges: Ints,
    width: int,
    reference: float,
    rows: tuple[Floats, Floats],
    validity: Records,
    k: int,
) -> float:
    """Turn task k's x_s/p_k into the weights of its segments, and return its own gain over σ².

    The weights are ω_s/I⁰_s, scaled to add up to 1, so that the row's noise is σ² as in any other.
    """
    per_watt, heard = rows
    mean = most = 0.0
    for s in range(len(per_watt)):
        mean, most = mean + per_watt[s] * (edges[s + 1] - edges[s]) / width, max(most, per_watt[s])
    validity[k].sinr, validity[k].exponent = math.inf, 1.0
    if not mean > 0.0:
        return 0.0
    power_w, own = 1.0 / mean, mean
    if mean < (1.0 - _SAME_SINR) * most:
        power_w = max(reference, _SAME_SINR) / mean
        for iteration in range(_MAX_ITERATIONS):  # The rate is convex in ln p, with the slope a.
            nats = slope = 0.0
            for s in range(len(per_watt)):
                x, share = power_w * per_watt[s], (edges[s + 1] - edges[s]) / width
                nats, slope = nats + share * rate.nats_at(x), slope + share * x / (1.0 + x)
            step = (rate.nats_at(max(reference, _SAME_SINR)) - nats) / slope
            if abs(step) < _NATS_TOLERANCE or iteration == _MAX_ITERATIONS - 1:
                validity[k].sinr, validity[k].exponent = rate.sinr_for(nats), slope
                break
            power_w *= math.exp(min(step, _MAX_LOG_STEP))
        own = validity[k].sinr / power_w
    omegas = weights = 0.0
    for s in range(len(per_watt)):
        if per_watt[s] > 0.0:
            x = power_w * per_watt[s]
            omega = (edges[s + 1] - edges[s]) * x / (1.0 + x)
            per_watt[s] = omega / heard[s]
            omegas, weights = omegas + omega, weights + per_watt[s]
    for s in range(len(per_watt)):
        per_watt[s] /= weights
    return own * omegas / weights


@inlined
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inlined
def squared_norm(vector: Complexes) -> float:
    total = 0.0
    for value in vector:
        total += squared(value)
    return total
