"""The nodes' capacities, which shrink, fail and return."""

from collections.abc import Sequence

import numpy as np

from bbu_controller.schemas import Node

PERIOD_MS = 1_000
"""The time between two changes of the nodes' capacities, on the pool's clock."""

_FAILURE_PROBABILITY = 0.25
"""The probability that the degraded node of a period loses all its CPU, and not just a part."""


def capacities_hz(nodes: Sequence[Node], seed: int, period: int) -> dict[str, float]:
    """Return each node's capacity. After period 0, one node fails or keeps 40% to 90% of it."""
    capacities = {node.id: node.cpu_hz for node in nodes if node.cpu_hz}
    if period and capacities:
        rng = np.random.default_rng([seed, period])
        degraded = list(capacities)[rng.integers(len(capacities))]
        fails = rng.random() < _FAILURE_PROBABILITY
        capacities[degraded] *= 0 if fails else round(rng.uniform(0.4, 0.9), 2)
    return capacities
