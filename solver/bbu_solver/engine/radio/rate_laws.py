"""Each task's rate law in the form that the convex step takes: a gap, an SINR floor and a rate cap.

An MCS table is a staircase, which is not convex. Three convex laws stand in for it:

- BELOW, the highest gapped Shannon curve under the staircase. Whatever it allows is valid.
- ABOVE, the lowest such curve over it. It is a relaxation.
- One MCS of the table: at least its SINR, and at most its rate.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bbu_solver.model import rate
from bbu_solver.model.radio import Radio
from bbu_solver.support.arrays import Floats, Ints, Records

BELOW, ABOVE = -1, -2
"""The two curves stand where the index of an MCS would."""

_OUT_OF_REACH = 200.0
"""No power limit allows an SINR to rise by more than this, as a natural logarithm."""


class RateLaws(NamedTuple):
    """Per task, a rate r ≤ max_rate needs the SINR max(gap · (eʳ − 1), min_sinr)."""

    gap: Floats | None
    """The SINR gap of each task, or None if no task has one."""
    min_sinr: Floats | float
    max_rate: Floats | float


def rate_laws(radio: Radio, mcs: Ints) -> RateLaws:
    """Return the laws for each task's MCS, BELOW or ABOVE. Those count only with an MCS table."""
    if radio.mcs is None:
        return RateLaws(None, radio.min_sinr, rate.nats_at(radio.max_sinr))
    return RateLaws(*_laws_by_mcs(radio)[:, mcs])


def within(laws: RateLaws, validity: Records, allowance: float) -> RateLaws:
    """Return the laws, tightened so that gains with this `gains.VALIDITY` never promise too much.

    A curve ends at the reference SINR. A floor or an MCS above it is raised by the tangent bound.
    """
    reference, floor = validity["sinr"], allowance * laws.min_sinr
    max_sinr = np.maximum(reference, floor) / allowance
    max_rate = rate.nats_at(max_sinr if laws.gap is None else max_sinr / laws.gap)
    min_sinr = laws.min_sinr
    if (above := floor > reference).any():
        min_sinr = np.full(len(validity), min_sinr)
        exponent, reference = validity["exponent"][above], reference[above]
        log_rise = (rate.nats_at(allowance * min_sinr[above]) - rate.nats_at(reference)) / exponent
        min_sinr[above] = reference * np.exp(np.minimum(log_rise, _OUT_OF_REACH)) / allowance
    return RateLaws(laws.gap, min_sinr, np.minimum(laws.max_rate, max_rate))


@lru_cache(maxsize=32)
def _laws_by_mcs(radio: Radio) -> Floats:
    """Return a column per MCS, and then those of ABOVE and BELOW, which index from the end."""
    sinr, nats = radio.mcs_sinr, rate.mcs_nats(radio)
    # A curve is over each step's left corner, or under each right one, where the next begins.
    above = (sinr / rate.sinr_for(nats)).min()
    below = (np.append(sinr[1:], sinr[-1]) / rate.sinr_for(nats)).max()
    never_binding = np.full(len(sinr), above / 2)
    curves = [[above, below], [sinr[0]] * 2, [nats[-1]] * 2]
    return np.hstack([[never_binding, sinr, nats], curves])
