"""The SINR margin, the control delay and a radio's losses, folded into an equivalent problem."""

from dataclasses import replace
from functools import lru_cache

from bbu_solver.model.checks import replaced
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Network, Problem
from bbu_solver.model.radio import IDEAL, Radio
from bbu_solver.support.arrays import Floats


def with_allowances(problem: Problem, options: Options) -> Problem:
    """Return the problem that methods solve, so that they need to know of no allowance.

    The margin and the gap come off each user's own gain, the delay off each deadline, and the
    efficiency off the band. Its combiners are fixed: they are those of the problem's `gain`.
    """
    network, tasks = problem.network, problem.tasks
    if not (options.sinr_margin_db or options.control_delay_s or network.radio):
        return problem
    return replaced(
        problem,
        network=lossless(network),
        tasks=replaced(tasks, deadline_s=tasks.deadline_s - options.control_delay_s),
        gain=weakened(problem.gain, sinr_allowance(problem, options)),
    )


def lossless(network: Network) -> Network:
    """Return the network with its radio's efficiency off the band, and with no gap."""
    if (radio := network.radio) is None:
        return network
    band_hz = radio.efficiency * network.bandwidth_hz
    return replaced(network, bandwidth_hz=band_hz, radio=_without_losses(radio))


def sinr_allowance(problem: Problem, options: Options) -> float:
    """Return the factor by which the margin and the gap raise the SINR that a rate needs."""
    return options.sinr_margin * (problem.network.radio or IDEAL).gap


def weakened(gain: Floats, factor: float) -> Floats:
    """Return a copy of the gains in which each UE's own gain is divided by the factor."""
    gain = gain.copy()
    gain.flat[:: len(gain) + 1] /= factor
    return gain


@lru_cache(maxsize=32)
def _without_losses(radio: Radio) -> Radio:
    floor_db, cap_db = (
        None if db is None else db - radio.gap_db for db in (radio.min_sinr_db, radio.max_sinr_db)
    )
    return replace(
        radio, receiver="mrc", efficiency=1, gap_db=0, min_sinr_db=floor_db, max_sinr_db=cap_db
    )
