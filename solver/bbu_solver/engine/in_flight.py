"""The plan for the uploads in flight, which comes first and is made whatever the time limit."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bbu_solver.engine.grants import candidate_of, granted_rates, needed_sinr, time_left_s
from bbu_solver.engine.planner import P, Planner
from bbu_solver.engine.radio import assignment, combiners
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.solution import Candidate, known_to_fit, unsolved
from bbu_solver.fixed_grants import fixed_grants
from bbu_solver.model import rate
from bbu_solver.support.arrays import Floats, Ints

_MAX_UPLOAD_SHARE = 0.999
"""An upload that is behind may need all of the time left. Its warm start takes this much."""


def plan_uploads_in_flight(planner: Planner[P], setup: Setup) -> P:
    """Return a plan with all uploads in flight or, where the world has changed, as many as fit.

    Its goal requires them, so no later stage drops one.
    """
    empty, required = planner.start(setup), setup.in_flight & setup.alone.fits
    if not len(task := required.nonzero()[0]):
        return empty
    with planner.meter.unlimited():
        variants = []
        for variant in _variants(planner, setup.requiring(required), task):
            plan = _at_granted_rates(planner, empty, variant, task)
            may_gain = not plan.solution.feasible or planner.polishes(plan)
            if may_gain and (setup.has_choice or (setup.has_mmse and len(task) > 1)):
                variant = combiners.for_granted_rates(variant, task)
                combined = _at_granted_rates(planner, empty, variant, task)
                plan = combined if combined.solution.feasible else plan
            if plan.solution.feasible:
                return plan
            variants.append(variant)
        return _with_fixed_grants(planner, empty, variants[0]) or max(
            (_as_many_as_fit(planner, empty, variant) for variant in variants),
            key=lambda plan: plan.solution.size,
        )


def _variants(planner: Planner[P], setup: Setup, task: Ints) -> Iterator[Setup]:
    """Yield the setup with the uploads on their MCS, then on any, and then on other sub-bands."""
    rates = granted_rates(setup, task)
    yield from _on_their_mcs_or_any(setup, task, rates)
    if setup.has_choice:
        moved = assignment.for_rates(planner, setup, task, rates).with_radio(mcs=setup.mcs)
        yield from _on_their_mcs_or_any(moved, task, rates)


def _on_their_mcs_or_any(setup: Setup, task: Ints, rates: Floats) -> Iterator[Setup]:
    if setup.radio.mcs:
        mcs = setup.mcs.copy()
        mcs[task] = rate.lowest_mcs(setup.radio, rates / setup.band[task])
        yield setup.with_radio(mcs=mcs)
    yield setup


def _at_granted_rates(planner: Planner[P], empty: P, setup: Setup, task: Ints) -> P:
    """Solve for these uploads, starting at their rates as if interference doubled the noise."""
    instance, given = setup.instance, setup.instance.tasks[task]
    paths = [setup.problem.promises[k].path for k in task.tolist()]
    route = np.array([setup.routes.paths.index(path) for path in paths], np.int64)
    nats = np.minimum(granted_rates(setup, task), given["max_rate"])
    share = np.minimum(given["data"] / nats / time_left_s(instance, task, route), _MAX_UPLOAD_SHARE)
    power_w = 2 * given["noise_w"] * needed_sinr(instance, task, nats)

    grants, prices = empty.solution.candidate()
    grants["route"][task], grants["log_ratio"][task] = route, np.log(share / (1 - share))
    grants["log_power"][task] = np.log(np.minimum(power_w, given["max_power_w"]))
    grants["sinr_price"][task] = 1 / len(task)
    granted = unsolved(instance, Candidate(grants, prices))
    return planner.optimise(planner.adopt(empty, setup, granted), setup)


def _with_fixed_grants(planner: Planner[P], empty: P, setup: Setup) -> P | None:
    """Return the plan in which every upload keeps its rate exactly, if that meets all limits."""
    gains, fits = setup.gains, setup.alone.fits
    fixed = fixed_grants(setup.given, setup.options, fits, gains.matrix, gains.assignment)
    if fixed is None:
        return None
    setup = setup.with_fixed(fixed)
    granted = known_to_fit(
        setup.instance, candidate_of(setup, fixed.allocation), fixed.report.objective
    )
    if not (plan := planner.adopt(empty, setup, granted)).solution.feasible:
        return None
    priced = planner.optimise(plan, setup)  # It fails if a UE is at its full power.
    return priced if priced.solution.feasible else plan


def _as_many_as_fit(planner: Planner[P], empty: P, setup: Setup) -> P:
    nobody, options = np.zeros_like(setup.in_flight), replace(setup.options, effort="fast")
    at_any_cost = setup.goal._replace(
        eligible=setup.in_flight, required=nobody, task_value=None, joules_per_weight=math.inf
    )
    start = empty.under(setup._replace(options=options).with_goal(at_any_cost))
    plan = planner.search(start, lambda _: math.inf)
    goal = setup.goal._replace(required=plan.solution.accepted)
    return plan.under(plan.setup._replace(options=setup.options).with_goal(goal))
