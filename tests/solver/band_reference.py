"""Uploads on sub-bands as the docs write them, and brute force over sub-bands and RRHs."""

import itertools
import math

import numpy as np

from bbu_solver import Radio
from bbu_solver.support.threads import single_threaded_blas
from tests.solver import reference


def sinr(problem, task, rrh, first, width, power_w):
    """Return the effective SINR of each of these uploads, while all of them send."""
    count, nats = problem.network.subbands, np.zeros(len(task))
    for s in range(count):
        on = [i for i in range(len(task)) if first[i] <= s < first[i] + width[i]]
        for i in on:
            heard = {j: (power_w[j] / width[j], *channel(problem, rrh[i], task[j], s)) for j in on}
            own = heard.pop(i)
            nats[i] += math.log1p(_on_one_subband(problem.network, own, heard.values()))
    return np.expm1(nats / width)


def carried_bps(network, sinr, width):
    """Return the highest rate of one effective SINR on so many sub-bands."""
    radio, sinr_db = network.radio or Radio(), 10 * math.log10(max(sinr, 1e-300)) + 1e-9
    if radio.mcs:
        bits_per_hz = max([0, *(bits for needed_db, bits in radio.mcs if sinr_db >= needed_db)])
    else:
        bits_per_hz = math.log1p(min(sinr, radio.max_sinr) / radio.gap) / math.log(2)
        bits_per_hz *= radio.min_sinr_db is None or sinr_db >= radio.min_sinr_db
    return radio.efficiency * network.bandwidth_hz * width / radio.subbands * bits_per_hz


def channel(problem, rrh, task, subband):
    """Return the vector and the mean gain of one pair on one sub-band."""
    vectors, mean_gain = np.atleast_2d(problem.receiver.channels[rrh][task]), 0.0
    if problem.receiver.mean_gain is not None:
        mean_gain = problem.receiver.mean_gain[rrh, task]
    middle = (subband + 0.5) * len(vectors) / problem.network.subbands
    return vectors[math.floor(middle + 1e-9)], mean_gain


def _on_one_subband(network, own, others):
    (power_w, h, mean_gain), antennas = own, len(own[1])
    covariance = network.noise_w / network.subbands * np.eye(antennas, dtype=complex)
    for other_w, g, other_gain in others:
        covariance += other_w * (np.outer(g, g.conj()) + other_gain * np.eye(antennas))
    if mean_gain:
        return power_w * antennas * mean_gain / (np.trace(covariance).real / antennas)
    if not h.any():
        return 0.0
    if network.radio and network.radio.receiver == "mmse":
        return power_w * np.vdot(h, np.linalg.solve(covariance, h)).real
    return power_w * np.vdot(h, h).real ** 2 / np.vdot(h, covariance @ h).real


def brute_force(problem, choose_rrh):
    """Return the most tasks and their least transmit power, over all sets, sub-bands and RRHs.

    The one node must be free of cost, and able to give every task its `max_task_hz`. Each task then
    sends at its least rate, and only the powers are open. Raising each power by what its SINR lacks
    converges to the least powers from below, if there are any (Yates, 1995).
    """
    net, tasks, count = problem.network, problem.tasks, problem.network.subbands
    bps = tasks.bits / np.maximum(tasks.deadline_s - tasks.cycles / net.max_task_hz[0], 1e-9)
    rrh, first, width = _assignments(problem, choose_rrh).transpose(2, 0, 1)
    needed = np.where(width, _needed_sinr(net, bps * count / np.maximum(width, 1)), 0)
    fits = np.isfinite(needed).all(axis=1)
    for u, capacity_bps in enumerate(net.fronthaul_bps):
        fits &= ((rrh == u) & (width > 0)) @ bps <= capacity_bps
    for size in range(len(tasks), 0, -1):
        rows = fits & ((width > 0).sum(axis=1) == size)
        least_w = _least_power_w(problem, rrh[rows], first[rows], width[rows], needed[rows])
        if least_w < np.inf:
            return size, least_w
    return 0, 0.0


@single_threaded_blas()
def brute_force_with_cpu(problem, choose_rrh):
    """Return the most tasks and their least watts on one node, with SLSQP for each assignment."""
    rows, entries = _assignments(problem, choose_rrh), len(problem.network.radio.mcs or ())
    for size in range(len(problem.tasks), 0, -1):
        least_w = min(
            _optimum(problem, row[:, 2].nonzero()[0], *row[row[:, 2] > 0].T, mcs)
            for row in rows[(rows[:, :, 2] > 0).sum(axis=1) == size]
            for mcs in (itertools.product(range(entries), repeat=size) if entries else [None])
        )
        if least_w < np.inf:
            return size, least_w
    return 0, 0.0


