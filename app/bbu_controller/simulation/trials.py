"""One policy at one load, as a trial that the workers of a sweep can run."""

from collections.abc import Callable
from dataclasses import dataclass

from bbu_controller.errors import UnsupportedError
from bbu_controller.schemas import Options
from bbu_controller.simulation.playing import simulate
from bbu_controller.simulation.result import Result
from bbu_controller.simulation.trace import Trace
from bbu_controller.simulation.truth import Truth


@dataclass(frozen=True, eq=False)
class PolicyTrial:
    """A simulation whose result depends only on these fields, and not on where it runs."""

    load: float
    trace: Trace
    policy: str
    options: Options
    truth: Truth | None

    @property
    def key(self) -> str:
        """The name by which a worker's result is matched to this trial."""
        return f"{self.policy} at load {self.load!r}"

    def run(self, progress: Callable[[int], object] | None = None) -> Result | UnsupportedError:
        """Return the result or the policy's refusal, which must not stop the other trials."""
        try:
            return simulate(self.trace, self.policy, self.options, progress, self.truth)
        except UnsupportedError as refusal:
            return refusal
