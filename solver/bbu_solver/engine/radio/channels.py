"""The channel vectors in the form that the radio's kernels read."""

from typing import NamedTuple

import numpy as np

from bbu_solver.model import receiver
from bbu_solver.model.problem import Problem
from bbu_solver.model.radio import IDEAL
from bbu_solver.support.arrays import Complexes, Floats, Ints


class Channels(NamedTuple):
    """The channels between the K UEs and the U RRHs, over the S sub-bands."""

    vectors: Complexes
    """(parts of the band, K, ·) Each UE's vectors at one RRH after another."""
    offsets: Ints
    """(U + 1,) The column of `vectors` at which each RRH begins."""
    antennas: Ints
    """(U,) Each RRH's antennas, of which `vectors` may have fewer: see `channels_of`."""
    part: Ints
    """(S,) The part of the band whose vectors each sub-band takes."""
    mean_gain: Floats
    """(U, K) The mean gain per antenna of pairs that have no vector, and 0 elsewhere."""
    noise_w: float
    is_mmse: bool


def channels_of(problem: Problem) -> Channels:
    """Return the problem's channels.

    K vectors span at most K dimensions. Where an RRH has more antennas, a QR decomposition turns
    its vectors into shorter ones with the same inner products, and so the same SINRs.
    """
    assert problem.receiver is not None
    network, count = problem.network, len(problem.tasks)
    by_rrh = receiver.over_band(problem.receiver, network.subbands)
    antennas = np.array([heard.shape[2] for heard in by_rrh])
    offsets = np.append(0, np.minimum(antennas, count).cumsum())
    vectors = np.empty((by_rrh[0].shape[1], count, offsets[-1]), np.complex128)
    for size in set(antennas.tolist()):
        (rrhs,) = (antennas == size).nonzero()
        stack = np.array([by_rrh[u] for u in rrhs], np.complex128).transpose(0, 2, 3, 1)
        shortened = np.linalg.qr(stack, mode="r") if 0 < count < size else stack[:, :, :count]
        for u, columns in zip(rrhs.tolist(), shortened, strict=True):
            vectors[:, :, offsets[u] : offsets[u + 1]] = columns.transpose(0, 2, 1)
    given = problem.receiver.mean_gain
    mean_gain = np.zeros((len(antennas), count)) if given is None else given
    return Channels(
        vectors=vectors,
        offsets=offsets,
        antennas=antennas,
        part=receiver.vector_of(network.subbands, len(vectors)),
        mean_gain=np.array(mean_gain, np.float64, order="C"),
        noise_w=network.noise_w,
        is_mmse=(network.radio or IDEAL).receiver == "mmse",
    )


def directions(channels: Channels, subbands: Ints) -> Complexes:
    """Return the vectors of these sub-bands, in which a mean gain has a random direction."""
    vectors = channels.vectors.take(channels.part[subbands], 0)
    if channels.mean_gain.any():
        sizes = np.diff(channels.offsets)
        gain = np.repeat(channels.mean_gain.T * channels.antennas / sizes, sizes, axis=1)
        vectors += np.sqrt(gain) * np.exp(2j * np.pi * np.random.default_rng(0).random(gain.shape))
    return vectors