def _optimum(problem, task, rrh, first, width, mcs):
    net, radio, given = problem.network, problem.network.radio, problem.tasks
    band_hz = radio.efficiency * net.bandwidth_hz * width / net.subbands

    def log_cost(x):
        power_w, cpu_hz, _ = np.exp(x).reshape(3, -1)
        return np.log(power_w.sum() + net.energy_coefficient[0] * (cpu_hz**3).sum())

    def room(x):
        power_w, cpu_hz, bps = np.exp(x).reshape(3, -1)
        reached = sinr(problem, task, rrh, first, width, power_w)
        if mcs is None:
            law = [band_hz * np.log2(1 + s / radio.gap) / bps for s in (reached, radio.max_sinr)]
            law = np.minimum([*law, reached / max(radio.min_sinr, 1e-9)], 1e9)
        else:
            sinr_db, bits_per_hz = np.array(radio.mcs)[list(mcs)].T
            law = [band_hz * bits_per_hz / bps, reached / 10 ** (sinr_db / 10)]
        time_s = given.bits[task] / bps + given.cycles[task] / cpu_hz
        loads = [cpu_hz.sum() / net.cpu_hz[0], *np.bincount(rrh, bps, 2) / net.fronthaul_bps]
        spare_s = np.log(given.deadline_s[task] / time_s)
        return np.concatenate([np.log(law).ravel(), spare_s, 1 - np.array(loads)])

    most = np.log([given.max_power_w[task], [net.cpu_hz[0]] * len(task), [1e9] * len(task)]).ravel()
    return reference.least(log_cost, most - 4, list(zip(most - 15, most, strict=True)), room)


def _assignments(problem, choose_rrh):
    """Return every combination of an RRH, a first sub-band and a width per task; 0 rejects it."""
    count, rrhs = problem.network.subbands, range(len(problem.network.fronthaul_bps))
    windows = [(first, end - first) for first, end in itertools.combinations(range(count + 1), 2)]
    choices = [
        [(0, 0, 0), *((u, *window) for u in (rrhs if choose_rrh else [own]) for window in windows)]
        for own in problem.tasks.rrh
    ]
    return np.array(list(itertools.product(*choices)))


def _needed_sinr(network, whole_band_bps):
    radio = network.radio
    bits_per_hz = whole_band_bps / network.bandwidth_hz / radio.efficiency
    if radio.mcs:
        sinr_db, carried = np.array(radio.mcs).T
        return np.append(10 ** (sinr_db / 10), np.inf)[np.searchsorted(carried, bits_per_hz)]
    sinr = np.maximum(radio.gap * np.expm1(np.minimum(bits_per_hz, 99) * np.log(2)), radio.min_sinr)
    return np.where(sinr <= radio.max_sinr, sinr, np.inf)


def _least_power_w(problem, rrh, first, width, needed):
    """Return the least total power of any row's assignment, or infinity if none is possible."""
    net, tasks, subband = (
        problem.network,
        range(len(problem.tasks)),
        range(problem.network.subbands),
    )
    rrhs, least_w = range(len(net.fronthaul_bps)), np.inf
    h = np.array([[[channel(problem, u, k, s)[0] for k in tasks] for s in subband] for u in rrhs])
    h = h / math.sqrt(net.noise_w / net.subbands)
    is_on = (first[..., None] <= subband) & (subband < (first + width)[..., None])
    share = is_on / np.maximum(width, 1)[..., None]
    power_w = 1e-12 * (width > 0)
    for _ in range(5000):
        before_w, density = power_w, power_w[..., None] * share
        power_w = np.zeros_like(power_w)
        for k in tasks:
            heard, others = h[rrh[:, k]], density * (np.array(tasks) != k)[:, None]
            own = heard[:, :, k]
            covariance = np.einsum("ajs,asjm,asjn->asmn", others, heard, heard.conj())
            covariance += np.eye(h.shape[3])
            if net.radio.receiver == "mmse":
                gain = np.vecdot(own, np.linalg.solve(covariance, own[..., None])[..., 0]).real
            else:
                spread = np.vecdot(own, (covariance @ own[..., None])[..., 0]).real
                gain = np.vecdot(own, own).real ** 2 / spread
            reached = np.expm1((np.log1p(density[:, k] * gain) * share[:, k]).sum(axis=1))
            power_w[:, k] = before_w[:, k] * needed[:, k] / np.maximum(reached, 1e-300)
        is_open = (power_w <= problem.tasks.max_power_w).all(axis=1)
        has_converged = (np.abs(power_w - before_w) <= 1e-8 * power_w).all(axis=1)
        least_w = power_w[is_open & has_converged].sum(axis=1).min(initial=least_w)
        is_open &= ~has_converged & (power_w.sum(axis=1) < least_w)
        if not is_open.any():
            return least_w
        rrh, share, needed, power_w = (a[is_open] for a in (rrh, share, needed, power_w))
    raise AssertionError("Power control did not converge.")
