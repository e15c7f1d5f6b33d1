"""The rates that the uplink grants really carry, and their faults."""

import math
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem
from bbu_solver.model.radio import IDEAL, Radio
from bbu_solver.model.tolerances import ROUNDING
from bbu_solver.model.uplink import Assignment, UplinkGrants
from bbu_solver.support.arrays import Floats
from bbu_solver.verification.sinr import effective_sinr, mrc_sinr


class Transmission(NamedTuple):
    """What the UEs really send, in the order of their grants."""

    rrh: list[int]
    power_w: list[float]
    sinr: Floats
    rate_bps: list[float]
    faults: list[tuple[str, int, str]]
    """The kind of each violation, its task, and the end of a sentence about that task."""


def transmit(problem: Problem, grants: UplinkGrants, options: Options) -> Transmission:
    """Let all UEs send at once. Their rates hold at the true SINR over the options' margin."""
    network, sinr_margin = problem.network, options.sinr_margin
    radio = network.radio or IDEAL
    granted_w = np.asarray(grants.power_w, float).tolist()
    power_w = list(map(_usable, granted_w))
    assignment, faults = _within_the_network(problem, grants)
    if radio.receiver == "mrc" and radio.subbands == 1 and not options.choose_rrh:
        sinrs = mrc_sinr(problem.gain, grants.task, np.array(power_w), network.noise_w)
    else:
        assert problem.receiver is not None
        sending = grants._replace(assignment=assignment, power_w=np.array(power_w))
        sinrs = effective_sinr(problem.receiver, radio, network.noise_w, sending)
    sent = Transmission(assignment.rrh.tolist(), power_w, sinrs, [], faults)
    subband_hz = radio.efficiency * network.bandwidth_hz / radio.subbands
    widths = assignment.subbands.tolist()
    for i, (k, sinr) in enumerate(zip(grants.task.tolist(), sent.sinr.tolist(), strict=True)):
        max_w = problem.tasks.max_power_w.item(k)
        if not 0 < granted_w[i] <= max_w * (1 + ROUNDING):
            budget = f"above 0 and at most {max_w:.9g} W"
            sent.faults.append(
                ("power", k, f"sends at {granted_w[i]:.9g} W, which must be {budget}")
            )
        mcs = None if grants.mcs is None else int(grants.mcs[i])
        rate_bps = carried_bps = (
            widths[i] * subband_hz * _bits_per_hz(radio, sinr / sinr_margin, mcs)
        )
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


def _within_the_network(
    problem: Problem, grants: UplinkGrants
) -> tuple[Assignment, list[tuple[str, int, str]]]:
    """Return the assignment and its faults. A faulty one counts as its own RRH's whole band."""
    rrhs, subbands, faults = len(problem.network.rrh_ids), problem.network.subbands, []
    columns = grants.task, *grants.assignment
    for k, rrh, first, width in zip(*[column.tolist() for column in columns], strict=True):
        if not 0 <= rrh < rrhs:
            faults.append(("rrh", k, "names an RRH that the network does not have"))
        if not 0 <= first < first + width <= subbands:
            has = f"the radio has sub-bands 0 to {subbands - 1}"
            faults.append(("subbands", k, f"sends on {width} from sub-band {first} on, and {has}"))
    if not faults:
        return grants.assignment, faults
    whole = Assignment.whole_band(problem.tasks.rrh[grants.task], subbands)
    return whole.where(np.isin(grants.task, [k for _, k, _ in faults]), grants.assignment), faults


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
