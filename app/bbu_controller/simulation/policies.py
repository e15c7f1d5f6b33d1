"""The policies that decide rounds: the engine, the paper's methods and the baselines."""

from dataclasses import dataclass
from functools import partial

from bbu_controller import deciding
from bbu_controller.errors import (
    InvalidInputError,
    NotFoundError,
    UnsupportedError,
    quoted,
    suggestion,
)
from bbu_controller.pool.rounds import Decide
from bbu_controller.schemas import Decision, Options, Scenario
from bbu_controller.simulation.baselines import admission, device, placement
from bbu_controller.simulation.baselines.placement import Place
from bbu_controller.simulation.baselines.to_decision import Planner, decide
from bbu_controller.simulation.textbook.controller import Textbook

SLOWED_SPEED_FACTOR = 1.3
"""A slowed node runs this much faster than it must, to absorb overruns and tasks yet to come."""


@dataclass(frozen=True)
class Policy:
    name: str
    description: str
    """A few words that describe the policy in the legend of a plot."""
    decide: Decide = deciding.decide
    method: str = "jto"
    schedule: bool = False
    takes_reliability: bool = False
    textbook: Textbook | None = None
    """What a baseline does in place of `decide` when the truth is played."""

    def options(self, given: Options) -> Options:
        """Return the pool's options: those given, and the two that make this policy what it is."""
        own = {"method": self.method, "schedule": self.schedule or None}
        if clashes := [name for name in own if name in given.model_fields_set]:
            raise InvalidInputError(f"The option {clashes[0]} is set by the choice of policy.")
        reliability = given.reliability if self.takes_reliability else None
        return given.model_copy(update={**own, "reliability": reliability})


def _baseline(name: str, description: str, planner: Planner, textbook: Textbook | None) -> Policy:
    decide_round = partial(decide, planner=planner)
    return Policy(name, description, decide_round, schedule=True, textbook=textbook)


def _offloading(name: str, description: str, place: Place) -> Policy:
    return _baseline(name, description, partial(admission.plan, place=place), Textbook(place))


def _slowed(name: str, description: str, place: Place, layers: int = 4) -> Policy:
    textbook = Textbook(place, layers, SLOWED_SPEED_FACTOR)
    return Policy(name, description, _needs_truth, textbook=textbook)


def _needs_truth(scenario: Scenario) -> Decision:
    raise UnsupportedError("A slowed baseline acts in every slot, so it needs --truth.")


POLICIES = {
    policy.name: policy
    for policy in (
        Policy("schedule", "the engine, with CPU schedules", schedule=True, takes_reliability=True),
        Policy("static", "the engine, with constant CPU shares"),
        _offloading("edf", "full speed, farthest node", placement.farthest),
        _offloading("nearest", "full speed, nearest node", placement.nearest),
        _offloading("random", "full speed, random node", placement.at_random),
        _offloading("least-loaded", "full speed, least loaded node", placement.least_loaded),
        _slowed("slowed", "slowed nodes, four layers", placement.least_loaded),
        _slowed("slowed-2", "slowed nodes, two layers", placement.least_loaded, layers=2),
        _slowed("slowed-energy", "slowed nodes, least added energy", placement.least_energy),
        _baseline("local", "full speed, own device", device.plan, textbook=None),
        *(Policy(name, "the paper's method", method=name) for name in ("jto-ccp", "asm", "dto")),
    )
}


def policy_for(choice: str | Place) -> Policy:
    """Return a policy by its name, or a baseline around a user's placement function."""
    if callable(choice):
        return _offloading(getattr(choice, "__name__", "custom"), "your own placement", choice)
    if choice not in POLICIES:
        raise NotFoundError(
            f"No policy is called {quoted(choice)}.{_hint(choice)} "
            f"The policies are {', '.join(POLICIES)}."
        )
    return POLICIES[choice]


def _hint(name: str) -> str:
    """Return a space and a sentence on what an unknown name may stand for, or ""."""
    if name.casefold() in ("jto", "engine"):
        return (
            ' The engine, method jto, is two policies: "schedule" with CPU schedules, and "static"'
            " with constant CPU shares."
        )
    return suggestion(name, POLICIES)
