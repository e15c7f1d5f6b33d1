"""Admission by the earliest-deadline-first (EDF) test, with the cycles that are expected."""

import math
from collections.abc import Iterator, Mapping, Sequence

from bbu_controller.schemas import Network, Task
from bbu_controller.schemas.to_solver import to_network
from bbu_controller.simulation.baselines import processor
from bbu_controller.simulation.baselines.admission import shortest_paths
from bbu_controller.simulation.baselines.placement import Candidate
from bbu_controller.simulation.baselines.processor import Job


class EdfTest:
    """The test of which nodes can take a task, each by its shortest path."""

    def __init__(self, network: Network) -> None:
        indexed = to_network(network)
        self._routes = []
        for path in shortest_paths(indexed):
            links = indexed.links_of(path) or []
            delay_s = float(indexed.link_delay_s[links].sum())
            capacity_bps = float(indexed.link_capacity_bps[links].min(initial=math.inf))
            names = tuple(indexed.node_ids[n] for n in path)
            self._routes.append((network.nodes[path[-1]], names, delay_s, capacity_bps))

    def candidates(
        self, task: Task, at_bbu: Job, jobs: Mapping[str, Sequence[Job]]
    ) -> Iterator[Candidate]:
        """Yield the nodes on which, at full speed, the task is on time and makes no other late.

        Args:
            task: The new task.
            at_bbu: Its job if it ran at the BBU, where its upload ends at `release_s`.
            jobs: The jobs that each node has already, on the same clock.
        """
        for node, path, delay_s, capacity_bps in self._routes:
            is_allowed = task.allowed_nodes is None or node.id in task.allowed_nodes
            if not is_allowed or task.bits > capacity_bps * at_bbu.release_s:
                continue
            job = at_bbu._replace(
                release_s=at_bbu.release_s + delay_s, due_s=at_bbu.due_s - delay_s
            )
            others = jobs.get(node.id, ())
            steps = processor.run([*others, job], node.cpu_hz, node.max_task_hz or math.inf)
            if all(steps[each.task][-1].to_s <= each.due_s for each in (*others, job)):
                backlog_cycles = sum(other.cycles for other in others)
                latency_ms = 1e3 * (steps[task.id][-1].to_s + delay_s)
                yield Candidate(node, path, 1e3 * delay_s, backlog_cycles, latency_ms)
