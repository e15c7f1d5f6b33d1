"""The shortlist of the routes that are not dominated at the current prices."""

from bbu_solver.engine.instance import Instance
from bbu_solver.engine.moves.state import CostModel
from bbu_solver.engine.solution import REJECTED
from bbu_solver.kernels.compiler import inner

_AMPLE_CPU, _AMPLE_RATE = 2.0, 4.0
"""Spare capacity counts up to these multiples of the most demanding task's least CPU and rate."""
_DOMINATING_ROUTES, _TASKS_PER_ROUTE = 2, 4
"""A route is left out once `_DOMINATING_ROUTES` routes to other nodes dominate it, plus one for
every `_TASKS_PER_ROUTE` tasks that wait for admission.
"""


@inner
def fill_shortlist(instance: Instance, model: CostModel, admitting: bool) -> None:
    """List the routes that no shorter one dominates, by costing no more and having as much room.

    One such route to the same node is enough. To other nodes it takes a few, and more while many
    tasks wait to be admitted. Room counts only up to what any one task could want.
    """
    ample_cpu, ample_rate, waiting = 0.0, 0.0, 0
    for k in range(len(instance.tasks)):
        task = instance.tasks[k]
        waiting += admitting and model.tasks[k].route == REJECTED
        execution_s = task.deadline_s - task.data / task.max_rate
        if execution_s > 0.0:
            ample_cpu = max(ample_cpu, _AMPLE_CPU * task.cycles / execution_s)
            ample_rate = max(ample_rate, _AMPLE_RATE * task.data / task.deadline_s)

    count, enough = 0, _DOMINATING_ROUTES + waiting // _TASKS_PER_ROUTE
    # Routes come in order of delay, followed by detours and the paths of uploads in flight.
    for r in range(len(instance.routes)):
        route, state = instance.routes[r], model.routes[r]
        node = model.resources[route.node]
        if instance.capacity[route.node] == 0.0:
            continue
        state.cpu_room, state.rate_room = min(node.spare, ample_cpu), ample_rate
        for link in instance.links[r, : route.hops]:
            state.rate_room = min(state.rate_room, model.resources[link].spare)
        dominating = 0
        for other in model.shortlist[:count]:
            shorter, rival = instance.routes[other], model.routes[other]
            if (
                shorter.propagation_s > route.propagation_s
                or rival.link_price > state.link_price
                or rival.rate_room < state.rate_room
            ):
                continue
            if shorter.node == route.node:
                dominating = enough
            elif (
                shorter.coefficient <= route.coefficient
                and rival.cpu_room >= state.cpu_room
                and model.resources[shorter.node].price <= node.price
            ):
                dominating += 1
            if dominating >= enough:
                break
        if dominating < enough:
            model.shortlist[count] = r
            count += 1
    model.totals[0].shortlist = count

    for k in range(len(instance.tasks)):
        served = False
        for r in model.shortlist[:count]:
            served |= instance.usable[k, r]
        model.tasks[k].needs_all_routes = instance.tasks[k].restricted or not served
