"""Disjoint task offloading: the radio and the network each get a fixed part of every deadline."""

import numpy as np

from bbu_solver.model.alone import fastest_upload_s
from bbu_solver.model.options import Options
from bbu_solver.published.ccp import lower_power, shorten_uploads
from bbu_solver.published.convergence import MARGIN, MAX_ITERATIONS, has_converged, last
from bbu_solver.published.feasibility import all_but_latest, find_feasible
from bbu_solver.published.iterate import Iterate
from bbu_solver.published.placement import first_placement, place_for_latency, place_for_power
from bbu_solver.published.setting import Setting
from bbu_solver.published.start import first_powers
from bbu_solver.published.uplink import Uplink
from bbu_solver.support.arrays import Floats, Ints


def allocate_power(setting: Setting) -> tuple[Ints, Floats]:
    """Return the tasks that upload within T_RAN, and their minimum powers (Algorithm 6)."""
    problem, clock, ran_s = setting.problem, setting.clock, _ran_budget_s(setting)
    task, power_w = first_powers(setting)
    remaining = (fastest_upload_s(problem, Options()) <= ran_s)[task]
    uplink = Uplink.of(problem, task)
    while True:
        task, power_w = task[remaining], uplink.power_without_others(power_w, remaining)
        uplink = Uplink.of(problem, task)
        power_w = _least_lateness(setting, uplink, power_w, ran_s[task])
        lateness_s = _lateness_s(uplink, power_w, ran_s[task])
        if not lateness_s.any():
            return task, last(lower_power(uplink, power_w, ran_s[task], clock))
        rrh = problem.tasks.rrh[task]
        rivals = rrh == rrh[np.argmax(lateness_s)]
        remaining = (
            lateness_s == 0 if clock.is_up() else all_but_latest(setting, task, lateness_s, rivals)
        )


def allocate_cpu(setting: Setting, task: Ints, power_w: Floats) -> Iterate:
    """Place the tasks within what T_RAN leaves of their deadlines (Algorithm 7)."""
    iterate = first_placement(setting, task, power_w, _ran_budget_s(setting)[task])
    iterate = last(find_feasible(iterate, place_for_latency))
    for _ in range(MAX_ITERATIONS):
        if setting.clock.is_up():
            break
        before_w, iterate = iterate.compute_w.sum(), place_for_power(iterate)
        if has_converged(before_w, iterate.compute_w.sum()):
            break
    return iterate


def _least_lateness(setting: Setting, uplink: Uplink, power_w: Floats, ran_s: Floats) -> Floats:
    """Return the powers that minimise the uploads' lateness (Algorithm 6's loop on problem 25)."""
    for _ in range(MAX_ITERATIONS):
        before_s = _lateness_s(uplink, power_w, ran_s).sum()
        if not before_s or setting.clock.is_up():
            break
        power_w = shorten_uploads(uplink, power_w, ran_s, ran_s * (1 - MARGIN), setting.clock)
        if has_converged(before_s, _lateness_s(uplink, power_w, ran_s).sum()):
            break
    return power_w


def _lateness_s(uplink: Uplink, power_w: Floats, ran_s: Floats) -> Floats:
    return np.maximum(uplink.upload_s(power_w) - ran_s, 0)


def _ran_budget_s(setting: Setting) -> Floats:
    """Return each task's T_RAN. An upload in flight gets the time that its granted rate takes."""
    tasks, granted_bps = setting.problem.tasks, setting.granted_bps
    ran_s = setting.options.ran_share * tasks.deadline_s
    return np.divide(tasks.bits * (1 + 1e-9), granted_bps, out=ran_s, where=granted_bps > 0)
