"""The routes that are worth a look at today's prices."""

from bbu_solver.jto.compiler import inner
from bbu_solver.jto.instance import Instance
from bbu_solver.jto.market.state import LISTED, Market
from bbu_solver.jto.plan import REJECTED


@inner
def shortlist(instance: Instance, market: Market, admitting: bool) -> None:
    """Leave out a route if shorter ones are no dearer and have as much room as any task could want.

    One such route to the same node is enough. To other nodes it takes a few, and more while many
    tasks wait to be admitted. A task that none of the listed routes suits looks at all.
    """
    wanted_cpu, wanted_rate, waiting = 0.0, 0.0, 0
    for k in range(len(instance.tasks)):
        task = instance.tasks[k]
        waiting += admitting and market.bidders[k].route == REJECTED
        execution_s = task.deadline_s - task.data / task.max_rate
        if execution_s > 0.0:
            wanted_cpu = max(wanted_cpu, 2.0 * task.cycles / execution_s)
            wanted_rate = max(wanted_rate, 4.0 * task.data / task.deadline_s)

    listed, count, rivals = market.lists[LISTED], 0, 2 + waiting // 4
    for r in range(len(instance.routes)):
        route, way = instance.routes[r], market.ways[r]
        node = market.accounts[route.node]
        if instance.capacity[route.node] == 0.0:
            continue
        way.cpu_room, way.rate_room = min(node.spare, wanted_cpu), wanted_rate
        for j in range(route.hops):
            way.rate_room = min(way.rate_room, market.accounts[instance.links[r, j]].spare)
        beaten = 0
        for other in listed[:count]:
            shorter, rival = instance.routes[other], market.ways[other]
            if rival.toll > 1.05 * way.toll or rival.rate_room < way.rate_room - 0.02 * wanted_rate:
                continue
            if shorter.node == route.node:
                beaten = rivals
            elif (
                shorter.coefficient <= route.coefficient
                and rival.cpu_room >= way.cpu_room
                and market.accounts[shorter.node].price <= node.price
            ):
                beaten += 1
            if beaten >= rivals:
                break
        if beaten < rivals:
            listed[count] = r
            count += 1
    market.tally[0].listed = count

    for k in range(len(instance.tasks)):
        served = False
        for r in listed[:count]:
            served |= instance.usable[k, r]
        market.bidders[k].choosy = instance.tasks[k].choosy or not served
