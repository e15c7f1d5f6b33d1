"""Shannon's law, R = W log2(1 + SINR), with its inverse and derivatives.

Solvers count rates in nats per symbol, r = R ln 2 / W, in which the law is r = ln(1 + SINR).
A `Radio` lowers the law, as `carried_bps` says. `allowances` takes its efficiency and gap out
again.
"""

import math

import numpy as np

from bbu_solver.model.problem import Network
from bbu_solver.model.radio import Radio
from bbu_solver.model.tolerances import ROUNDING
from bbu_solver.support.arrays import Floats, Ints, Numbers


def nats_per_bit(bandwidth_hz: float) -> float:
    """Return the factor that converts bit/s to nats per symbol."""
    return math.log(2) / bandwidth_hz


def nats_at(sinr: Numbers) -> Numbers:
    """Return the Shannon rate of an SINR, in nats per symbol."""
    return np.log1p(sinr)


def bps_at(sinr: Floats, bandwidth_hz: float) -> Floats:
    """Return the Shannon rate of an SINR, in bit/s."""
    return np.asarray(nats_at(sinr) / nats_per_bit(bandwidth_hz))


def carried_bps(network: Network, sinr: Floats) -> Floats:
    """Return the achievable rate of each SINR on this network's radio, in bit/s."""
    if (radio := network.radio) is None:
        return bps_at(sinr, network.bandwidth_hz)
    band_hz, reached = radio.efficiency * network.bandwidth_hz, sinr * (1 + ROUNDING / 2)
    if radio.mcs is not None:
        steps = np.searchsorted(radio.mcs_sinr, reached, side="right")
        return np.asarray(band_hz * np.append(0, radio.mcs_bits_per_hz)[steps])
    bps = bps_at(np.minimum(sinr, radio.max_sinr) / radio.gap, band_hz)
    return np.where(reached >= radio.min_sinr, bps, 0.0)


def mcs_nats(radio: Radio) -> Floats:
    """Return the rate of each MCS, in nats per symbol."""
    return radio.mcs_bits_per_hz * math.log(2)


def lowest_mcs(radio: Radio, nats: Floats) -> Ints:
    """Return the lowest MCS that supports each rate, or the table's highest if none does."""
    rates = mcs_nats(radio)
    return np.minimum(np.searchsorted(rates, nats * (1 - ROUNDING / 2)), len(rates) - 1)


def needed_sinr(nats: Numbers, min_sinr: Numbers) -> Numbers:
    """Return the SINR that a rate needs, which is at least the radio's floor."""
    return np.maximum(sinr_for(nats), min_sinr)


def sinr_for(nats: Numbers) -> Numbers:
    """Return the SINR that a rate needs by Shannon's law, γ = eʳ − 1."""
    return np.expm1(nats)


def sinr_slope(sinr: Numbers) -> Numbers:
    """Return dγ/dr = eʳ at the SINR γ. It is the second derivative too."""
    return 1.0 + sinr


def least_sinr_for(nats: Numbers) -> Numbers:
    """Return the tangent of `sinr_for` at 0, a lower bound that is proportional to the rate."""
    return nats


def log_sinr_for(nats: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """Return ln γ = r + ln(1 − e⁻ʳ), which cannot overflow, and its first two derivatives by r."""
    fraction = -np.expm1(-nats)  # γ / (1 + γ)
    slope = 1.0 / fraction
    return nats + np.log(fraction), slope, -slope * slope * (1.0 - fraction)
