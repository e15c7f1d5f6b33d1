"""The true SINRs of uploads that send at once."""

from typing import Any, Protocol

import numpy as np

from bbu_solver.model.radio import Radio
from bbu_solver.model.uplink import UplinkGrants
from bbu_solver.support.arrays import Bools, Floats, Ints

_MAX_ARRAY = 2**22
"""So many sub-bands are taken at once that no array has more elements than this."""
_FEW_UPLOADS = 16
"""With at most so many, combining each at every RRH takes less time than a call for each RRH."""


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
    for rrhs in _batches(receiver, sorted(set(assignment.rrh.tolist())), len(task)):
        heard = np.array([np.asarray(receiver.channels[u])[task] for u in rrhs], complex)
        heard = (heard if heard.ndim == 4 else heard[:, :, None]).transpose(0, 2, 1, 3)
        is_own = assignment.rrh == np.array(rrhs)[:, None]
        (served,) = is_own.any(axis=0).nonzero()
        mean_gain = (
            None if (given := receiver.mean_gain) is None else np.asarray(given)[rrhs[0], task]
        )
        vector = (2 * subband + 1) * heard.shape[1] // (2 * count)
        runs, lengths = _runs(vector, snr, served)
        step = max(_MAX_ARRAY // (len(rrhs) * len(task) * max(heard.shape[2:])), 1)
        for i in range(0, len(runs), step):
            part = runs[i : i + step]
            h, each = heard[:, vector[part]], np.concatenate([snr[part]] * len(rrhs))
            sinr = _sinr(h.reshape(-1, *h.shape[2:]), mean_gain, each, served, radio.receiver)
            sinr = np.where(is_own[:, None, served], sinr.reshape(len(rrhs), len(part), -1), 0)
            nats[served] += lengths[i : i + step] @ np.log1p(sinr.sum(axis=0))
    return np.asarray(np.expm1(nats / assignment.subbands))


def _batches(receiver: Csi, rrhs: list[int], uploads: int) -> list[list[int]]:
    """Return the RRHs in lists that are evaluated together: all at once if that is little work."""
    shapes = {np.shape(receiver.channels[u])[1:] for u in rrhs}
    if len(shapes) == 1 and receiver.mean_gain is None and uploads <= _FEW_UPLOADS:
        return [rrhs]
    return [[u] for u in rrhs]


def _runs(vector: Ints, snr: Floats, served: Ints) -> tuple[Ints, Floats]:
    """Return the first sub-band and the length of each run with the same vectors and powers.

    Those on which none of the served UEs sends are left out.
    """
    if len(vector) == 1:
        return np.zeros(1, np.int64), np.ones(1)
    is_new = np.append(True, (vector[1:] != vector[:-1]) | (snr[1:] != snr[:-1]).any(axis=1))
    (runs,), lengths = is_new.nonzero(), np.bincount(is_new.cumsum())[1:]
    is_used = snr[runs][:, served].any(axis=1)
    return runs[is_used], lengths[is_used].astype(float)


def _sinr(h: Any, mean_gain: Floats | None, snr: Floats, served: Ints, kind: str) -> Floats:
    """Return the SINRs of the served UEs at one RRH, by sub-band and UE.

    `h` has the axes sub-band, UE and antenna, and `snr` is each UE's density over that of the
    noise. A UE with only a mean gain β has the gain Mβ into its own combiner, and β into any other.
    Its combiner takes in the mean gain per antenna of every other UE.
    """
    white = 1 if mean_gain is None else 1 + (snr @ mean_gain)[:, None]
    combiners = _mmse_combiners(h, snr / white, served) if kind == "mmse" else h[:, served]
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
