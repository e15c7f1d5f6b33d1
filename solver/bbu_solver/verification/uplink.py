"""The true SINRs of the uplink grants, and the rates that they carry."""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from bbu_solver.model.problem import Problem
from bbu_solver.model.radio import IDEAL, Radio
from bbu_solver.model.tolerances import ROUNDING
from bbu_solver.model.uplink import UplinkGrants
from bbu_solver.support.arrays import Floats, Ints


class Transmission(NamedTuple):
    """What the UEs really send, in the order of their grants."""

    power_w: list[float]
    sinr: Floats
    rate_bps: list[float]
    faults: list[tuple[str, int, str]]
    """The kind of each violation, its task, and the end of a sentence about that task."""


def transmit(problem: Problem, grants: UplinkGrants, sinr_margin: float) -> Transmission:
    """Let all UEs send at once. Their rates hold at the true SINR over `sinr_margin`."""
    radio, granted_w = problem.network.radio or IDEAL, np.asarray(grants.power_w, float).tolist()
    power_w, band_hz = (
        list(map(_usable, granted_w)),
        radio.efficiency * problem.network.bandwidth_hz,
    )
    sent = Transmission(power_w, _true_sinr(problem, grants, np.array(power_w)), [], [])
    for i, (k, sinr) in enumerate(zip(grants.task.tolist(), sent.sinr.tolist(), strict=True)):
        max_w = problem.tasks.max_power_w.item(k)
        if not 0 < granted_w[i] <= max_w * (1 + ROUNDING):
            budget = f"above 0 and at most {max_w:.9g} W"
            sent.faults.append(
                ("power", k, f"sends at {granted_w[i]:.9g} W, which must be {budget}")
            )
        mcs = None if grants.mcs is None else int(grants.mcs[i])
        rate_bps = carried_bps = band_hz * _bits_per_hz(radio, sinr / sinr_margin, mcs)
        if radio.mcs and not carried_bps:
            sent.faults.append(("mcs", k, _mcs_fault(radio, sinr / sinr_margin, mcs)))
        if grants.rate_bps is not None:
            if not (rate_bps := float(grants.rate_bps[i])) <= carried_bps * (1 + ROUNDING):
                carried = f"its SINR carries {carried_bps:.9g}"
                sent.faults.append(("rate", k, f"sends {rate_bps:.9g} bit/s, and {carried}"))
            rate_bps = min(_usable(rate_bps), carried_bps)
        sent.rate_bps.append(rate_bps)
    return sent


def _usable(value: float) -> float:
    return value if 0 < value < math.inf else 0.0


def _true_sinr(problem: Problem, grants: UplinkGrants, power_w: Floats) -> Floats:
    """Return the SINRs of the paper's eq. 3, or their like for MMSE combiners."""
    gain = problem.gain.take(grants.task, 0).take(grants.task, 1)
    if (problem.network.radio or IDEAL).receiver == "mmse":
        for u in set(grants.rrh.tolist()):
            rows, combined = _mmse_rows(problem, grants, power_w, u)
            gain[rows] = combined
    signal_w = gain.diagonal() * power_w
    gain.flat[:: len(gain) + 1] = 0
    return np.asarray(signal_w / (gain @ power_w + problem.network.noise_w))


def _mmse_rows(
    problem: Problem, grants: UplinkGrants, power_w: Floats, u: int
) -> tuple[Ints, Floats]:
    """Return the grants that RRH u receives from a vector, and the gains into their combiners.

    The combiner (σ²I + Σ p h hᴴ)⁻¹h has the SINR p hᴴ(σ²I + Σ_others p h hᴴ)⁻¹h. Evaluating it is
    the more accurate, since an error in a best combiner is of second order in its SINR. With fewer
    UEs than antennas, the push-through identity gives it from a smaller system.
    """
    assert problem.receiver is not None
    h, white_w = (
        np.asarray(problem.receiver.channels[u], complex)[grants.task],
        problem.network.noise_w,
    )
    mean_gain: Floats | float = 0.0
    if problem.receiver.mean_gain is not None:
        mean_gain = np.asarray(problem.receiver.mean_gain)[u, grants.task]
        white_w += mean_gain @ power_w
    (rows,) = ((grants.rrh == u) & h.any(axis=1)).nonzero()
    weighted, are_few = h.conj() * (power_w / white_w)[:, None], len(h) < h.shape[1]
    matrix = h @ weighted.T if are_few else h.T @ weighted
    matrix.flat[:: len(matrix) + 1] += 1
    try:
        combiners = (
            np.linalg.solve(matrix, h)[rows] if are_few else np.linalg.solve(matrix, h[rows].T).T
        )
    except np.linalg.LinAlgError:  # The noise is lost in rounding.
        combiners = h[rows]
    combiners = combiners / np.abs(combiners).max(axis=1, keepdims=True, initial=0)
    squared_norm = np.vecdot(combiners, combiners).real
    return rows, np.abs(combiners.conj() @ h.T) ** 2 / squared_norm[:, None] + mean_gain


def _bits_per_hz(radio: Radio, sinr: float, mcs: int | None) -> float:
    """Return what gets through at this SINR, on the given MCS or else on the highest it reaches."""
    reached = sinr * (1 + ROUNDING)
    if radio.mcs is None:
        nats = math.log1p(min(sinr, radio.max_sinr) / radio.gap)
        return nats / math.log(2) if reached >= radio.min_sinr else 0.0
    highest = bisect_right(radio.mcs_sinr, reached) - 1 if reached > 0 else -1
    mcs = highest if mcs is None else mcs
    return radio.mcs[mcs][1] if 0 <= mcs <= highest else 0.0


def _mcs_fault(radio: Radio, sinr: float, mcs: int | None) -> str:
    table = radio.mcs or ()
    if (mcs or 0) not in range(len(table)):
        return "names an MCS that the radio does not have"
    reached = f"an SINR of {10 * math.log10(sinr):.6g} dB" if sinr > 0 else "no signal"
    which = "the lowest MCS" if mcs is None else "its MCS"
    return f"has {reached}, and {which} needs {table[mcs or 0][0]:.6g} dB"
