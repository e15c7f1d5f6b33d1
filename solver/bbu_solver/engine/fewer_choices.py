"""The same problem without its choice of RRH or of sub-bands, whose plans hold with that choice.

A search that starts from such a plan never accepts less for having the choice.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bbu_solver.engine.grants import demands_of
from bbu_solver.engine.planner import P, Planner
from bbu_solver.engine.radio.combiners import for_powers
from bbu_solver.engine.radio.gains import Gains
from bbu_solver.engine.setup import Setup
from bbu_solver.model.checks import replaced
from bbu_solver.model.uplink import Assignment


def can_narrow(setup: Setup) -> bool:
    """Return whether the problem can be stated with a choice less.

    A pool's uploads may need the choice, and only sub-bands describe channels with several vectors.
    """
    if not setup.has_choice or setup.given.promises or setup.given.foresight:
        return False
    return setup.options.choose_rrh or len(setup.uplink.channels.vectors) == 1


def narrowed(setup: Setup) -> Iterator[Setup]:
    """Yield the setup without `choose_rrh`, and the one without sub-bands, where there are such."""
    given, options, radio = setup.given, setup.options, setup.given.network.radio
    if options.choose_rrh:
        yield Setup.of(given, replace(options, choose_rrh=False)).with_goal(setup.goal)
    if radio and radio.subbands > 1 and len(setup.uplink.channels.vectors) == 1:
        network = replaced(given.network, radio=replace(radio, subbands=1))
        yield Setup.of(replaced(given, network=network), options).with_goal(setup.goal)


def widened(planner: Planner[P], plan: P, setup: Setup) -> P:
    """Return a plan under a narrowed setup as one under the setup itself.

    A waiting task that needs the choice even alone gets its best RRH and sub-bands.
    """
    (assignment, matrix, validity, _), lone = plan.setup.gains, setup.uplink.lone
    if plan.setup.radio.subbands == 1:
        assignment = Assignment.whole_band(assignment.rrh, setup.radio.subbands)
    lone_bps = lone.carried_bps(lone.sinr(assignment), assignment.subbands)
    gains, solution = Gains(assignment, matrix, validity, lone_bps), plan.solution
    setup = setup.with_paths(plan.setup.routes.paths).with_radio(gains, plan.setup.mcs)
    if (setup.instance.usable.any(axis=1) == setup.alone.fits & setup.goal.eligible).all():
        return plan.under(setup)
    workable = setup.uplink.workable(assignment, setup.least_bps)
    task, _, nats, _ = demands_of(setup.instance, solution)
    power_w = np.exp(solution.grants["log_power"]) * solution.accepted
    variant = for_powers(setup, assignment.where(solution.accepted, workable), power_w, task, nats)
    trial = planner.optimise(plan, variant) if len(task) else plan.under(variant)
    return trial if trial.solution.feasible else plan.under(setup)
