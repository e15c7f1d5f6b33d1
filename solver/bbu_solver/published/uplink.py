"""The uplink of a set of tasks, with all the data that the power control steps need."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bbu_solver.model import rate, receiver
from bbu_solver.model.problem import Problem
from bbu_solver.model.tolerances import ROUNDING
from bbu_solver.support.arrays import Bools, Floats, Ints

FULL = 1 + ROUNDING / 2
"""A load may be this many times its capacity, to allow for rounding in sums."""


@dataclass(frozen=True, eq=False)
class Uplink:
    """The channels, power limits and transport capacities of some tasks."""

    gain: Floats
    """The gain matrix divided by the noise power, of shape (K, K)."""
    bandwidth_hz: float
    bits: Floats
    max_power_w: Floats
    carries: Floats
    """The incidence matrix of shape (C, K), which is 1 where a fronthaul or link carries a task."""
    capacity_bps: Floats
    """The capacity of each of those fronthauls and links, of shape (C,)."""

    @classmethod
    def of(cls, problem: Problem, task: Ints, links: Ints | None = None) -> Self:
        """Build the uplink. `links` has a row per task, padded with -1, or None to ignore links."""
        network, tasks = problem.network, problem.tasks
        links = np.empty((len(task), 0), np.int64) if links is None else links
        rrhs, used = np.unique(tasks.rrh[task]), np.unique(links[links >= 0])
        carries = [rrhs[:, None] == tasks.rrh[task], (used[:, None, None] == links).any(axis=2)]
        return cls(
            gain=problem.gain[np.ix_(task, task)] / network.noise_w,
            bandwidth_hz=network.bandwidth_hz,
            bits=tasks.bits[task],
            max_power_w=tasks.max_power_w[task],
            carries=np.vstack(carries).astype(np.float64),
            capacity_bps=np.append(network.fronthaul_bps[rrhs], network.link_capacity_bps[used]),
        )

    @property
    def crosstalk(self) -> Floats:
        return self.gain - np.diag(self.gain.diagonal())

    def rate_bps(self, power_w: Floats) -> Floats:
        return rate.bps_at(receiver.sinr(self.gain, power_w, 1.0), self.bandwidth_hz)

    def upload_s(self, power_w: Floats) -> Floats:
        return self.bits / self.rate_bps(power_w)

    def sinr_for(self, rate_bps: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(rate.sinr_for(rate_bps * rate.nats_per_bit(self.bandwidth_hz)))

    def is_within_capacity(self, power_w: Floats) -> bool:
        """Return whether the rates fit every link and fronthaul (C3 and C4)."""
        return bool((self.carries @ self.rate_bps(power_w) <= FULL * self.capacity_bps).all())

    def power_without_others(self, power_w: Floats, remaining: Bools) -> Floats:
        """Return the powers that give the remaining tasks the same SINRs once the others stop.

        On their old powers they would send faster, and might overload a link.
        """
        sinr = receiver.sinr(self.gain, power_w, 1.0)[remaining]
        coupling, noise_w = receiver.normalised(self.gain[np.ix_(remaining, remaining)], 1.0)
        lower_w = receiver.powers_for(sinr, coupling, noise_w, guess_w=power_w[remaining])
        return np.minimum(lower_w, power_w[remaining])
