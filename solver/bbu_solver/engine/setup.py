"""A problem made ready for the engine, under one set of the outer loop's choices."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bbu_solver.engine.instance import Instance, least_rates, scale, with_gains, with_laws
from bbu_solver.engine.radio.gains import Gains
from bbu_solver.engine.radio.rate_laws import ABOVE, BELOW, rate_laws, within
from bbu_solver.engine.radio.uplink import Uplink
from bbu_solver.fixed_grants import FixedGrants
from bbu_solver.model.allowances import with_allowances
from bbu_solver.model.alone import Alone, alone
from bbu_solver.model.checks import replaced
from bbu_solver.model.local import OnDevice, on_device
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Network, Problem
from bbu_solver.model.radio import IDEAL, Radio
from bbu_solver.model.rate import nats_per_bit
from bbu_solver.model.routes import Routes, extended, routes_along, routes_for
from bbu_solver.model.uplink import Assignment
from bbu_solver.support.arrays import Bools, Floats, Ints, Path, copy_records


class Goal(NamedTuple):
    """What a search aims at: the most weight, or the most value less the objective."""

    eligible: Bools
    """The tasks that it may accept."""
    required: Bools
    """The tasks that it may not drop."""
    weight: Floats
    task_value: float | None
    """The value of a unit of weight, in the objective's unit."""
    joules_per_weight: float | None = None
    """What a unit of weight counts for beside congestion charges, if not the forecast's value."""


class Setup(NamedTuple):
    """Each `with_` method of a setup gives a variant in which solutions keep their meaning."""

    given: Problem
    options: Options
    problem: Problem
    """This is `given` with its allowances applied. Its `gain` is that of MRC on the whole band."""
    routes: Routes
    alone: Alone
    """What each task could do alone, where MRC is the best combiner."""
    device: OnDevice
    in_flight: Bools
    """The mask of the tasks whose uploads an earlier decision has started."""
    goal: Goal
    uplink: Uplink
    gains: Gains
    mcs: Ints
    """The MCS of each task, or one of the curves of `rate_laws`."""
    fixed: FixedGrants | None
    """The uploads whose rates may not change. What they take is off the instance's capacities."""
    unconstrained: Instance
    """The instance before the radio's choices and the goal are applied."""
    under_gains: Instance
    """The same instance under `gains`, which a change of MCSs leaves as it is."""
    instance: Instance

    @classmethod
    def of(cls, given: Problem, options: Options) -> "Setup":
        problem, count = with_allowances(given, options), len(given.tasks)
        routes, mcs, in_flight = routes_for(problem), np.full(count, BELOW), np.zeros(count, bool)
        if problem.promises:
            in_flight[list(problem.promises)] = True
        uplink = Uplink(given, options)
        fit, device = alone(problem, routes, uplink.lone.best), on_device(given, options)
        everyone, nobody = np.ones(count, bool), np.zeros(count, bool)
        goal = Goal(everyone, nobody, given.tasks.weight, options.task_value_w)
        base = scale(problem, options, routes, fit)
        gains = Gains(fit.uplink.assignment, problem.gain)
        if uplink.lone.has_choice:
            gains = uplink.first_gains(_least_bps(problem.network, base))
        return cls(
            given=given,
            options=options,
            problem=problem,
            routes=routes,
            alone=fit,
            device=device,
            in_flight=in_flight,
            goal=goal,
            uplink=uplink,
            gains=gains,
            mcs=mcs,
            fixed=None,
            unconstrained=base,
            under_gains=base,
            instance=base,
        ).with_radio(gains)

    @property
    def radio(self) -> Radio:
        """What the allowances leave of the radio: a floor and a cap, or an MCS table."""
        return _radio_of(self.problem)

    @property
    def has_mmse(self) -> bool:
        return _radio_of(self.given).receiver == "mmse"

    @property
    def has_choice(self) -> bool:
        """This flag is true if there are sub-bands or RRHs to choose from."""
        return self.uplink.lone.has_choice

    @property
    def has_renewable_gains(self) -> bool:
        """This flag is true if the gains suit only the powers that they were found for."""
        return self.has_mmse or self.has_choice

    @property
    def rrh(self) -> Ints:
        """The serving RRH of each task."""
        return self.gains.assignment.rrh

    @property
    def band(self) -> Floats:
        """The fraction of the band that each task has."""
        return self.instance.tasks["band"]

    @property
    def least_bps(self) -> Floats:
        """The rate of each task below which no route meets its deadline."""
        return _least_bps(self.problem.network, self.unconstrained)

    def with_goal(self, goal: Goal) -> "Setup":
        tasks, usable = copy_records(self.instance.tasks), self.under_gains.usable
        instance = self.instance._replace(tasks=tasks, usable=usable)
        return self._replace(goal=goal, instance=self._under_goal(instance, goal))

    def requiring(self, required: Bools) -> "Setup":
        return self.with_goal(self.goal._replace(required=required))

    def with_radio(self, gains: Gains | None = None, mcs: Ints | None = None) -> "Setup":
        """Return the variant with other combiners, sub-bands or RRHs, or with other MCSs."""
        under_gains = self.under_gains
        if gains:
            under_gains = with_gains(self.unconstrained, self.problem.network, gains)
        gains, mcs = gains or self.gains, self.mcs if mcs is None else mcs
        laws = rate_laws(self.radio, mcs)
        if gains.validity is not None:
            laws = within(laws, gains.validity, self.uplink.allowance)
        instance = self._under_goal(with_laws(under_gains, laws), self.goal)
        return self._replace(gains=gains, mcs=mcs, under_gains=under_gains, instance=instance)

    def with_paths(self, paths: Iterable[Path]) -> "Setup":
        routes = extended(self.routes, self.problem.network, paths)
        if len(routes) == len(self.routes):
            return self
        fit = alone(self.problem, routes, self.alone.uplink)
        return self._replace(routes=routes, alone=fit)._rescaled()

    def with_fixed(self, fixed: FixedGrants | None) -> "Setup":
        return self._replace(fixed=fixed)._rescaled() if fixed or self.fixed else self

    def with_options(self, options: Options) -> "Setup":
        """Return the variant for another objective, or for constant shares instead of schedules."""
        return self._replace(options=options)._rescaled()

    def relaxed(self, assignment: Assignment | None = None) -> "Setup":
        """Return a convex problem that no combiners, sub-bands, MCSs or rates do better than.

        Each task has the RRH of `assignment`, or else that of the setup.
        """
        setup = self.with_fixed(None)
        if not (self.has_renewable_gains or self.radio.mcs):
            return setup
        assignment = assignment or self.gains.assignment
        gains = self.uplink.best_case(assignment) if self.has_renewable_gains else None
        setup = setup.with_radio(gains, np.full(len(self.mcs), ABOVE))
        setup.instance.tasks["min_sinr"] /= self.radio.subbands  # One sub-band reaches it so soon.
        return setup

    def _under_goal(self, instance: Instance, goal: Goal) -> Instance:
        """Write the goal into an instance whose TASK records no other one shares."""
        instance.tasks["weight"], instance.tasks["required"] = goal.weight, goal.required
        if np.count_nonzero(goal.eligible) == len(goal.eligible):
            return instance
        return instance._replace(usable=instance.usable & goal.eligible[:, None])

    def _rescaled(self) -> "Setup":
        if self.fixed:
            base = _beside_fixed_grants(self, self.fixed)
        else:
            base = scale(self.problem, self.options, self.routes, self.alone)
        return self._replace(unconstrained=base).with_radio(self.gains)


