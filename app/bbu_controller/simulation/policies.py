"""The policies that decide rounds: the engine, the paper's methods and the baselines."""

from dataclasses import dataclass
from functools import partial

from bbu_controller import deciding
from bbu_controller.errors import InvalidInputError, NotFoundError, quoted, suggestion
from bbu_controller.pool.rounds import Decide
from bbu_controller.schemas import Options
from bbu_controller.simulation.baselines import admission, device, placement
from bbu_controller.simulation.baselines.placement import Place
from bbu_controller.simulation.baselines.to_decision import Planner, decide


@dataclass(frozen=True)
class Policy:
    name: str
    description: str
    """A few words that describe the policy in the legend of a plot."""
    decide: Decide = deciding.decide
    method: str = "jto"
    schedule: bool = False

    def options(self, given: Options) -> Options:
        """Return the pool's options: those given, and the two that make this policy what it is."""
        own = {"method": self.method, "schedule": self.schedule or None}
        if clashes := [name for name in own if name in given.model_fields_set]:
            raise InvalidInputError(f"The option {clashes[0]} is set by the choice of policy.")
        return given.model_copy(update=own)


def _baseline(name: str, description: str, planner: Planner) -> Policy:
    return Policy(name, description, partial(decide, planner=planner), schedule=True)


def _offloading(name: str, description: str, place: Place) -> Policy:
    return _baseline(name, description, partial(admission.plan, place=place))


POLICIES = {
    policy.name: policy
    for policy in (
        Policy("schedule", "the engine, with CPU schedules", schedule=True),
        Policy("static", "the engine, with constant CPU shares"),
        _offloading("edf", "full speed, farthest node", placement.farthest),
        _offloading("nearest", "full speed, nearest node", placement.nearest),
        _offloading("random", "full speed, random node", placement.at_random),
        _baseline("local", "full speed, own device", device.plan),
        *(Policy(name, "the paper's method", method=name) for name in ("jto-ccp", "asm", "dto")),
    )
}


def policy_for(choice: str | Place) -> Policy:
    """Return a policy by its name, or a baseline around a user's placement function."""
    if callable(choice):
        return _offloading(getattr(choice, "__name__", "custom"), "your own placement", choice)
    if choice not in POLICIES:
        hint = suggestion(choice, POLICIES) or f" There are: {', '.join(POLICIES)}."
        raise NotFoundError(f"No policy is called {quoted(choice)}.{hint}")
    return POLICIES[choice]
