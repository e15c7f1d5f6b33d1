"""A problem made ready for the engine, under one set of the outer loop's choices."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bbu_solver.engine.instance import Instance, scale, with_radio
from bbu_solver.engine.rate_laws import ABOVE, BELOW, rate_laws
from bbu_solver.fixed_grants import FixedGrants
from bbu_solver.model.allowances import sinr_allowance, with_allowances
from bbu_solver.model.alone import Alone, alone
from bbu_solver.model.checks import replaced
from bbu_solver.model.local import OnDevice, on_device
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Network, Problem
from bbu_solver.model.radio import IDEAL, Radio
from bbu_solver.model.rate import nats_per_bit
from bbu_solver.model.routes import Routes, extended, routes_along, routes_for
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
    """The given one with its allowances applied, and with the gains into the chosen combiners."""
    routes: Routes
    alone: Alone
    """What each task could do with MRC, which is the best combiner for a task alone."""
    device: OnDevice
    in_flight: Bools
    """Per task, whether an earlier decision has started its upload."""
    goal: Goal
    mcs: Ints
    """Per task, its MCS or a curve of `rate_laws`."""
    fixed: FixedGrants | None
    """The uploads whose rates may not change. What they take is off the instance's capacities."""
    unconstrained: Instance
    """The instance before the radio's choices and the goal are applied."""
    instance: Instance

    @classmethod
    def of(cls, given: Problem, options: Options) -> "Setup":
        problem, count = with_allowances(given, options), len(given.tasks)
        routes, mcs, in_flight = routes_for(problem), np.full(count, BELOW), np.zeros(count, bool)
        if problem.promises:
            in_flight[list(problem.promises)] = True
        fit, device = alone(problem, routes), on_device(given, options)
        everyone, nobody = np.ones(count, bool), np.zeros(count, bool)
        goal = Goal(everyone, nobody, given.tasks.weight, options.task_value_w)
        base = scale(problem, options, routes, fit)
        instance = with_radio(base, problem, rate_laws(_radio_of(problem), mcs))
        return cls(
            given, options, problem, routes, fit, device, in_flight, goal, mcs, None, base, instance
        )

    @property
    def radio(self) -> Radio:
        """What the allowances leave of the radio: a floor and a cap, or an MCS table."""
        return _radio_of(self.problem)

    @property
    def has_mmse(self) -> bool:
        return _radio_of(self.given).receiver == "mmse"

    @property
    def rrh(self) -> Ints:
        """Per task, its serving RRH."""
        return self.problem.tasks.rrh

    def with_goal(self, goal: Goal) -> "Setup":
        instance = self.instance._replace(tasks=copy_records(self.instance.tasks))
        return self._replace(goal=goal, instance=self._aimed(instance, goal))

    def requiring(self, required: Bools) -> "Setup":
        return self.with_goal(self.goal._replace(required=required))

    def with_radio(self, gain: Floats | None = None, mcs: Ints | None = None) -> "Setup":
        """Return the variant with other combiners, as gains with allowances, or with other MCSs."""
        problem = self.problem if gain is None else replaced(self.problem, gain=gain)
        mcs = self.mcs if mcs is None else mcs
        instance = with_radio(self.unconstrained, problem, rate_laws(self.radio, mcs))
        return self._replace(problem=problem, mcs=mcs, instance=self._aimed(instance, self.goal))

    def with_paths(self, paths: Iterable[Path]) -> "Setup":
        routes = extended(self.routes, self.problem.network, paths)
        if len(routes) == len(self.routes):
            return self
        fit = alone(with_allowances(self.given, self.options), routes)
        return self._replace(routes=routes, alone=fit)._rescaled()

    def with_fixed(self, fixed: FixedGrants | None) -> "Setup":
        return self._replace(fixed=fixed)._rescaled() if fixed or self.fixed else self

    def with_options(self, options: Options) -> "Setup":
        """Return the variant for another objective, or for constant shares instead of schedules."""
        return self._replace(options=options)._rescaled()

    def relaxed(self) -> "Setup":
        """Return a convex problem that no choice of combiners, MCSs or rates does better than."""
        setup = self.with_fixed(None)
        if not (self.has_mmse or self.radio.mcs):
            return setup
        own_gain = self.given.gain.diagonal() / sinr_allowance(self.given, self.options)
        gain = np.diag(own_gain) if self.has_mmse else None
        return setup.with_radio(gain, np.full(len(self.mcs), ABOVE))

    def _aimed(self, instance: Instance, goal: Goal) -> Instance:
        """Write the goal into an instance whose TASK records no other one shares."""
        instance.tasks["weight"], instance.tasks["required"] = goal.weight, goal.required
        return instance._replace(usable=self.unconstrained.usable & goal.eligible[:, None])

    def _rescaled(self) -> "Setup":
        if self.fixed:
            base = _beside_fixed_grants(self, self.fixed)
        else:
            base = scale(self.problem, self.options, self.routes, self.alone)
        return self._replace(unconstrained=base).with_radio()


def _beside_fixed_grants(setup: Setup, fixed: FixedGrants) -> Instance:
    """Return the instance in which fixed grants load nothing, and the rest has what they leave."""
    problem = with_allowances(setup.given, setup.options)
    problem = replaced(problem, network=_left_by(fixed, problem.network, setup.options))
    routes = routes_along(problem.network, setup.routes.paths)
    instance, task = (
        scale(problem, setup.options, routes, alone(problem, routes)),
        fixed.allocation.task,
    )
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


def _radio_of(problem: Problem) -> Radio:
    return problem.network.radio or IDEAL
