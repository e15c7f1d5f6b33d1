"""The conversion of channels to arrays, which is most of the conversion of a large scenario."""

import binascii
import struct
from collections.abc import Sequence
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from bbu_controller.schemas.channel import IQ, Channel, Decoded
from bbu_controller.schemas.network import Rrh
from bbu_solver import Receiver
from bbu_solver.support.arrays import Floats

Vectors = list[NDArray[np.complexfloating]]
"""One array per RRH, of shape (K, its antennas). Samples in single precision may stay so."""


def to_receiver(
    csi: Sequence[Channel], rrhs: Sequence[Rrh], ues: Sequence[str], decoded: Decoded | None = None
) -> Receiver:
    """Return what these RRHs hear of these UEs, in the order of both."""
    user = {ue: k for k, ue in enumerate(ues)}
    if len({rrh.antennas for rrh in rrhs}) == 1 and (table := decoded or _decode(csi)):
        return Receiver(_all_at_once(table, rrhs, user))
    vectors, mean_gain = _rrh_by_rrh(csi, rrhs, user)
    return Receiver(vectors, mean_gain if mean_gain.any() else None)


def strongest_rrhs(receiver: Receiver) -> list[int]:
    """Return for each UE the RRH with the largest gain after combining, or the first of equals."""
    vectors = [np.asarray(rows, complex) for rows in receiver.channels]
    gain = np.array([np.sum(np.abs(rows) ** 2, axis=1) for rows in vectors])
    if receiver.mean_gain is not None:
        gain += receiver.mean_gain * [[rows.shape[1]] for rows in vectors]
    strongest: list[int] = gain.argmax(axis=0).tolist()
    return strongest


def _decode(csi: Sequence[Channel]) -> Decoded | None:
    texts = [text for channel in csi if (text := channel.iq_base64) is not None]
    if len(texts) < len(csi):
        return None
    samples = b"".join(map(binascii.a2b_base64, texts))
    return Decoded(csi, [channel.rrh for channel in csi], [channel.ue for channel in csi], samples)


def _all_at_once(table: Decoded, rrhs: Sequence[Rrh], user: dict[str, int]) -> Vectors:
    """Return the vectors in the usual case, of one form of channel and one number of antennas."""
    index, count, spare = {rrh.id: u for u, rrh in enumerate(rrhs)}, len(table.ues), len(user)
    u = np.fromiter(map(index.__getitem__, table.rrhs), np.intp, count)
    k = np.fromiter(map(user.get, table.ues, repeat(spare)), np.intp, count)
    antennas = rrhs[0].antennas
    vectors = np.zeros((len(rrhs), spare + 1, antennas), IQ)  # UEs with no task go to a spare row.
    vectors[u, k] = np.frombuffer(table.samples, IQ).reshape(count, antennas)
    return list(vectors[:, :spare])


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
