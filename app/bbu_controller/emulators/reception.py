"""The RRHs' receivers: the SINR of each upload in one slot, and the rate that is decoded."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bbu_controller.emulators.channel_model import Channels
from bbu_controller.emulators.demo_network import NETWORK
from bbu_controller.schemas import Grant, Radio

_NOISE_W = 10 ** ((NETWORK.noise_psd_dbm_per_hz - 30) / 10) * NETWORK.bandwidth_hz
"""The noise power per antenna, over the whole band."""
_ROUNDING_DB = 1e-5
"""An SINR this far below its threshold still meets it, since minimum power leaves no slack."""


def sinr(
    radio: Radio, channels: Channels, rrhs: Sequence[int], power_w: Sequence[float]
) -> NDArray[np.float64]:
    """Return each UE's SINR on the true channels. RRH `rrhs[k]` serves UE k, with the combiner

        MRC:   w = hₖ
        MMSE:  w = (σ²I + Σⱼ pⱼ hⱼ hⱼᴴ)⁻¹ hₖ

    The sum may include UE k itself, which changes only the length of w.
    """
    received = channels.astype(complex)[:, rrhs].swapaxes(0, 1)  # (RRH of k, UE j, antenna)
    combiner = np.einsum("kka->ka", received)
    if radio.receiver == "mmse":
        covariance = (received.swapaxes(1, 2) * power_w) @ received.conj()
        covariance += _NOISE_W * np.eye(received.shape[2])
        combiner = np.linalg.solve(covariance, combiner[..., None])[..., 0]
    combiner = combiner / np.linalg.norm(combiner, axis=1, keepdims=True)
    received_w = np.abs(np.einsum("kja,ka->kj", received, combiner.conj())) ** 2 * power_w
    signal_w = received_w.diagonal().copy()
    np.fill_diagonal(received_w, 0)
    return np.asarray(signal_w / (received_w.sum(axis=1) + _NOISE_W))


def decoded_bps(radio: Radio, grant: Grant, sinr: float) -> float:
    """Return the decoded rate of an upload, which is at most its granted rate.

    With an MCS it is all or nothing: the UE keeps the granted one, whatever its channel does.
    Without one, link adaptation is instantaneous and follows the radio's rate curve.
    """
    if grant.mcs is None:
        floor_db = -math.inf if radio.min_sinr_db is None else radio.min_sinr_db
        cap_db = math.inf if radio.max_sinr_db is None else radio.max_sinr_db
        bits_per_hz = math.log2(1 + min(sinr, _ratio(cap_db)) / _ratio(radio.gap_db))
    else:
        (mcs,) = (mcs for mcs in radio.entries if mcs.index == grant.mcs)
        floor_db, bits_per_hz = mcs.sinr_db, mcs.bits_per_hz
    if sinr < _ratio(floor_db - _ROUNDING_DB):
        return 0
    return min(grant.rate_bps, radio.efficiency * NETWORK.bandwidth_hz * bits_per_hz)


def _ratio(db: float) -> float:
    return 10 ** (db / 10)
