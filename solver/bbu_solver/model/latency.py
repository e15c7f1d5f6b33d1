"""The split of a deadline: upload + round-trip propagation + execution ≤ T.

A route leaves the time T' = T − propagation for upload and execution. Costs fall as either gets
more time, so a good decision uses all of T', and one number describes it: the time ratio

    u = upload time / execution time

The upload then takes T'u/(1 + u), and the execution T'/(1 + u). For D bits and L cycles,

    CPU  v = (L/T')(1 + u)          rate  R = (D/T')(1 + 1/u)

where L/T' and D/T' are the least CPU and the least rate that could ever meet the deadline. Solvers
work on z = ln u, since every z meets the deadline exactly.
"""

import numpy as np

from bbu_solver.support.arrays import Numbers

_TINY = 1e-12
"""This floor keeps u positive and finite where a CPU or rate does not exceed its least value."""


def time_left_s(deadline_s: Numbers, propagation_s: Numbers) -> Numbers:
    """Return T', the time that a route leaves for upload and execution."""
    return deadline_s - propagation_s


def time_shares(u: Numbers) -> tuple[Numbers, Numbers]:
    """Return the fractions of T' that upload and execution take."""
    execution = 1.0 / (1.0 + u)
    return u * execution, execution


def cpu_at(least_cpu: Numbers, u: Numbers) -> tuple[Numbers, Numbers]:
    """Return the CPU v at the time ratio u, and its excess over L/T': dv/dz and d²v/dz²."""
    excess = least_cpu * u
    return least_cpu + excess, excess


def rate_at(least_rate: Numbers, u: Numbers) -> tuple[Numbers, Numbers]:
    """Return the rate R at the time ratio u, and its excess over D/T': −dR/dz and d²R/dz²."""
    excess = least_rate / u
    return least_rate + excess, excess


def ratio_for_cpu(least_cpu: Numbers, cpu: Numbers) -> Numbers:
    """Return the time ratio u at which a task needs this CPU. A smaller u needs less."""
    return np.maximum(cpu / least_cpu - 1.0, _TINY)


def ratio_for_rate(least_rate: Numbers, rate: Numbers) -> Numbers:
    """Return the time ratio u at which a task needs this rate. A larger u needs less."""
    return least_rate / np.maximum(rate - least_rate, _TINY * least_rate)
