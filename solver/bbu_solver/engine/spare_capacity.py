"""The room that a solution leaves for each rejected task, were there no interference."""

from typing import NamedTuple

import numpy as np

from bbu_solver.engine.grants import demands_of
from bbu_solver.engine.instance import Instance
from bbu_solver.engine.solution import Solution
from bbu_solver.model import latency
from bbu_solver.support.arrays import Floats, Ints


class Room(NamedTuple):
    """The room that each of some rejected tasks has beside the accepted ones, as they are."""

    rate: Floats
    """The least rate with which it would fit into spare capacity, or infinity if none would do."""
    tightest: Ints
    """The resource that it would overload most, on the route where that overload is least."""


def room_for(instance: Instance, solution: Solution, outside: Ints) -> Room:
    """Return the room of these tasks, each of which must have a usable route."""
    tasks, routes, capacity = instance.tasks[outside, None], instance.routes, instance.capacity
    load, node, links = _loads(instance, solution), routes["node"], instance.links
    spare, usable = np.maximum(capacity - load, 0), instance.usable[outside]
    time_s = latency.time_left_s(tasks["deadline_s"], routes["propagation_s"])
    spare_links = np.where(links >= 0, spare[links], np.inf).min(axis=1, initial=np.inf)
    max_rate = np.minimum(np.minimum(tasks["max_rate"], spare[tasks["fronthaul"]]), spare_links)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        upload_s = time_s - tasks["cycles"] / np.minimum(routes["max_cpu"], spare[node])
        fits = usable & (upload_s * max_rate >= tasks["data"])
        rate = np.where(fits, tasks["data"] / upload_s, np.inf).min(axis=1)

        # Each use is the least, which is that with all of every other resource.
        fastest_s = tasks["data"] / np.minimum(tasks["max_rate"], routes["max_rate"])
        least_cpu = tasks["cycles"] / (time_s - fastest_s)
        least_rate = tasks["data"] / (time_s - tasks["cycles"] / routes["max_cpu"])
        used = [(node, least_cpu), (tasks["fronthaul"], least_rate)]
        used += [(hop, least_rate) for hop in links.T]
        worst, resource = np.full(usable.shape, -np.inf), np.zeros(usable.shape, np.int64)
        for index, use in used:
            utilisation = (load[index] + use) / capacity[index]
            is_worse = (index >= 0) & (utilisation > worst)
            worst = np.where(is_worse, utilisation, worst)
            resource = np.where(is_worse, index, resource)
    route = np.where(usable, worst, np.inf).argmin(axis=1)
    return Room(rate, resource[np.arange(len(outside)), route])


def _loads(instance: Instance, solution: Solution) -> Floats:
    """Return each resource's load, without the fixed grants, which are off the capacities."""
    task, route, nats, cpu_hz = demands_of(instance, solution)
    counts, size = instance.tasks["fixed_rate"][task] == 0, len(instance.capacity)
    nats, links = nats * counts, instance.links[route]
    user, hop = np.nonzero(links >= 0)
    resources = instance.routes["node"][route], instance.tasks["fronthaul"][task], links[user, hop]
    uses = np.concatenate([cpu_hz * counts, nats, nats[user]])
    return np.asarray(np.bincount(np.concatenate(resources), uses, size), float)
