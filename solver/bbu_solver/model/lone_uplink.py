"""Each UE's uplink with no interference and at full power, on any sub-bands and at any RRH.

On the fraction b of the band, a UE's power density is 1/b times that on the whole band. So a weak
UE reaches an MCS on a few sub-bands that it misses on all. The SINRs x of its sub-bands count as
one

    effective SINR = exp(mean ln(1 + x)) − 1

which carries as much by Shannon's law as they do together.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bbu_solver.model import rate, receiver
from bbu_solver.model.allowances import lossless, sinr_allowance
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem
from bbu_solver.model.uplink import Assignment
from bbu_solver.support.arrays import Floats, Ints

_MAX_ARRAY = 2**20
"""Sub-bands are searched for so many channels at once that no array has more elements."""


class BestUplink(NamedTuple):
    """The RRH and the sub-bands on which each UE alone is fastest, its fronthaul considered."""

    assignment: Assignment
    sinr: Floats
    """(K,) The effective SINR there, before any margin."""
    channel_bps: Floats
    """(K,) The rate that this SINR carries, which the fronthaul may not."""


class LoneUplink:
    """The SINRs and rates of a problem's UEs, each alone. Rates allow for the options' margin."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._chooses_rrh = problem, options.choose_rrh
        self._network = lossless(problem.network)
        self._allowance = sinr_allowance(problem, options)
        self._subbands = problem.network.subbands

    @property
    def has_choice(self) -> bool:
        """This flag is true if there are sub-bands or RRHs to choose from."""
        return self._subbands > 1 or self._chooses_rrh

    @cached_property
    def best(self) -> BestUplink:
        problem, tasks = self._problem, self._problem.tasks
        if not self.has_choice:
            sinr = problem.gain.diagonal() * tasks.max_power_w / problem.network.noise_w
            channel_bps = rate.carried_bps(self._network, sinr / self._allowance)
            return BestUplink(Assignment.whole_band(tasks.rrh, 1), sinr, channel_bps)
        rrh, task = self._candidates() if self._chooses_rrh else (tasks.rrh, np.arange(len(tasks)))
        first, width, sinr = self._best_subbands(self._snr[rrh, task])
        channel_bps = self.carried_bps(sinr, width)
        bps = np.minimum(channel_bps, self._network.fronthaul_bps[rrh])
        order = np.lexsort((rrh != tasks.rrh[task], -sinr, -bps, task))
        best = order[np.searchsorted(task[order], np.arange(len(tasks)))]
        return BestUplink(Assignment(rrh, first, width).of(best), sinr[best], channel_bps[best])

    def sinr(self, assignment: Assignment) -> Floats:
        """Return the effective SINR of each UE under an assignment for all of them."""
        subband, width = np.arange(self._subbands), assignment.subbands
        snr = self._snr[assignment.rrh, np.arange(len(width))]
        snr = snr[:, receiver.vector_of(self._subbands, snr.shape[1])] * assignment.covers(subband)
        nats = rate.nats_at(snr * (self._subbands / width)[:, None]).sum(axis=1)
        return np.asarray(rate.sinr_for(nats / width))

    def carried_bps(self, sinr: Floats, width: Ints | int) -> Floats:
        """Return the rate that each effective SINR carries on so many sub-bands."""
        return rate.carried_bps(self._network, sinr / self._allowance) * (width / self._subbands)

    def peak_gain(self, rrh: Ints) -> Floats:
        """Return the gain of each UE's best sub-band at these RRHs."""
        return np.asarray(self._gain[rrh, np.arange(len(rrh))].max(axis=1))

    @cached_property
    def _gain(self) -> Floats:
        assert self._problem.receiver is not None
        return receiver.own_gains(self._problem.receiver, self._subbands)

    @cached_property
    def _snr(self) -> Floats:
        """(U, K, vectors) The SNR of each channel vector, with the power on the whole band."""
        return self._gain * (self._problem.tasks.max_power_w / self._network.noise_w)[:, None]

    def _candidates(self) -> tuple[Ints, Ints]:
        """Return the pairs of an RRH and a task, less those that another RRH beats throughout."""
        tasks, fronthaul_bps = self._problem.tasks, self._network.fronthaul_bps
        weakest = self._snr.min(axis=2)
        rival = weakest.argmax(axis=0)
        is_open = self._snr.max(axis=2) > weakest.max(axis=0)
        is_open |= (fronthaul_bps[:, None] > fronthaul_bps[rival]) & self._snr.any(axis=2)
        is_open[rival, np.arange(len(tasks))] = is_open[tasks.rrh, np.arange(len(tasks))] = True
        rrh, task = np.nonzero(is_open)
        return rrh, task

    def _best_subbands(self, snr: Floats) -> tuple[Ints, Ints, Floats]:
        """Return the first sub-band, the width and the SINR of each row's fastest window.

        Of equally fast windows the narrowest is taken, which has the highest SINR.
        """
        widths = np.arange(1, self._subbands + 1)
        sinr = snr[:, :1] * (self._subbands / widths)
        first = np.zeros(sinr.shape, np.int64)
        if snr.shape[1] > 1:
            snr = snr[:, receiver.vector_of(self._subbands, snr.shape[1])]
            step = max(_MAX_ARRAY // self._subbands**2, 1)
            for rows in (slice(i, i + step) for i in range(0, len(snr), step)):
                first[rows], sinr[rows] = _best_of_each_width(snr[rows], widths)
        best = np.arange(len(snr)), self.carried_bps(sinr, widths).argmax(axis=1)
        return first[best], widths[best[1]], sinr[best]


def _best_of_each_width(snr: Floats, widths: Ints) -> tuple[Ints, Floats]:
    """Return, by row and width, the first sub-band of the best window and its effective SINR."""
    count = len(widths)
    totals = np.zeros((len(snr), count, count + 1))
    nats = rate.nats_at(snr[:, None, :] * (count / widths)[:, None])
    np.cumsum(nats, axis=2, out=totals[:, :, 1:])
    # A window that the band's edge cuts short has less than the last whole one, so is never chosen.
    ends = np.minimum(np.arange(count) + widths[:, None], count)
    sums = totals[:, np.arange(count)[:, None], ends] - totals[:, :, :-1]
    return sums.argmax(axis=2), rate.sinr_for(sums.max(axis=2) / widths)
