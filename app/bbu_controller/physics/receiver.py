"""The RRHs' receivers: the SINR of each upload in one slot."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bbu_controller.physics.channels import Channels
from bbu_controller.physics.run import Transmission
from bbu_controller.schemas import Network

_Received = NDArray[np.complex128]
"""Amplitudes g = h √(p / σ²) in one sub-band, of shape (..., UE, antenna)."""


class Receiver:
    """The combining at a network's RRHs, which use the true channels."""

    def __init__(self, network: Network) -> None:
        self._subbands, self._noise_w = network.subbands, network.noise_w
        self._rrhs = {rrh.id: u for u, rrh in enumerate(network.rrhs)}
        self._combine = _mmse if network.radio and network.radio.receiver == "mmse" else _mrc

    def sinrs(self, channels: Channels, sent: Sequence[Transmission]) -> list[float]:
        """Return the effective SINR of each transmission: exp(mean of ln(1 + SINR)) − 1.

        The mean is over its own sub-bands. On n of N, each has 1/n of its power and 1/N of the
        noise. `channels` has a row for each transmission.
        """
        weights = np.zeros((self._subbands, len(sent)))
        for k, each in enumerate(sent):
            width = each.subbands or self._subbands
            weights[each.first_subband : each.first_subband + width, k] = 1 / width
        scale = np.sqrt(weights * [each.power_w * self._subbands / self._noise_w for each in sent])
        serving = [self._rrhs[each.rrh] for each in sent]
        listening = sorted(set(serving))
        heard = channels.transpose(1, 2, 0, 3)[listening]
        received = np.asarray(heard * scale[..., None], np.complex128)
        by_rrh = self._combine(received)  # Its axes are RRH, sub-band and UE.
        own = by_rrh[[listening.index(u) for u in serving], :, range(len(sent))]
        effective: list[float] = np.expm1((np.log1p(own) * weights.T).sum(axis=1)).tolist()
        return effective


def _mrc(received: _Received) -> NDArray[np.float64]:
    """Return SINRₖ = ‖gₖ‖⁴ / (‖gₖ‖² + Σ_{j≠k} |gₖᴴgⱼ|²), for the combiner gₖ."""
    gram = received.conj() @ received.swapaxes(-1, -2)
    snr = gram.diagonal(0, -2, -1).real
    others = 1 - np.eye(received.shape[-2])
    disturbance = snr + (np.abs(gram) ** 2 * others).sum(axis=-1)
    return np.asarray(snr**2 / np.where(snr > 0, disturbance, 1))


def _mmse(received: _Received) -> NDArray[np.float64]:
    """Return SINRₖ = gₖᴴ (I + Σ_{j≠k} gⱼgⱼᴴ)⁻¹ gₖ.

    With the gₖ as the columns of G, the matrix inversion lemma gives 1 / (1 + SINRₖ) in two ways:
    as [(I + GᴴG)⁻¹]ₖₖ, and as 1 − gₖᴴ (I + GGᴴ)⁻¹ gₖ. This inverts the smaller matrix.
    """
    ues, antennas = received.shape[-2:]
    columns, conjugate = received.swapaxes(-1, -2), received.conj()
    if ues <= antennas:
        mse = np.linalg.inv(conjugate @ columns + np.eye(ues)).diagonal(0, -2, -1).real
    else:
        combiners = np.linalg.solve(columns @ conjugate + np.eye(antennas), columns)
        mse = 1 - np.einsum("...ka,...ak->...k", conjugate, combiners).real
    return np.asarray(1 / mse.clip(np.finfo(float).eps, 1) - 1)
