"""The records of the cost model. The modules that fill each group of fields derive them."""

from typing import NamedTuple

import numpy as np

from bbu_solver.kernels.compiler import constant
from bbu_solver.support.arrays import Bools, Ints, Records

NONE = constant(-1)
"""The index that stands for no task or no resource."""
UNKNOWN = constant(-2)
"""The index that stands for a second-best route that has not been searched for yet."""


class Move(NamedTuple):
    """A task and an optional partner (or NONE), each with its new route, which may be REJECTED."""

    task: int
    route: int
    partner: int
    partner_route: int


TASK_STATE = np.dtype(
    [
        ("route", "i8"),
        ("priced_cost", "f8"),  # of its response on that route; 0 when rejected
        ("second_route", "i8"),  # its best other route
        ("moved", "?"),  # in this sweep, or excluded from it: it may not move
        ("needs_all_routes", "?"),  # the shortlist may hold none that it can take
        # See `interference`.
        ("power_w", "f8"),
        ("rate", "f8"),
        ("sinr", "f8"),
        ("interference_w", "f8"),  # I: interference and noise were it silent, over its own gain
        ("feedback", "f8"),  # ℓ: the loop gain per unit of its SINR
        ("interference_price", "f8"),  # π: what hearing one more watt costs this task
        ("interference_cost", "f8"),  # c: what one more watt of its power costs the others
        ("max_sinr", "f8"),  # at full power
        ("max_rate", "f8"),
        ("shortfall_cost", "f8"),  # what it currently pays for falling short of its SINR
    ],
    align=True,
)
RESPONSE = np.dtype(
    [
        # See `response`.
        ("log_ratio", "f8"),  # z
        ("sinr", "f8"),
        ("radio_cost", "f8"),  # of the task's power, to itself and to others
        ("cost", "f8"),  # the radio cost plus the cost of computing
        ("priced_cost", "f8"),  # the cost plus its loads at their prices
        # Its demand on its node, and on each resource of its transport: see `congestion`.
        ("cpu", "f8"),
        ("least_cpu", "f8"),
        ("reducible_cpu", "f8"),
        ("cpu_scale", "f8"),
        ("rate", "f8"),
        ("least_rate", "f8"),
        ("reducible_rate", "f8"),
        ("rate_scale", "f8"),
        # See `cross_term`.
        ("joint_reducible", "f8"),  # √(reducible_cpu × reducible_rate)
        ("joint_least", "f8"),  # √(least_cpu × least_rate)
    ],
    align=True,
)
ROUTE_STATE = np.dtype(
    [
        ("link_price", "f8"),  # the sum over its links
        ("tightest_link", "i8"),
        ("has_users", "?"),
        ("joint_reducible", "f8"),  # summed over its users
        ("joint_least", "f8"),
        # See `shortlist`.
        ("cpu_room", "f8"),
        ("rate_room", "f8"),
    ],
    align=True,
)
RESOURCE_STATE = np.dtype(
    [
        ("price", "f8"),  # λ₀, per unit, in the solution
        ("max_price", "f8"),
        ("cost", "f8"),  # its congestion cost after the moves made so far
        # Sums over its users' demands: see `congestion`.
        ("spare", "f8"),  # the capacity less the load
        ("max_spare", "f8"),  # the capacity less the least loads
        ("reducible_load", "f8"),  # g
        ("demand_scale", "f8"),  # h
        # What the move under study would add to them.
        ("added_load", "f8"),
        ("added_least", "f8"),
        ("added_reducible", "f8"),
        ("added_scale", "f8"),
        ("touched", "?"),
        # Working values of `cross_term`.
        ("counted", "?"),
        ("shift", "f8"),
        ("cross_scale", "f8"),
        ("separate_cost", "f8"),
        ("joint_cost", "f8"),
    ],
    align=True,
)
TOTALS = np.dtype(
    [
        # How much of each list of the same name is filled.
        ("shortlist", "i8"),
        ("touched", "i8"),
        ("used_routes", "i8"),
        ("cross_cost", "f8"),  # after the moves made so far
        ("work", "i8"),  # responses computed and moves estimated
    ]
)
BLOCKED = np.dtype([("route", "i8"), ("blocker", "i8")])
BEST_MOVE = np.dtype(
    [
        ("change", "f8"),  # of the merit
        ("route", "i8"),  # the task's present route, if it has no move
        ("partner", "i8"),
        ("partner_route", "i8"),
        ("blocker", "i8"),  # the task's costliest resource; NONE if the radio costs more
        ("searches", "i8"),  # how often it has been looked for
    ]
)


class CostModel(NamedTuple):
    """The working state of one sweep, which applies its moves here and then discards it."""

    tasks: Records
    responses: Records
    """(K, R) The RESPONSE of each task on each route, valid where `has_response` is set."""
    has_response: Bools
    routes: Records
    resources: Records
    shortlist: Ints
    """The indices of the routes that are not dominated."""
    touched: Ints
    """The indices of the resources that the staged move affects."""
    used_routes: Ints
    """The indices of the routes that have both links and users."""
    tight_routes: Ints
    """The workspace in which `cross_term` lists the routes with a tight node and link."""
    blocked: Records
    """The workspace in which `neighbourhood` lists the cheapest route per blocking resource."""
    totals: Records
    """(1,) The TOTALS record, with the list lengths, the cross term and the work done."""
    objective: float
    """The solution's objective, which is the unit of every cost in the model."""
