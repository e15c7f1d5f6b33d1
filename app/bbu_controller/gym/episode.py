"""A simulation of the truth that stops at every task, until its caller places it."""

from bbu_controller.schemas import Options
from bbu_controller.simulation import Candidate, Result, Trace, Truth
from bbu_controller.simulation.playing import result_of, rounds_of
from bbu_controller.simulation.textbook.controller import Request, Textbook, TextbookController
from bbu_controller.simulation.trace import check_playable
from bbu_controller.simulation.true_network import TrueNetwork


class Episode:
    """The rounds that `simulate` plays for a baseline, with the placement left to the caller.

    Attributes:
        request: The task that awaits its placement, or None once every task has ended.
        placed: The number of tasks that have been placed or rejected.
    """

    def __init__(self, trace: Trace, truth: Truth, baseline: Textbook, options: Options) -> None:
        check_playable(trace)
        self.trace, self.truth, self.network = trace, truth, TrueNetwork(trace, truth)
        self.controller = TextbookController(baseline, options, self.network)
        self._requests = (
            request
            for now_ms, tasks in rounds_of(self.network.trace, self.controller)
            for request in self.controller.requests(now_ms, tasks)
        )
        self.request: Request | None = next(self._requests)
        self.placed = 0

    @property
    def energy_j(self) -> float:
        """The energy that the UEs and the nodes have spent so far."""
        return self.network.world.transmit_j + self.network.world.compute_j

    def place(self, choice: Candidate | None) -> None:
        """Place or reject the waiting task, and play on until the next one or the end."""
        assert self.request, "an episode that has ended has no task to place"
        self.controller.place(self.request, choice)
        self.placed += 1
        self.request = next(self._requests, None)

    def result(self) -> Result:
        return result_of("agent", self.trace, self.network)
