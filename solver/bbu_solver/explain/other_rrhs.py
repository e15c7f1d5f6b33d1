"""The RRH that would have served a rejected task, had the options allowed a choice."""

from dataclasses import replace

import numpy as np

from bbu_solver.errors import InvalidProblemError
from bbu_solver.model import receiver
from bbu_solver.model.allowances import with_allowances
from bbu_solver.model.alone import alone
from bbu_solver.model.checks import replaced
from bbu_solver.model.lone_uplink import LoneUplink
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem, Tasks
from bbu_solver.model.routes import Routes
from bbu_solver.result import Rejection
from bbu_solver.support.arrays import Ints
from bbu_solver.verification import Report


def with_other_rrhs(
    rejections: list[Rejection], problem: Problem, options: Options, routes: Routes, report: Report
) -> list[Rejection]:
    """Return the rejections, of which each that another RRH could mend names the best such RRH.

    The task must meet its deadline there alone, on what the decision leaves of that fronthaul.
    """
    network = problem.network
    task = np.array([r.task for r in rejections if _may_be_the_rrh(r)], np.int64)
    if problem.receiver is None or len(network.rrh_ids) == 1 or not len(task):
        return rejections
    try:
        receiver.check_complete(problem.receiver, len(problem.tasks), len(network.rrh_ids))
    except InvalidProblemError:  # An RRH that serves nobody may have been given no channels.
        return rejections
    spare_bps = np.maximum(network.fronthaul_bps - report.fronthaul_load_bps, 0)
    own = replaced(
        problem,
        network=replaced(network, fronthaul_bps=spare_bps),
        tasks=_some(problem.tasks, task),
        gain=problem.gain[np.ix_(task, task)],
        receiver=receiver.of_users(problem.receiver, task),
        promises={},
    )
    best = LoneUplink(own, replaced(options, choose_rrh=True)).best
    fits, rrh = alone(with_allowances(own, options), routes, best).fits, best.assignment.rrh
    helps = fits & (rrh != own.tasks.rrh)
    other = dict(zip(task[helps].tolist(), rrh[helps].tolist(), strict=True))
    return [
        replace(r, detail=f"{r.detail[:-1]}; {_advice(network.rrh_ids[other[r.task]])}.")
        if r.task in other
        else r
        for r in rejections
    ]


def _may_be_the_rrh(rejection: Rejection) -> bool:
    is_fronthaul = rejection.bottleneck is not None and rejection.bottleneck.kind == "fronthaul"
    return is_fronthaul or rejection.reason in ("no_csi", "radio", "compute")


def _advice(rrh: str) -> str:
    return f"RRH {rrh} could serve it, with the option choose_rrh"


def _some(tasks: Tasks, task: Ints) -> Tasks:
    arrays = {name: a[task] for name, a in vars(tasks).items() if isinstance(a, np.ndarray)}
    return replaced(tasks, **arrays, ids=tuple(tasks.ids[k] for k in task))
