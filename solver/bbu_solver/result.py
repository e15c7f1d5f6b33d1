"""The output of a solve."""

from dataclasses import dataclass
from typing import Literal

from bbu_solver.model.allocation import Allocation
from bbu_solver.support.arrays import Floats
from bbu_solver.verification import Report

Stopped = Literal["converged", "time_limit"]


@dataclass(frozen=True)
class Bottleneck:
    """The resource that keeps out a task that would fit alone."""

    kind: str
    """The kind is `node`, `link`, `fronthaul` or `interference`."""
    index: int
    """The index of the node or link, or of the task's RRH. `Network.resource_id` gives its id."""


@dataclass(frozen=True)
class Rejection:
    """The reason why a task was not accepted."""

    task: int
    """The index of the task in the problem."""
    reason: str
    """The reason is `no_csi`, `radio`, `compute`, `contention`, `too_costly` or `expired`. With a
    `Foresight`, it is `deferred` for a task that a later round could still accept.
    """
    detail: str
    """The explanation, as one sentence with numbers."""
    min_deadline_s: float | None = None
    """For `radio` and `compute`, this is the shortest deadline that the task could meet alone."""
    bottleneck: Bottleneck | None = None
    """For `contention`, this is the resource that keeps the task out, if one is seen to."""


@dataclass(frozen=True, eq=False)
class Prices:
    """The shadow prices: how far the optimal objective falls per added unit of each capacity.

    They hold for the accepted set and placement, and are 0 where a resource has room.
    """

    node: Floats
    """(N,) The price of each node's CPU, in the objective's unit per cycle/s."""
    link: Floats
    """(E,) The price of each link's capacity, in the objective's unit per bit/s."""
    fronthaul: Floats
    """(U,) The price of each fronthaul's capacity, in the objective's unit per bit/s."""


@dataclass(frozen=True, eq=False)
class Result:
    """The verified decision that `solve` returns."""

    allocation: Allocation
    """The grants, in the order of the problem's tasks."""
    report: Report
    """The verifier's figures for the allocation."""
    rejections: tuple[Rejection, ...]
    """The reason for each task that is neither offloaded nor run on its UE."""
    prices: Prices | None
    """The shadow prices, or None with schedules, where a node's price changes over time."""
    accepted_upper_bound: float
    """No decision can accept more weight than this."""
    objective_lower_bound: float
    """No choice of power and CPU has a lower objective for this accepted set and placement. The
    unit is the objective's, which is watts or joules.
    """
    stopped: Stopped
    """The search has `converged`, or was cut short by the `time_limit`."""
