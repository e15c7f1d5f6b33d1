"""Seeded problems with sub-bands and with channels that differ over the band."""

from dataclasses import replace

import numpy as np

from bbu_solver import Options, Problem, Promise, Radio, Receiver
from bbu_solver.model.checks import replaced
from tests.solver import drops

STEPS = [(-5, 0.3), (0, 0.8), (5, 1.6), (12, 3.2)]
LAWS = [
    {},
    {"efficiency": 0.7, "gap_db": 2},
    {"min_sinr_db": -2},
    {"gap_db": 1, "min_sinr_db": -4, "max_sinr_db": 6},
    {"efficiency": 0.78, "mcs": STEPS},
    {"mcs": [(3, 1.0)]},
]


def drop(seed, count, radio, antennas=2, vectors=None, net=None, **changes):
    """Return `drops.drop` on this radio, with fading of its own in each part of the band."""
    rng, net = np.random.default_rng([seed, 1]), net or drops.network()
    tasks = drops.drop(seed, count, net=net, **changes).tasks
    path_gain = drops.log_uniform(rng, 1e-11, 1e-8, (len(net.fronthaul_bps), count, 1, 1))
    fading = drops.fading(rng, *path_gain.shape[:2], vectors or radio.subbands, antennas)
    return Problem(
        replaced(net, radio=radio), tasks, receiver=Receiver(np.sqrt(path_gain) * fading)
    )


def wild(seed):
    """Return a problem of `drops.wild` or `drops.drop` on any radio, with any options.

    Each RRH has its own numbers of antennas and vectors. Some vectors are zero, some pairs have
    only a mean gain, and some UEs have the same channels.
    """
    rng = np.random.default_rng([seed, 2])
    plain = drops.wild(seed) if seed % 2 else drops.drop(seed, rng.integers(1, 14))
    count, subbands = len(plain.tasks), rng.choice([1, 2, 3, 5, 16, 17, 100, 273])
    radio = Radio(
        receiver=rng.choice(["mrc", "mmse"]), subbands=subbands, **LAWS[rng.integers(len(LAWS))]
    )
    radio = None if radio == Radio() else radio
    path_gain = np.array([np.mean(np.abs(h) ** 2, axis=1) for h in plain.receiver.channels])
    path_gain *= rng.choice([1, 1e-2])
    is_averaged = rng.random(path_gain.shape) < rng.choice([0, 0, 0.3, 1])
    twins, channels = np.flatnonzero(rng.random(count) < 0.15), []
    for gain in path_gain * ~is_averaged:
        vectors = rng.choice([1, 2, 7, subbands, 2 * subbands]) if subbands > 1 else 1
        h = np.sqrt(gain)[:, None, None] * drops.fading(rng, count, vectors, rng.choice([1, 2, 8]))
        h[twins] = h[twins[:1]]
        h *= (rng.random((count, vectors, 1)) >= rng.choice([0, 0.3])) & (gain > 0)[:, None, None]
        channels.append(h[:, 0] if vectors == 1 else h)
    receiver = Receiver(channels, path_gain * is_averaged if is_averaged.any() else None)

    changes = {"rrh": rng.integers(len(channels), size=count)} if rng.random() < 0.4 else {}
    if rng.random() < 0.2:
        changes["local_cpu_hz"] = drops.log_uniform(rng, 1e7, 1e9, count)
        changes["local_energy_coefficient"] = 1e-27
    tasks = drops.subset(plain, range(count), **changes).tasks
    problem = Problem(replaced(plain.network, radio=radio), tasks, receiver=receiver)
    options = Options(
        choose_rrh=bool(subbands == 1 or rng.random() < 0.5),
        schedule=bool(rng.random() < 0.4),
        objective=rng.choice(["power", "energy"]),
        sinr_margin_db=rng.choice([0, 0, 2]),
        control_delay_s=rng.choice([0, 0, 1e-3]),
        task_value_w=drops.log_uniform(rng, 1e-5, 1) if rng.random() < 0.15 else None,
        time_limit_s=0 if rng.random() < 0.1 else None,
    )
    if options.schedule and count and rng.random() < 0.6:
        problem = replace(problem, foresight=drops.more_like(problem, rounds=2, round_s=0.05))
    return problem, options


