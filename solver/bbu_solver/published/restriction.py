"""The convex restriction of the power problems, on CVXPY: C1-b, C3-a, C4-a and C5.

A rate is h(ρ) − g(ρ), the logarithms of all that is received and of all but the signal (eq. 16).
Both are concave. With g linearised the rate is bounded from below, which serves the deadlines; with
h linearised it is bounded from above, which serves the capacities.

Every variable is a ratio to its present value, so the solver sees numbers near 1 whatever the
gains. The data are parameters, so CVXPY compiles once per size and not once per step.
"""

import threading
import warnings
from functools import lru_cache

import cvxpy as cp
import numpy as np

from bbu_solver.model.rate import nats_per_bit
from bbu_solver.published.convergence import MARGIN
from bbu_solver.published.uplink import Uplink
from bbu_solver.support.arrays import Floats


class Restriction:
    """The convex subproblem. A solve returns new powers over present ones, or None on failure."""

    def __init__(self, tasks: int, capacities: int) -> None:
        def per_task() -> cp.Parameter:
            return cp.Parameter(tasks, nonneg=True)

        self._crosstalk, self._noise = cp.Parameter((tasks, tasks)), per_task()
        self._signal, self._rest, self._nats = per_task(), per_task(), per_task()
        self._min_rate, self._spent = per_task(), per_task()
        self._carries = cp.Parameter((capacities, tasks), nonneg=True)
        self._room = cp.Parameter(capacities)
        self._cost, self._min_cost = per_task(), per_task()

        self._power = cp.Variable(tasks, nonneg=True)
        unwanted, received, rate = cp.Variable(tasks), cp.Variable(tasks), cp.Variable(tasks)
        constraints = [
            unwanted == self._crosstalk @ self._power + self._noise,
            received == cp.multiply(self._signal, self._power) + cp.multiply(self._rest, unwanted),
            cp.multiply(self._nats, rate - 1) <= cp.log(received) - (unwanted - 1),
            rate >= self._min_rate,
            self._carries @ ((received - 1) - cp.log(unwanted)) <= self._room,
            cp.multiply(self._spent, self._power) <= 1,
        ]
        upload = cp.maximum(cp.multiply(self._cost, cp.inv_pos(rate)), self._min_cost)
        self._upload_problem = cp.Problem(cp.Minimize(cp.sum(upload)), constraints)
        self._power_problem = cp.Problem(cp.Minimize(self._cost @ self._power), constraints)

    @staticmethod
    def around(uplink: Uplink, power_w: Floats, budget_s: Floats) -> "Restriction":
        """Linearise at these powers. A constraint that they violate is relaxed until it holds."""
        self = _compiled(threading.get_ident(), *uplink.carries.T.shape)
        interference, signal = uplink.crosstalk * power_w, uplink.gain.diagonal() * power_w
        unwanted = interference.sum(axis=1) + 1
        self._crosstalk.value, self._noise.value = interference / unwanted[:, None], 1 / unwanted
        self._signal.value = signal / (signal + unwanted)
        self._rest.value = unwanted / (signal + unwanted)
        self._spent.value = power_w / uplink.max_power_w

        rate_bps, nat_bps = uplink.rate_bps(power_w), 1 / nats_per_bit(uplink.bandwidth_hz)
        upload_s = uplink.bits / rate_bps
        self._nats.value = rate_bps / nat_bps
        self._min_rate.value = upload_s / np.maximum(budget_s * (1 - MARGIN), upload_s)

        room_bps = np.maximum(uplink.capacity_bps * (1 - MARGIN) - uplink.carries @ rate_bps, 0)
        unit_bps = np.maximum(room_bps, nat_bps)
        self._carries.value = uplink.carries * (nat_bps / unit_bps)[:, None]
        self._room.value = room_bps / unit_bps
        return self

    def least_upload_time(self, now_s: Floats, enough_s: Floats, limit_s: float) -> Floats | None:
        """Minimise Σ max(T_tx, `enough_s`)."""
        unit_s = np.maximum(now_s, enough_s).mean()
        self._cost.value, self._min_cost.value = now_s / unit_s, enough_s / unit_s
        return self._solve(self._upload_problem, limit_s)

    def least_power(self, now_w: Floats, limit_s: float) -> Floats | None:
        """Minimise Σρ."""
        self._cost.value = now_w / now_w.mean()
        return self._solve(self._power_problem, limit_s)

    def _solve(self, problem: cp.Problem, limit_s: float) -> Floats | None:
        """Return the power ratios, unchecked, even of an inexact or interrupted solve."""
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                problem.solve(
                    solver=cp.CLARABEL,
                    canon_backend=cp.COO_CANON_BACKEND,
                    warm_start=False,  # The answer must not depend on earlier solves.
                    accept_unknown=True,
                    max_threads=1,
                    time_limit=limit_s,
                )
        except cp.SolverError:
            return None
        ratio: Floats | None = self._power.value
        return ratio


@lru_cache(maxsize=64)
def _compiled(_thread: int, tasks: int, capacities: int) -> Restriction:
    """Return a cached restriction. Its parameters are mutable, so each thread has its own."""
    return Restriction(tasks, capacities)
