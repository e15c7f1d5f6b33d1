"""The true SINRs of uploads that send at once."""

from typing import Any, Protocol

import numpy as np

from bbu_solver.model.radio import Radio
from bbu_solver.model.uplink import UplinkGrants
from bbu_solver.support.arrays import Bools, Floats, Ints

_MAX_ARRAY = 2**22
"""So many sub-bands are taken at once that no array has more elements than this."""


class Csi(Protocol):
    """The data of a `Receiver`, whose formulas the verifier must not use."""

    @property
    def channels(self) -> Any: ...

    @property
    def mean_gain(self) -> Floats | None: ...


def mrc_sinr(gain: Floats, task: Ints, power_w: Floats, noise_w: float) -> Floats:
    """Return the SINRs of the paper's eq. 3, for these tasks of a gain matrix."""
    gain = gain.take(task, 0).take(task, 1)
    signal_w = gain.diagonal() * power_w
    gain.flat[:: len(gain) + 1] = 0
    return np.asarray(signal_w / (gain @ power_w + noise_w))


def effective_sinr(receiver: Csi, radio: Radio, noise_w: float, grants: UplinkGrants) -> Floats:
    """Return each grant's exp(mean ln(1 + SINR)) − 1 over its sub-bands, from the channels."""
    task, assignment, count = grants.task, grants.assignment, radio.subbands
    subband, nats = np.arange(count), np.zeros(len(task))
    snr = assignment.covers(subband).T * (grants.power_w * count / assignment.subbands / noise_w)
    for u in set(assignment.rrh.tolist()):
        heard, (served,) = np.asarray(receiver.channels[u])[task], (assignment.rrh == u).nonzero()
        heard = (heard if heard.ndim == 3 else heard[:, None]).transpose(1, 0, 2)
        mean_gain = None if receiver.mean_gain is None else np.asarray(receiver.mean_gain)[u, task]
        # A run of sub-bands with the same vectors and powers is evaluated once.
        vector, is_new = (2 * subband + 1) * len(heard) // (2 * count), np.ones(count, bool)
        if count > 1:
            is_new[1:] = (vector[1:] != vector[:-1]) | (snr[1:] != snr[:-1]).any(axis=1)
        runs, lengths = subband[is_new], np.bincount(is_new.cumsum())[1:]
        is_used = snr[runs][:, served].any(axis=1)
        runs, lengths = runs[is_used], lengths[is_used]
        step = max(_MAX_ARRAY // (len(task) * max(len(task), heard.shape[2])), 1)
        for i in range(0, len(runs), step):
            part, is_mmse = runs[i : i + step], radio.receiver == "mmse"
            h = heard[vector[part]].astype(complex, copy=False)
            sinr = _sinr(h, mean_gain, snr[part], served, is_mmse)
            nats[served] += lengths[i : i + step] @ np.log1p(sinr)
    return np.asarray(np.expm1(nats / assignment.subbands))


def _sinr(h: Any, mean_gain: Floats | None, snr: Floats, served: Ints, is_mmse: bool) -> Floats:
    """Return the SINRs of the served UEs at one RRH, by sub-band and UE.

    `h` has the axes sub-band, UE and antenna, and `snr` is each UE's density over that of the
    noise. A UE with only a mean gain β has the gain Mβ into its own combiner, and β into any other.
    Its combiner takes in the mean gain per antenna of every other UE.
    """
    white = 1 if mean_gain is None else 1 + (snr @ mean_gain)[:, None]
    combiners = _mmse_combiners(h, snr / white, served) if is_mmse else h[:, served]
    largest = np.abs(combiners).max(axis=2, keepdims=True)
    combiners = combiners / np.where(largest > 0, largest, 1)
    squared_norm = np.maximum(np.vecdot(combiners, combiners).real, 1)
    gain = np.abs(combiners.conj() @ h.transpose(0, 2, 1)) ** 2 / squared_norm[:, :, None]
    rows = np.arange(len(served))
    if mean_gain is not None:
        is_averaged: Bools = mean_gain[served] > 0
        gain[:, is_averaged] = np.mean(np.abs(h) ** 2, axis=2)[:, None]
        gain += mean_gain
        gain[:, rows[is_averaged], served[is_averaged]] *= h.shape[2]
    signal = gain[:, rows, served] * snr[:, served]
    gain[:, rows, served] = 0
    return np.asarray(signal / (np.vecdot(gain, snr[:, None]) + 1))


def _mmse_combiners(h: Any, snr: Floats, served: Ints) -> Any:
    """Return (σ²I + Σ p h hᴴ)⁻¹h, which has the SINR p hᴴ(σ²I + Σ_others p h hᴴ)⁻¹h.

    Evaluating the combiner is the more accurate, since an error in a best combiner is of second
    order in its SINR. With fewer UEs than antennas, the push-through identity gives it from a
    smaller system.
    """
    weighted, columns = h.conj() * snr[:, :, None], h.transpose(0, 2, 1)
    try:
        if h.shape[1] < h.shape[2]:
            matrix = h @ weighted.transpose(0, 2, 1) + np.eye(h.shape[1])
            return np.linalg.solve(matrix, h)[:, served]
        matrix = columns @ weighted + np.eye(h.shape[2])
        return np.linalg.solve(matrix, columns[:, :, served]).transpose(0, 2, 1)
    except np.linalg.LinAlgError:  # The noise is lost in rounding.
        return h[:, served]