def any_assignment(problem, rng):
    """Return a random RRH, first sub-band and width for each task."""
    count, subbands = len(problem.tasks), problem.network.subbands
    width = rng.integers(1, subbands + 1, count)
    rrh = rng.integers(len(problem.network.fronthaul_bps), size=count)
    return rrh, rng.integers(subbands - width + 1), width


def flattened(problem, radio):
    """Return the problem on another radio, with the first vector of each channel alone."""
    channels = [h[:, 0] if h.ndim == 3 else h for h in problem.receiver.channels]
    receiver, network = replace(problem.receiver, channels=channels), problem.network
    return replace(problem, network=replaced(network, radio=radio), receiver=receiver, gain=None)


def some(problem, keep, **changes):
    """Return the problem with only these tasks, none of them in flight."""
    keep, given = list(keep), problem.receiver
    mean_gain = None if given.mean_gain is None else given.mean_gain[:, keep]
    receiver = Receiver([h[keep] for h in given.channels], mean_gain)
    return Problem(problem.network, drops.subset(problem, keep, **changes).tasks, receiver=receiver)


def later(problem, result, share):
    """Return the problem after this share of the shortest upload, with the accepted in flight.

    The others ask again, each with a weight that outbids all uploads together.
    """
    granted, report, tasks = result.allocation, result.report, problem.tasks
    task, elapsed_s = granted.task, share * report.tx_s.min()
    rrh, bits, deadline_s = tasks.rrh.copy(), tasks.bits.copy(), tasks.deadline_s.copy()
    weight, local_hz = np.full(len(tasks), 1e3), tasks.local_cpu_hz.copy()
    rrh[task], weight[task], local_hz[task] = granted.rrh, 1, 0
    bits[task] -= report.rate_bps * elapsed_s
    deadline_s[task] -= elapsed_s
    changes = {"rrh": rrh, "bits": bits, "deadline_s": deadline_s, "weight": weight}
    rest = some(problem, range(len(tasks)), local_cpu_hz=local_hz, **changes)
    promises = map(Promise, granted.paths, report.rate_bps, granted.first_subband, granted.subbands)
    promises = dict(zip(task.tolist(), promises, strict=True))
    return replace(rest, promises=promises, foresight=problem.foresight)


def tiny(seed):
    """Return three or four tasks that crowd the radio of a node which `brute_force` can take."""
    rng = np.random.default_rng([seed, 3])
    count, subbands = [(3, 2), (3, 3), (4, 2), (3, 4)][seed % 4]
    radio = Radio(
        receiver=rng.choice(["mrc", "mmse"]), subbands=subbands, **LAWS[rng.integers(len(LAWS))]
    )
    fronthaul_bps = rng.choice([2e7, 6e8, 6e8], 2)
    net = drops.one_node(1e10, max_task_hz=1e9, energy_coefficient=0, fronthaul_bps=fronthaul_bps)
    sizes = {"bits": drops.log_uniform(rng, 5e4, 5e5, count), "deadline_s": 0.025}
    problem = drop(seed, count, radio, rng.choice([1, 2]), net=net, max_power_w=0.1, **sizes)
    return problem, Options(choose_rrh=bool(rng.random() < 0.6))


def tiny_with_cpu(seed):
    """Return two or three tasks on a small node, whose CPU costs about as much as their uploads."""
    rng = np.random.default_rng([seed, 4])
    count, subbands, choose_rrh = [(2, 2, True), (3, 2, False), (2, 3, False)][seed % 3]
    laws = [*LAWS[:4], {"mcs": STEPS[1:3]}][: 4 if count == 3 else 5]
    law = laws[rng.integers(len(laws))]
    radio = Radio(receiver=rng.choice(["mrc", "mmse"]), subbands=subbands, **law)
    net = drops.one_node(count * 2.2e8, energy_coefficient=1e-27, fronthaul_bps=[2.5e7, 6e8])
    sizes = {
        "bits": drops.log_uniform(rng, 5e4, 3e5, count),
        "cycles": rng.uniform(1e6, 4e6, count),
    }
    problem = drop(seed, count, radio, net=net, max_power_w=0.1, deadline_s=0.025, **sizes)
    return problem, Options(choose_rrh=choose_rrh)
