"""How a resource's price and cost answer to a change of load.

When a resource's price rises, its users give way: they buy less of it, and more of something else.
A task whose cost is a/u + b·u buys u = √(a/b), so each user is fitted with a load of the form

    load(λ) = load(λ₀) − give · (1 − √P / y),    y = √(P + λ − λ₀)

where P is all that it pays per unit today. Such loads add up. The resource's cost, as the dual
function, is then quadratic in the *shift* y − √P, and the price that clears it has a closed form.
"""

import math
from typing import Any

from bbu_solver.arrays import Ints, Records
from bbu_solver.jto.compiler import inlined, inner

TURNS = 12
NO_FIT = 1000.0
"""The least cost of a node and a link that cannot hold their tasks at any SINR."""


@inlined
def clear(account: Any, pull: float) -> tuple[float, float, float]:
    """The shift, the price and the cost of a resource, with the move under study.

    `pull` is grip that the users gain because their other resources have become dearer.
    """
    spare, give = account.spare - account.more_load, account.give + account.more_give
    grip = account.grip + account.more_grip
    if spare >= 0.0 and account.price == 0.0 and pull <= 0.0:
        return 0.0, 0.0, 0.0
    if give <= 1e-9 * account.give or grip <= 1e-9 * account.grip:
        price = 0.0 if spare >= 0.0 else account.ceiling
        return 0.0, price, -price * spare
    root = grip / give
    others = root * root - account.price  # what the users pay besides this resource's price
    y = max(grip + pull, 0.0) / (spare + give) if spare + give > 0.0 else math.inf
    price = min(max(y * y - others, 0.0), account.ceiling)
    shift = math.sqrt(max(price + others, 0.0)) - root
    return shift, price, -price * spare - give * shift * shift


@inlined
def is_tight(account: Any) -> bool:
    room = account.spare - account.more_load
    return bool(account.price > 0.0 or room < account.give + account.more_give)


@inner
def coupling_cost(
    routes: Records, ways: Records, accounts: Records, binding: Ints, bar: float
) -> tuple[float, int]:
    """What the separate costs miss: tasks cannot give way on their node and on a link at once.

    Each `binding` route ties its node to its tightest link. Links and nodes are cleared in turn,
    which only raises the cost, so the turns end once it passes `bar`. Also returns their number.
    """
    no_fit = 0.0
    for r in binding:
        node, link = accounts[routes[r].node], accounts[ways[r].tightest]
        for account in (node, link):
            account.shift, _, account.apart = clear(account, 0.0)
            account.joint = account.apart
        room = (node.headroom - node.more_floor) * (link.headroom - link.more_floor)
        if ways[r].floor_tie ** 2 > 0.999 * room:  # Cauchy–Schwarz
            no_fit += NO_FIT

    cost, turn = 0.0, 0
    while True:
        before, cost = cost, no_fit
        for r in binding:
            node, link = accounts[routes[r].node], accounts[ways[r].tightest]
            node.pull = link.pull = math.nan
        for r in binding:
            node, link = accounts[routes[r].node], accounts[ways[r].tightest]
            cost += 2.0 * ways[r].give_tie * node.shift * link.shift
            for account, other in ((node, link), (link, node)):
                if math.isnan(account.pull):  # Count each resource once.
                    cost += account.joint - account.apart
                    account.pull = 0.0
                account.pull += ways[r].give_tie * other.shift
        settled = turn > 1 and cost - before <= 0.01 * abs(cost - no_fit)
        if settled or cost > bar or turn == TURNS:
            return cost, turn + 1
        for r in binding:
            account = accounts[routes[r].node if turn % 2 else ways[r].tightest]
            account.shift, _, account.joint = clear(account, account.pull)
        turn += 1
