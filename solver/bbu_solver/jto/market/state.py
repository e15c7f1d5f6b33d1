"""The records of the market.

All costs are first-order changes of the plan's merit, so of ln(objective).
"""

from typing import NamedTuple

import numpy as np

from bbu_solver.arrays import Bools, Ints, Records
from bbu_solver.jto.compiler import constant

NOBODY = constant(-1)
"""No task, or no resource."""
UNKNOWN = constant(-2)
"""A fallback route that has not been looked for yet."""

BIDDER = np.dtype(
    [
        ("route", "i8"),
        ("held", "f8"),  # the `total` of its offer on that route; 0 when rejected
        ("fallback", "i8"),  # its best other route
        ("moved", "?"),
        ("choosy", "?"),  # looks beyond the shortlist
        ("power_w", "f8"),
        ("sinr", "f8"),
        ("heard_w", "f8"),  # interference and noise, were the task silent, over its own gain
        ("echo", "f8"),
        ("harm", "f8"),  # what a watt of its power costs the other tasks
        ("annoyance", "f8"),  # what a watt more to hear costs this task
        ("max_sinr", "f8"),  # at full power
        ("max_rate", "f8"),
        ("shortfall", "f8"),  # what missing its SINR costs today
    ],
    align=True,
)
OFFER = np.dtype(
    [
        ("split", "f8"),
        ("sinr", "f8"),
        ("radio", "f8"),  # the cost of the task's power, to itself and to others
        ("cost", "f8"),  # that, and the cost of computing
        ("total", "f8"),  # that, and the price of the resources
        ("cpu", "f8"),
        ("cpu_floor", "f8"),  # with no time for the upload
        ("cpu_give", "f8"),  # how much of the CPU a higher price could squeeze out
        ("cpu_grip", "f8"),  # give × √(all that it pays for CPU now)
        ("rate", "f8"),
        ("rate_floor", "f8"),
        ("rate_give", "f8"),
        ("rate_grip", "f8"),
        ("give_tie", "f8"),  # √(cpu_give × rate_give)
        ("floor_tie", "f8"),
    ],
    align=True,
)
WAY = np.dtype(
    [
        ("toll", "f8"),  # the sum of the prices of the route's links
        ("tightest", "i8"),  # of its links
        ("cpu_room", "f8"),
        ("rate_room", "f8"),
        ("give_tie", "f8"),  # summed over the route's users
        ("floor_tie", "f8"),
        ("used", "?"),
    ],
    align=True,
)
ACCOUNT = np.dtype(
    [
        ("price", "f8"),  # per unit, in the solved plan
        ("ceiling", "f8"),
        ("cost", "f8"),
        # Sums over the users' offers.
        ("spare", "f8"),  # the capacity less the load
        ("headroom", "f8"),  # the capacity less the floors
        ("give", "f8"),
        ("grip", "f8"),
        # What the move under study would add to them.
        ("more_load", "f8"),
        ("more_floor", "f8"),
        ("more_give", "f8"),
        ("more_grip", "f8"),
        ("touched", "?"),
        # Working values of `coupling_cost`.
        ("shift", "f8"),
        ("pull", "f8"),
        ("apart", "f8"),
        ("joint", "f8"),
    ],
    align=True,
)
TALLY = np.dtype(
    [
        ("listed", "i8"),  # the lengths of the lists of the same names
        ("touched", "i8"),
        ("used", "i8"),
        ("coupling", "f8"),  # the `coupling_cost` of the moves made so far
        ("work", "i8"),  # offers quoted, moves weighed and resources cleared
    ]
)
MOVE = np.dtype(
    [
        ("change", "f8"),  # of the merit
        ("route", "i8"),
        ("partner", "i8"),  # a second task that makes room, or NOBODY
        ("partner_route", "i8"),
        ("blocker", "i8"),  # the resource that costs the task more than the radio does, or NOBODY
        ("searches", "i8"),
    ]
)


class Market(NamedTuple):
    bidders: Records
    """Per task."""
    offers: Records
    """(K, R) Valid where `quoted`."""
    quoted: Bools
    ways: Records
    """Per route."""
    accounts: Records
    """Per resource."""
    lists: Ints
    """Rows `LISTED` to `BLOCKERS`."""
    tally: Records
    """(1,)"""
    objective: float


LISTED, TOUCHED, USED, BINDING, BLOCKED, BLOCKERS = range(6)
"""Routes worth a look; resources of the move under study; routes with links and users; and three
rows of working space."""
