"""The plan that serves one task alone, which is the last resort of a search that has accepted none.

A search can miss a task that needs nearly all of its power and of a node: its solves keep a margin,
its rate laws lie under the radio's, and a time limit may end it first. This plan needs no solve.
"""

import math

import numpy as np

from bbu_solver.engine.grants import demands_of, needed_sinr
from bbu_solver.engine.planner import P, Planner
from bbu_solver.engine.radio import combiners
from bbu_solver.engine.solution import known_to_fit, unsolved
from bbu_solver.model import cost, rate
from bbu_solver.model.alone import lone_grant


def plan_lone_task(planner: Planner[P], empty: P) -> P | None:
    """Return a plan with one eligible task, on its best uplink and route, if any fits alone.

    The plan is not feasible if executing tasks leave that node no time.
    """
    setup, candidate = empty.setup, empty.solution.candidate()
    if (grant := lone_grant(setup.problem, setup.routes, setup.alone, setup.goal.eligible)) is None:
        return None
    k, grants = grant.task, candidate.grants
    grants["route"][k] = grant.route
    grants["log_ratio"][k] = math.log(grant.upload_s / grant.execution_s)
    task, _, nats, cpu_hz = demands_of(setup.instance, unsolved(setup.instance, candidate))

    best, mcs = setup.alone.uplink.assignment, setup.mcs.copy()
    if setup.radio.mcs:
        mcs[task] = rate.lowest_mcs(setup.radio, nats * setup.radio.subbands / best.subbands[task])
    if setup.has_renewable_gains:
        setup = combiners.for_powers(setup, best, np.zeros(len(mcs)), task, nats, mcs)
    else:
        setup = setup.with_radio(mcs=mcs)
    setup = setup.requiring(setup.in_flight & candidate.accepted)

    instance = setup.instance
    own, coefficient = instance.tasks[task], instance.routes["coefficient"][grant.route]
    power_w = own["noise_w"] * needed_sinr(instance, task, nats)
    grants["log_power"][task], grants["sinr_price"][task] = np.log(power_w), 1
    objective = power_w * cost.cost_per_watt(own["data"] / nats, instance.energy)
    objective += cost.compute_cost(coefficient, cpu_hz, own["cycles"], instance.energy)
    return planner.adopt(empty, setup, known_to_fit(instance, candidate, float(objective[0])))
