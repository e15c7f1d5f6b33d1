"""The true SINRs, and the rates that they carry."""

import numpy as np

from bbu_solver.model.allocation import Allocation
from bbu_solver.model.problem import Problem
from bbu_solver.model.radio import IDEAL
from bbu_solver.model.tolerances import ROUNDING
from bbu_solver.support.arrays import Floats, Ints


def true_sinr(problem: Problem, task: Ints, power_w: Floats) -> Floats:
    """While all of these tasks send: the paper's eq. 3, or its like for MMSE combiners."""
    gain = problem.gain.take(task, 0).take(task, 1)
    if (problem.network.radio or IDEAL).receiver == "mmse":
        for u in np.unique(problem.tasks.rrh[task]).tolist():
            rows, combined = _mmse_rows(problem, task, power_w, u)
            gain[rows] = combined
    signal_w = gain.diagonal() * power_w
    np.fill_diagonal(gain, 0)
    return signal_w / (gain @ power_w + problem.network.noise_w)


def _mmse_rows(problem: Problem, task: Ints, power_w: Floats, u: int) -> tuple[Ints, Floats]:
    """The tasks that RRH u receives from a vector, and the gains into their combiners.

    The combiner (σ²I + Σ p h hᴴ)⁻¹h has the SINR p hᴴ(σ²I + Σ_others p h hᴴ)⁻¹h. Evaluating it is
    the more accurate, since an error in a best combiner is of second order in its SINR.
    """
    assert problem.receiver is not None
    h, mean_gain = np.asarray(problem.receiver.channels[u], complex)[task], np.zeros(len(task))
    if problem.receiver.mean_gain is not None:
        mean_gain = np.asarray(problem.receiver.mean_gain)[u, task]
    rows = np.flatnonzero((problem.tasks.rrh[task] == u) & h.any(axis=1))
    white_w = problem.network.noise_w + mean_gain @ power_w
    covariance = np.eye(h.shape[1]) + h.T @ (h.conj() * (power_w / white_w)[:, None])
    try:
        combiners = np.linalg.solve(covariance, h[rows].T).T
    except np.linalg.LinAlgError:  # The noise is lost in rounding.
        combiners = h[rows]
    combiners = combiners / np.abs(combiners).max(axis=1, keepdims=True, initial=0)
    combiners /= np.linalg.norm(combiners, axis=1, keepdims=True)
    return rows, np.abs(combiners.conj() @ h.T) ** 2 + mean_gain


def carried_bps(problem: Problem, allocation: Allocation, sinr: Floats) -> tuple[Floats, list[int]]:
    """The most that each task gets through at these SINRs, and those that miss their MCS."""
    radio = problem.network.radio or IDEAL
    band_hz, reached = radio.efficiency * problem.network.bandwidth_hz, sinr * (1 + ROUNDING)
    if radio.mcs is None:
        bps = band_hz / np.log(2) * np.log1p(np.minimum(sinr, radio.max_sinr) / radio.gap)
        return np.where(reached >= radio.min_sinr, bps, 0.0), []
    highest = (radio.mcs_sinr <= reached[:, None]).sum(axis=1) - 1
    mcs = highest if allocation.mcs is None else np.asarray(allocation.mcs, np.int64)
    works = (mcs >= 0) & (mcs <= highest)
    bps = np.where(works, band_hz * radio.mcs_bits_per_hz[mcs * works], 0.0)
    return bps, np.flatnonzero(~works).tolist()
