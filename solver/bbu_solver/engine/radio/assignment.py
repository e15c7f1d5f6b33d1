"""The choice of each task's sub-bands and RRH, for given rates. `best_response` does the search."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from bbu_solver.engine.grants import demands_of
from bbu_solver.engine.instance import by_kind, least_rates
from bbu_solver.engine.planner import P, Planner
from bbu_solver.engine.radio import combiners
from bbu_solver.engine.radio.best_response import FRONTHAUL, Terms, respond_in_turn
from bbu_solver.engine.radio.channels import directions
from bbu_solver.engine.radio.interference import UPLOAD, silent_band
from bbu_solver.engine.radio.rate_laws import BELOW, rate_laws
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.tuning import Range
from bbu_solver.model import cost, rate
from bbu_solver.model.uplink import Assignment
from bbu_solver.support.arrays import Floats, Ints, Records

SWEEPS: Annotated[int, Range(1, 6)] = 3
"""Each upload chooses so often."""
LIMIT_COST: Annotated[float, Range(1, 100)] = 10.0
"""Sending at full power costs this many times the mean cost of those watts on top of them."""

_MAX_GROUPS = 64
"""More sub-bands than this are chosen in groups."""
_MAX_WORK = 1e8
"""There are fewer groups where one sweep would take more multiplications than this."""
_WORK_PER_PRODUCT = 1e-3
"""Each of those multiplications counts for this much in `Meter.work`."""
_USABLE_RATE = 0.9
"""A waiting task is expected to send at no more than this share of its highest rate."""


def reassign(planner: Planner[P], plan: P, upload_share: float | None = None) -> P | None:
    """Return the plan under a new assignment, solved again, or None if its tasks do not fit that.

    There is none either if the time limit interrupts the choice.

    With `upload_share`, room is made for the waiting tasks too. Each is expected to upload for this
    share of the time that its fastest node would leave.
    """
    setup, solution = plan.setup, plan.solution
    task, _, nats, _ = demands_of(setup.instance, solution)
    uploads = uploads_at(setup, task, nats)
    uploads["power_w"][task] = np.exp(solution.grants["log_power"][task])
    waiting = _expect_waiting_tasks(setup, uploads, upload_share) if upload_share else task[:0]
    prices = solution.prices * solution.objective
    for may_move in (True, False) if len(waiting) else (True,):
        choosing = np.concatenate([waiting, task]) if may_move else waiting
        chosen = uploads.copy()
        assignment = _choose(setup, chosen, choosing, prices, planner)
        if planner.meter.alarm[0]:
            break
        # Combiners that null the waiting tasks might not serve the others where they are.
        power_w = (chosen if may_move else uploads)["power_w"].copy()
        variant = variant_for(setup, assignment, power_w, task, nats)
        trial = solved(planner, plan, variant, power_w) if len(task) else plan.under(variant)
        if trial.solution.feasible:
            return trial
    return None


def for_rates(planner: Planner[P], setup: Setup, task: Ints, nats: Floats) -> Setup:
    """Return the setup with a new assignment for these tasks, at these rates, with no others."""
    nats = np.minimum(nats, setup.unconstrained.tasks["max_rate"][task])
    uploads = uploads_at(setup, task, nats)
    assignment = _choose(setup, uploads, task, np.zeros(len(setup.instance.capacity)), planner)
    return variant_for(setup, assignment, uploads["power_w"].copy(), task, nats)


def variant_for(
    setup: Setup,
    assignment: Assignment,
    power_w: Floats,
    task: Ints,
    nats: Floats,
    margin: float = combiners.REFERENCE_MARGIN,
) -> Setup:
    """Return the setup in which these tasks have the MCSs and gains for these rates."""
    mcs = setup.mcs.copy()
    if setup.radio.mcs:
        per_band = nats * setup.radio.subbands / assignment.subbands[task]
        mcs[:], mcs[task] = BELOW, rate.lowest_mcs(setup.radio, per_band)
    return combiners.for_powers(setup, assignment, power_w, task, nats, mcs, margin)


def solved(planner: Planner[P], plan: P, variant: Setup, power_w: Floats) -> P:
    """Solve the plan's set and placement under another assignment, starting at these powers."""
    warm, accepted = plan.solution.candidate().grants, plan.solution.accepted
    warm["log_power"][accepted] = np.log(power_w[accepted])
    return planner.optimise(replace(plan, solution=plan.solution._replace(grants=warm)), variant)


