"""A problem's uplink, from which the engine gets the gains for any assignment and powers."""

from functools import cached_property

import numpy as np

from bbu_solver.engine.radio.channels import Channels, channels_of
from bbu_solver.engine.radio.gains import Gains, linearise
from bbu_solver.model.allowances import sinr_allowance, weakened
from bbu_solver.model.lone_uplink import LoneUplink
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem
from bbu_solver.model.tolerances import ROUNDING
from bbu_solver.model.uplink import Assignment
from bbu_solver.support.arrays import Floats

ROUNDING_MARGIN = 1 + 1e-8
"""This comes off each own gain, since a checker gets the SINR from an ill-conditioned matrix."""
_SPARE_RATE = 1.01
"""A new task's assignment must carry this times its least rate, or it gets its best one."""


class Uplink:
    """The channels of one problem. What is derived from them is found once, when first needed."""

    def __init__(self, given: Problem, options: Options) -> None:
        self._given, self.lone = given, LoneUplink(given, options)
        self.allowance = sinr_allowance(given, options)
        # With no radio a UE sends as fast as it can, so spare SINR would overload its links.
        self._rounding_margin = ROUNDING_MARGIN if given.network.radio else 1.0

    @cached_property
    def channels(self) -> Channels:
        return channels_of(self._given)

    def first_gains(self, least_bps: Floats) -> Gains:
        """Return the gains with MRC, and with each new task on the whole band of its own RRH."""
        assignment = Assignment.whole_band(self._given.tasks.rrh, self._given.network.subbands)
        for k, promise in self._given.promises.items():
            assignment.first_subband[k] = promise.first_subband
            assignment.subbands[k] = promise.subbands or assignment.subbands[k]
        return self.gains(self.workable(assignment, least_bps), np.zeros(len(least_bps)))

    def workable(self, assignment: Assignment, least_bps: Floats) -> Assignment:
        """Return the assignment, in which each task that is too slow even alone has its best."""
        lone_bps = self.lone.carried_bps(self.lone.sinr(assignment), assignment.subbands)
        lone_bps = np.minimum(lone_bps, self._given.network.fronthaul_bps[assignment.rrh])
        factor = np.full(len(least_bps), _SPARE_RATE)
        factor[list(self._given.promises)] = 1 - ROUNDING
        is_kept = lone_bps >= factor * least_bps
        return assignment if is_kept.all() else assignment.where(is_kept, self.lone.best.assignment)

    def gains(
        self, assignment: Assignment, power_w: Floats, reference: Floats | float = np.inf
    ) -> Gains:
        """Return the gains into the combiners that suit these powers.

        They are exact at each task's `reference` SINR, or at its highest if that is lower.
        """
        if not self.lone.has_choice:
            matrix, _ = linearise(self.channels, assignment, power_w, power_w)
            return Gains(assignment, weakened(matrix, self.allowance * self._rounding_margin))
        lone_sinr = self.lone.sinr(assignment)
        reference = np.minimum(reference, lone_sinr) * self._rounding_margin
        matrix, validity = linearise(self.channels, assignment, power_w, reference)
        lone_bps = self.lone.carried_bps(lone_sinr, assignment.subbands)
        matrix = weakened(matrix, self.allowance * self._rounding_margin)
        return Gains(assignment, matrix, validity, lone_bps)

    def best_case(self, assignment: Assignment) -> Gains:
        """Return gains with no interference, and each UE's best sub-band all over the band."""
        whole = Assignment.whole_band(assignment.rrh, self._given.network.subbands)
        if not self.lone.has_choice:
            return Gains(whole, np.diag(self._given.gain.diagonal() / self.allowance))
        matrix = np.diag(self.lone.peak_gain(whole.rrh) / self.allowance)
        is_heard = matrix.diagonal() > 0
        return Gains(whole, matrix, lone_bps=self.lone.best.channel_bps * is_heard)
