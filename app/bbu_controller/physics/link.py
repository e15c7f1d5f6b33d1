"""The link layer: the rate that an SINR delivers in one slot, by MCS or by the radio's curve."""

import math
from bisect import bisect_left, bisect_right
from statistics import NormalDist

import numpy as np

from bbu_controller.physics.run import Transmission
from bbu_controller.schemas import Network, Radio

_BLER_AT_THRESHOLD = 0.1
"""An MCS's SINR is where this share of its blocks is lost, as in the built-in tables."""
_WATERFALL_DB = 0.3
"""The width of the fall in block errors: from 10% to 1% takes 0.3 dB, and to 0.1% takes 0.5 dB."""
_ROUNDING = 1e-6
"""A rate or an SINR this far past its limit still meets it, since minimum power leaves no slack."""

_NORMAL = NormalDist()
_THRESHOLD_QUANTILE = _NORMAL.inv_cdf(_BLER_AT_THRESHOLD)


def block_error_rate(excess_db: float) -> float:
    """Return the share of blocks lost at an SINR this far above that of their MCS.

    The curve is a Gaussian tail in decibels, the usual fit to the waterfall of a coded block.
    """
    return _NORMAL.cdf(_THRESHOLD_QUANTILE - excess_db / _WATERFALL_DB)


class LinkLayer:
    """The rate law of a network's radio, with or without link adaptation."""

    def __init__(self, network: Network, adapts: bool, rng: np.random.Generator) -> None:
        self._radio, self._adapts, self._rng = network.radio or Radio(), adapts, rng
        self._subbands = network.subbands
        self._subband_hz = self._radio.efficiency * network.bandwidth_hz / network.subbands
        entries = self._radio.entries
        self._positions = {mcs.index: position for position, mcs in enumerate(entries)}
        self._thresholds = [_ratio(mcs.sinr_db) * (1 - _ROUNDING) for mcs in entries]
        self._bits_per_hz = [mcs.bits_per_hz for mcs in entries]

    def delivered_bps(self, sent: Transmission, sinr: float, measured_sinr: float) -> float:
        """Return the rate that is decoded in a slot, which is at most the granted one.

        With link adaptation the MCS is the fastest that `measured_sinr` reaches, but no faster
        than the granted rate needs. A slot is one block, and a lost block delivers nothing.
        """
        data_hz = self._subband_hz * (sent.subbands or self._subbands)
        if not self._thresholds:
            return min(sent.rate_bps, data_hz * self._curve_bits_per_hz(sinr))
        needed = bisect_left(self._bits_per_hz, sent.rate_bps / data_hz * (1 - _ROUNDING))
        mcs = min(needed, len(self._thresholds) - 1)
        if self._adapts:
            mcs = max(0, min(mcs, bisect_right(self._thresholds, measured_sinr) - 1))
            excess_db = 10 * math.log10(sinr / self._thresholds[mcs]) if sinr else -math.inf
            is_lost = self._rng.random() < block_error_rate(excess_db)
        else:
            mcs = mcs if sent.mcs is None else self._positions[sent.mcs]
            is_lost = sinr < self._thresholds[mcs]
        return 0.0 if is_lost else min(sent.rate_bps, data_hz * self._bits_per_hz[mcs])

    def _curve_bits_per_hz(self, sinr: float) -> float:
        """Return log₂(1 + SINR / gap) between the floor and the cap. It adapts at once."""
        floor_db, cap_db = self._radio.min_sinr_db, self._radio.max_sinr_db
        if floor_db is not None and sinr < _ratio(floor_db) * (1 - _ROUNDING):
            return 0.0
        useful = sinr if cap_db is None else min(sinr, _ratio(cap_db))
        return math.log2(1 + useful / _ratio(self._radio.gap_db))


def _ratio(db: float) -> float:
    return 10 ** (db / 10)
