"""The conversion of channels to arrays, which is most of the conversion of a large scenario."""

import binascii
import struct
from collections.abc import Sequence
from itertools import compress, repeat

import numpy as np
from numpy.typing import NDArray

from bbu_controller.schemas.channel import IQ, Channel, Decoded
from bbu_controller.schemas.limits import MAX_BAND_COEFFICIENTS, MAX_TASKS
from bbu_controller.schemas.network import Network, Rrh
from bbu_solver import Receiver
from bbu_solver.model.receiver import own_gains, vector_of
from bbu_solver.support.arrays import Floats

Vectors = list[NDArray[np.complexfloating]]
"""One array per RRH, of shape (K, its antennas) or (K, vectors, its antennas). Samples in single
precision may stay so."""


def to_receiver(
    csi: Sequence[Channel],
    rrhs: Sequence[Rrh],
    ues: Sequence[str],
    subbands: int = 1,
    decoded: Decoded | None = None,
) -> Receiver:
    """Return what these RRHs hear of these UEs, in the order of both."""
    user = {ue: k for k, ue in enumerate(ues)}
    counts = {channel.vectors or 1 for channel in csi} if subbands > 1 and csi else {1}
    is_uniform = len(counts) == len({rrh.antennas for rrh in rrhs}) == 1 and max(counts) <= subbands
    if is_uniform and (table := decoded or _decode(csi)):
        return Receiver(_all_at_once(table, rrhs, user, max(counts)))
    is_flat = [(channel.vectors or 1) == 1 for channel in csi] if counts != {1} else None
    vectors, mean_gain = _rrh_by_rrh(list(compress(csi, is_flat)) if is_flat else csi, rrhs, user)
    if is_flat:
        vectors = _over_the_band(vectors, csi, rrhs, user, parts_of_band(counts, subbands))
    return Receiver(vectors, mean_gain if mean_gain.any() else None)


def parts_of_band(counts: set[int], subbands: int) -> int:
    """Return how many vectors each channel gets, where some have each of these counts."""
    return min(max(counts), subbands) if len(counts - {1}) <= 1 else subbands


def max_tasks_on(network: Network, parts: int) -> int:
    """Return the most tasks that one decision takes, if each channel has so many vectors."""
    return min(MAX_BAND_COEFFICIENTS // (parts * sum(r.antennas for r in network.rrhs)), MAX_TASKS)


def strongest_rrhs(receiver: Receiver, subbands: int = 1) -> list[int]:
    """Return for each UE the RRH with the largest gain after combining, or the first of equals."""
    strongest: list[int] = own_gains(receiver, subbands).mean(axis=2).argmax(axis=0).tolist()
    return strongest


def _decode(csi: Sequence[Channel]) -> Decoded | None:
    texts = [text for channel in csi if (text := channel.iq_base64) is not None]
    if len(texts) < len(csi):
        return None
    samples = b"".join(map(binascii.a2b_base64, texts))
    return Decoded(csi, [channel.rrh for channel in csi], [channel.ue for channel in csi], samples)


def _all_at_once(table: Decoded, rrhs: Sequence[Rrh], user: dict[str, int], parts: int) -> Vectors:
    """Return the vectors in the usual case, in which all channels have one form and size."""
    index, count, spare = {rrh.id: u for u, rrh in enumerate(rrhs)}, len(table.ues), len(user)
    u = np.fromiter(map(index.__getitem__, table.rrhs), np.intp, count)
    k = np.fromiter(map(user.get, table.ues, repeat(spare)), np.intp, count)
    shape = (parts, rrhs[0].antennas) if parts > 1 else (rrhs[0].antennas,)
    vectors = np.zeros((len(rrhs), spare + 1, *shape), IQ)  # UEs with no task go to a spare row.
    vectors[u, k] = np.frombuffer(table.samples, IQ).reshape(count, *shape)
    return list(vectors[:, :spare])


def _over_the_band(
    flat: Vectors, csi: Sequence[Channel], rrhs: Sequence[Rrh], user: dict[str, int], parts: int
) -> Vectors:
    """Return the single vectors, repeated for each part of the band, and the other channels too."""
    vectors = {
        rrh.id: np.repeat(rows[:, None], parts, 1) for rrh, rows in zip(rrhs, flat, strict=True)
    }
    for channel in csi:
        if (count := channel.vectors or 1) > 1 and channel.ue in user:
            rows = np.asarray(channel.vector()).reshape(count, -1)
            vectors[channel.rrh][user[channel.ue]] = rows[vector_of(parts, count)]
    return list(vectors.values())


def _rrh_by_rrh(
    csi: Sequence[Channel], rrhs: Sequence[Rrh], user: dict[str, int]
) -> tuple[Vectors, Floats]:
    of_rrh: dict[str, list[Channel]] = {rrh.id: [] for rrh in rrhs}
    for channel in csi:
        if channel.ue in user:
            of_rrh[channel.rrh].append(channel)

    vectors: Vectors = [np.zeros((len(user), rrh.antennas), np.complex128) for rrh in rrhs]
    mean_gain = np.zeros((len(rrhs), len(user)))
    for rows, gains, channels in zip(vectors, mean_gain, of_rrh.values(), strict=True):
        if packed := {user[c.ue]: c.iq_base64 for c in channels if c.iq_base64 is not None}:
            samples = b"".join(map(binascii.a2b_base64, packed.values()))
            rows[list(packed)] = np.frombuffer(samples, IQ).reshape(len(packed), -1)
        if len(packed) == len(channels):
            continue
        if listed := {user[c.ue]: (c.re, c.im) for c in channels if c.re and c.im}:
            pack = struct.Struct(f"{rows.shape[1]}d").pack  # Far faster than NumPy, on lists.
            parts = np.frombuffer(b"".join([pack(*re) + pack(*im) for re, im in listed.values()]))
            parts, index = parts.reshape(len(listed), 2, -1), np.array(list(listed))
            rows.real[index], rows.imag[index] = parts[:, 0], parts[:, 1]
        if len(packed) + len(listed) == len(channels):
            continue
        if averaged := {user[c.ue]: c.gain_db for c in channels if c.gain_db is not None}:
            gains[list(averaged)] = 10 ** (np.array(list(averaged.values())) / 10)
    return vectors, mean_gain