def _beside_fixed_grants(setup: Setup, fixed: FixedGrants) -> Instance:
    """Return the instance in which fixed grants load nothing, and the rest has what they leave."""
    problem = replaced(setup.problem, network=_left_by(fixed, setup.problem.network, setup.options))
    routes = routes_along(problem.network, setup.routes.paths)
    instance = scale(problem, setup.options, routes, alone(problem, routes, setup.alone.uplink))
    task = fixed.allocation.task
    nats = fixed.report.rate_bps * nats_per_bit(problem.network.bandwidth_hz)
    tasks = instance.tasks
    tasks["fixed_rate"][task] = tasks["max_rate"][task] = nats
    tasks["deadline_s"][task], tasks["reserve_s"][task] = problem.tasks.deadline_s[task], 0
    instance.usable[task] = setup.alone.usable[task]
    return instance


def _left_by(fixed: FixedGrants, network: Network, options: Options) -> Network:
    """Return the residual network. With schedules, a fixed grant's CPU is a job like any other."""
    report = fixed.report
    return replaced(
        network,
        cpu_hz=np.maximum(network.cpu_hz - (0 if options.schedule else report.node_load_hz), 0),
        link_capacity_bps=np.maximum(network.link_capacity_bps - report.link_load_bps, 0),
        fronthaul_bps=np.maximum(network.fronthaul_bps - report.fronthaul_load_bps, 0),
    )


def _least_bps(network: Network, instance: Instance) -> Floats:
    least = least_rates(instance).min(axis=1, initial=np.inf)
    return np.asarray(least / nats_per_bit(network.bandwidth_hz))


def _radio_of(problem: Problem) -> Radio:
    return problem.network.radio or IDEAL
