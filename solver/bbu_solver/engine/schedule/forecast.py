"""What later rounds mean for this one: which tasks can wait, and the nodes' congestion prices.

`congestion` gives each node one price per cycle, which is spread over time and load here. Cycles
before the next round are free, since nobody else can use them. Later ones cost more the later they
run and the fuller the node then is. So a node with a price works ahead, and keeps room in reserve.

All parameters are ratios, so that no network needs values of its own.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from bbu_solver.engine.instance import Instance, radio_cost_alone
from bbu_solver.engine.schedule.congestion import Arrivals, QueueModel, price_nodes
from bbu_solver.engine.schedule.node.types import CONGESTION_PRICE, NODE, Nodes
from bbu_solver.engine.setup import Setup
from bbu_solver.engine.tuning import Range
from bbu_solver.kernels.compiler import kernel
from bbu_solver.model.over_time import Foresight
from bbu_solver.model.rate import nats_per_bit
from bbu_solver.support.arrays import Bools

VALUE_IN_ENERGIES: Annotated[float, Range(30, 200)] = 80.0
"""Serving a later task is worth this many times the energy of an ordinary one."""
BACKLOG_ROOM: Annotated[float, Range(0.2, 0.8)] = 0.4
"""b/D: a node's backlog is taken to be this far below its upper end."""
MEMORY_IN_DEADLINES: Annotated[float, Range(2, 12)] = 5.0
"""An arrival is forgotten over this many mean deadlines."""

_PRICE_STARTS, _PRICE_FACTORS = (0.0, 0.25, 0.6), (0.4, 1.2, 2.4)
"""From so many mean windows after the next round, a cycle on a full node costs so many times the
node's price."""
_MIN_CHARGE = 0.01
"""A node is free if its price would add less than this share to a task's energy."""
_ROUNDS_TO_TRUST = 5.0
"""After so many rounds with arrivals, prices count by half. One batch foretells nothing."""


class ArrivalForecast(NamedTuple):
    """The nodes with their congestion prices, and what it means to put a task off."""

    nodes: Nodes
    value_j: float
    """The joules that a unit of weight stands for in the prices. It is infinite without any."""
    can_wait: Bools
    """The mask of the tasks that would still fit alone in the next round."""


def forecast_arrivals(setup: Setup) -> ArrivalForecast:
    """Return the forecast from the problem's foresight. Without one, every node is free."""
    problem, network, foresight = setup.problem, setup.problem.network, setup.problem.foresight
    table = np.empty(len(network.cpu_hz), NODE)
    table["capacity_hz"], table["max_speed_hz"] = network.cpu_hz, network.task_cpu_hz
    table["coefficient"] = setup.options.compute_weight * network.energy_coefficient
    nodes = Nodes(table, np.zeros((len(table), len(_PRICE_STARTS)), CONGESTION_PRICE))
    if foresight is None:
        return ArrivalForecast(nodes, math.inf, np.zeros(len(problem.tasks), bool))
    can_wait = setup.alone.min_deadline_s + foresight.next_round_s <= problem.tasks.deadline_s
    can_wait &= ~(setup.in_flight | setup.device.fits)
    return ArrivalForecast(nodes, _set_prices(setup, foresight, nodes), can_wait)


def _set_prices(setup: Setup, foresight: Foresight, nodes: Nodes) -> float:
    """Fill in the congestion prices, and return the value of a unit of weight."""
    if (earlier_rounds := len(set(foresight.age_s.tolist())) - 1) < 1:
        return math.inf
    fits = np.ones((len(foresight.age_s), len(nodes.table)), bool)
    for arrival, allowed in foresight.allowed_nodes.items():
        fits[arrival], fits[arrival, list(allowed)] = False, True
    data = foresight.bits * nats_per_bit(setup.problem.network.bandwidth_hz)
    deadline_s = foresight.deadline_s - setup.options.control_delay_s
    arrivals = Arrivals(foresight.age_s, foresight.cycles, data, deadline_s, foresight.weight, fits)
    model = QueueModel(
        foresight.next_round_s, *map(float, (VALUE_IN_ENERGIES, BACKLOG_ROOM, MEMORY_IN_DEADLINES))
    )
    trust = earlier_rounds / (earlier_rounds + _ROUNDS_TO_TRUST)
    return price_over_time(setup.instance, nodes, arrivals, model, trust)


@kernel
def price_over_time(
    instance: Instance, nodes: Nodes, arrivals: Arrivals, model: QueueModel, trust: float
) -> float:
    """Spread this share of each node's price over time. Return the value of a unit of weight."""
    upload_j, uploads = radio_cost_alone(instance)
    queues, value_j, cycle_j = price_nodes(
        instance, nodes.table, arrivals, upload_j / max(uploads, 1), model
    )
    for n in range(len(queues)):
        price_j = trust * queues[n].price
        for i in range(len(_PRICE_STARTS) if price_j > _MIN_CHARGE * cycle_j else 0):
            nodes.prices[n, i].from_s = model.next_round_s + queues[n].window_s * _PRICE_STARTS[i]
            nodes.prices[n, i].rise = price_j * _PRICE_FACTORS[i]
    return value_j
