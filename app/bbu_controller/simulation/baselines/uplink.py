"""Power control for the baselines: the minimum powers for a round's fixed-rate uploads."""

from collections.abc import Mapping

import numpy as np

from bbu_solver import Problem
from bbu_solver.model import rate, receiver
from bbu_solver.model.radio import IDEAL
from bbu_solver.model.tolerances import ADMISSION_MARGIN, ROUNDING
from bbu_solver.support.arrays import Floats, Ints

_MAX_NATS = 100
"""The limit in nats per symbol. No radio comes near it, and a far higher SINR would overflow."""
_MMSE_MAX_ITERATIONS = 50
"""The limit on alternations of combiners and powers. A few suffice, except near infeasibility."""
_MMSE_TOLERANCE = 1e-6
"""The alternation has converged once no power changes by more than this share."""


class Uplink:
    """The radio of one round. Its methods take rates by the index of their task in the problem."""

    def __init__(self, problem: Problem, sinr_margin: float) -> None:
        self._problem, self._sinr_margin = problem, sinr_margin
        self._radio = problem.network.radio or IDEAL
        self._coupling, self._noise_w = receiver.normalised(problem.gain, problem.network.noise_w)

    def has_channel(self, task: int) -> bool:
        return bool(self._problem.gain[task, task] > 0)

    def carries(self, rates_bps: Mapping[int, float]) -> bool:
        """Return whether these uploads fit the rate law, the fronthauls and the power budgets."""
        network, tasks, senders = self._problem.network, self._problem.tasks, list(rates_bps)
        bps = np.array(list(rates_bps.values()))
        fronthaul_bps = np.bincount(tasks.rrh[senders], bps, len(network.fronthaul_bps))
        if (fronthaul_bps > network.fronthaul_bps * (1 - ADMISSION_MARGIN)).any():
            return False
        top_bps = rate.carried_bps(network, np.array([np.inf]))[0]
        if bps.max() > top_bps or self._nats(rates_bps).max() > _MAX_NATS:
            return False
        power_w, max_w = self.powers_w(rates_bps), tasks.max_power_w[senders]
        return bool(((power_w > 0) & (power_w <= max_w * (1 - ADMISSION_MARGIN))).all())

    def powers_w(self, rates_bps: Mapping[int, float]) -> Floats:
        """Return the minimum powers for these rates. Some are not positive if none exist."""
        senders, radio = list(rates_bps), self._radio
        if (mcs := self.mcs(rates_bps)) is None:
            sinr = np.maximum(radio.gap * rate.sinr_for(self._nats(rates_bps)), radio.min_sinr)
        else:
            sinr = radio.mcs_sinr[mcs]
        sinr = sinr * self._sinr_margin * (1 + ROUNDING)
        if radio.receiver == "mmse" and senders:
            return self._mmse_powers_w(senders, sinr)
        noise_w = self._noise_w[senders]
        coupling = self._coupling[np.ix_(senders, senders)]
        return receiver.powers_for(sinr, coupling, noise_w, guess_w=sinr * noise_w)

    def mcs(self, rates_bps: Mapping[int, float]) -> Ints | None:
        """Return the lowest MCS that carries each rate, or None if the radio has no MCS table."""
        if self._radio.mcs is None:
            return None
        return rate.lowest_mcs(self._radio, self._nats(rates_bps))

    def _nats(self, rates_bps: Mapping[int, float]) -> Floats:
        """Return each rate in nats per symbol of the part of the band that carries data."""
        band_hz = self._radio.efficiency * self._problem.network.bandwidth_hz
        return np.multiply(list(rates_bps.values()), rate.nats_per_bit(band_hz), dtype=float)

    def _mmse_powers_w(self, senders: list[int], sinr: Floats) -> Floats:
        """Return the minimum powers with MMSE, by updating combiners and powers alternately.

        Until some combiners make these SINRs feasible, the powers follow the fixed-point update.
        They rise from 0 and stay below the minimum, so one over budget proves infeasibility.
        """
        problem, tasks = self._problem, self._problem.tasks
        assert problem.receiver, "a problem with an MMSE radio has channels"
        power_w, found_w = np.zeros(len(tasks)), np.zeros(len(senders))
        for _ in range(_MMSE_MAX_ITERATIONS):
            gain = problem.receiver.gains(tasks.rrh, power_w / problem.network.noise_w)
            gain = gain[np.ix_(senders, senders)]
            coupling, noise_w = receiver.normalised(gain, problem.network.noise_w)
            exact_w = receiver.powers_for(sinr, coupling, noise_w, guess_w=sinr * noise_w)
            if (exact_w > 0).all():
                if np.allclose(exact_w, found_w, rtol=_MMSE_TOLERANCE, atol=0):
                    return exact_w
                power_w[senders] = found_w = exact_w
            else:
                power_w[senders] = sinr * (coupling @ power_w[senders] + noise_w)
                if (power_w > tasks.max_power_w).any():
                    break
        return found_w