def uploads_at(setup: Setup, task: Ints, nats: Floats) -> Records:
    """Return an UPLOAD per task. All are silent, and only these have a rate."""
    tasks, uploads = setup.instance.tasks, np.zeros(len(setup.mcs), UPLOAD)
    uploads["rrh"], uploads["max_power_w"] = setup.rrh, tasks["max_power_w"]
    uploads["is_movable"] = tasks["fixed_rate"] == 0
    _set_rates(setup, uploads, task, nats)
    return uploads


def fronthaul_capacity(setup: Setup) -> Floats:
    """Return the rate that each fronthaul can carry beside the fixed grants."""
    return by_kind(setup.problem.network, setup.instance.capacity)[2]


def _set_rates(setup: Setup, uploads: Records, task: Ints, nats: Floats) -> None:
    upload_s, is_energy = setup.instance.tasks["data"][task] / nats, setup.instance.energy
    uploads["rate"][task] = nats
    uploads["cost_per_watt"][task] = cost.cost_per_watt(upload_s, is_energy)


def _expect_waiting_tasks(setup: Setup, uploads: Records, upload_share: float) -> Ints:
    """Give the admissible tasks that have no rate a likely one. Return them, the easiest first."""
    least = least_rates(setup.unconstrained).min(axis=1, initial=np.inf)
    (task,) = ((least < np.inf) & setup.goal.eligible & (uploads["rate"] == 0)).nonzero()
    least, highest = least[task], setup.unconstrained.tasks["max_rate"][task]
    nats = np.clip(least / upload_share, None, np.maximum(_USABLE_RATE * highest, least))
    _set_rates(setup, uploads, task, nats)
    uploads["is_optional"][task] = True
    return np.asarray(task[np.argsort(nats / highest / setup.goal.weight[task], kind="stable")])


def _choose(
    setup: Setup, uploads: Records, task: Ints, prices: Floats, planner: Planner[P]
) -> Assignment:
    """Let these tasks choose, and return the assignment of all. `uploads` gets their powers."""
    channels, before, tasks = setup.uplink.channels, setup.gains.assignment, setup.instance.tasks
    subbands = len(channels.part)
    work = len(uploads) * float((np.diff(channels.offsets) ** 2).sum())
    groups = min(subbands, _MAX_GROUPS, int(_MAX_WORK // max(work, 1)))
    if not (groups and len(task)):
        silent = task[uploads["power_w"][task] == 0]
        uploads["power_w"][silent] = tasks["max_power_w"][silent]
        return before
    edges = np.arange(groups + 1) * subbands // groups
    uploads["first"] = np.searchsorted(edges, before.first_subband, "right") - 1
    uploads["end"] = np.searchsorted(edges, before.first_subband + before.subbands)
    has_rate = uploads["rate"] > 0
    full_power_cost = (uploads["cost_per_watt"] * uploads["max_power_w"])[has_rate].mean()

    gap, min_sinr, max_rate = rate_laws(setup.radio, np.array(BELOW))
    terms = Terms(
        edges=edges / subbands,
        noise_w=channels.noise_w,
        gap=float(setup.uplink.allowance * (gap or 1)),
        min_sinr=float(setup.uplink.allowance * min_sinr),
        max_rate=float(max_rate),
        limit_cost=float(LIMIT_COST * full_power_cost),
        chooses_rrh=setup.options.choose_rrh,
    )
    vectors = directions(channels, (edges[:-1] + edges[1:]) // 2)
    order, fronthauls = np.tile(task, SWEEPS), _fronthauls(setup, prices)
    band = silent_band(uploads, vectors, channels.offsets, is_mmse=channels.is_mmse)
    respond_in_turn(band, order, fronthauls, terms, planner.meter.alarm)
    planner.meter.work += _WORK_PER_PRODUCT * groups * work * len(order) / len(uploads)

    first = edges[uploads["first"]]
    after = Assignment(uploads["rrh"], first, edges[uploads["end"]] - first)
    return setup.uplink.workable(after.where(uploads["has_moved"], before), setup.least_bps)


def _fronthauls(setup: Setup, prices: Floats) -> Records:
    """Return each RRH's FRONTHAUL while nobody sends, given prices for all of each resource."""
    capacity = fronthaul_capacity(setup)
    fronthauls = np.zeros(len(capacity), FRONTHAUL)
    prices = by_kind(setup.problem.network, prices)[2]
    fronthauls["spare"] = capacity + np.bincount(
        setup.rrh, setup.instance.tasks["fixed_rate"], len(capacity)
    )
    np.divide(prices, capacity, fronthauls["price"], where=capacity > 0)
    return fronthauls
