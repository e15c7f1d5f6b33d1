"""The shortest path to each node, and the admission test of the node at its end."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import bbu_solver
from bbu_controller.schemas import Node
from bbu_controller.simulation.baselines import processor
from bbu_controller.simulation.baselines.placement import Candidate
from bbu_controller.simulation.baselines.processor import Job
from bbu_solver.model.routes import candidate_routes
from bbu_solver.support.arrays import Path


class Route(NamedTuple):
    """A node that has CPU, and its shortest path from the BBU."""

    node: Node
    path: Path
    path_ids: tuple[str, ...]
    links: list[int]
    delay_s: float
    """The one-way propagation delay."""
    capacity_bps: float
    """The capacity of the narrowest link."""

    def job(self, at_bbu: Job) -> Job:
        """Return a job as this node sees it: its data comes later, and its result is due sooner."""
        return at_bbu._replace(
            release_s=at_bbu.release_s + self.delay_s, due_s=at_bbu.due_s - self.delay_s
        )

    def candidate(
        self, at_bbu: Job, others: Sequence[Job], margin_s: float = 0.0
    ) -> Candidate | None:
        """Return the node as a candidate for a new job, or None if it fails the EDF test.

        It passes if, at full speed, the new job and its `others` all end `margin_s` early.
        """
        jobs = [*others, self.job(at_bbu)]
        steps = processor.run(jobs, self.node.cpu_hz, self.node.max_task_hz)
        if not processor.is_on_time(jobs, steps, margin_s):
            return None
        return Candidate(
            node=self.node,
            path=self.path_ids,
            delay_ms=1e3 * self.delay_s,
            backlog_cycles=float(sum(other.cycles for other in others)),
            latency_ms=1e3 * (steps[at_bbu.task][-1].to_s + self.delay_s),
        )


def shortest_routes(nodes: Sequence[Node], network: bbu_solver.Network) -> dict[str, Route]:
    """Return the route to each node that has CPU, by the node's id, the nearest node first."""
    routes = {}
    for path in candidate_routes(network).paths:
        node = nodes[path[-1]]
        if node.id not in routes and network.cpu_hz[path[-1]] > 0:
            links = network.links_of(path) or []
            routes[node.id] = Route(
                node,
                path,
                path_ids=tuple(network.node_ids[n] for n in path),
                links=links,
                delay_s=float(network.link_delay_s[links].sum()),
                capacity_bps=float(network.link_capacity_bps[links].min(initial=math.inf)),
            )
    return routes
