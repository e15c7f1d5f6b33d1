"""An estimate of the CPU time that the SINRs of some uploads take, for the `time_budget`."""

from collections.abc import Sequence

from bbu_controller.schemas import Channel, Network, Rrh

_COEFFICIENT_S = 2e-8
"""Decoding a channel's coefficient, and putting it in its place, takes about this long."""
_PRODUCT_S = 1e-9
"""A complex multiplication and addition within a matrix operation takes at most about this long."""


def sinr_s(network: Network, rrhs: Sequence[Rrh], csi: Sequence[Channel], uploads: int) -> float:
    """Return the time to evaluate these uploads at these RRHs once.

    On each part of the band, an RRH with M antennas correlates K uploads in K^2 M products. MMSE
    also builds and factors a covariance matrix, in K M^2 + M^3.
    """
    vectors = max([channel.vectors or 1 for channel in csi], default=1)
    parts = network.subbands if vectors > 1 else 1
    antennas = [rrh.antennas for rrh in rrhs]
    products = uploads**2 * sum(antennas)
    if uploads and network.radio and network.radio.receiver == "mmse":
        products += sum((uploads + size) * size**2 for size in antennas)
    return (
        _COEFFICIENT_S * uploads * sum(antennas) * max(vectors, parts)
        + _PRODUCT_S * parts * products
    )
