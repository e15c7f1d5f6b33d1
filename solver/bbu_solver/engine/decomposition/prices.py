"""Prices of soft capacities: the exponential method of multipliers (Tseng and Bertsekas, 1993).

A resource of which the share l is in use costs (λ/β)·exp(β(l − 1)). Its price is the slope

    λ·exp(β(l − 1))

and after each pass the multiplier λ moves towards that price. So λ settles only where l = 1, or at
next to nothing where l < 1. Since it changes by factors, no scale of costs has to be known.

A task that adds the share s pays the price times (exp(βs) − 1)/β, or to second order s + βs²/2.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bbu_solver.engine.instance import Instance, transport, transport_count
from bbu_solver.kernels.compiler import inlined, inner
from bbu_solver.support.arrays import Records

RESOURCE = np.dtype(
    [
        ("scale", "f8"),  # 1/capacity
        ("share", "f8"),  # l
        ("multiplier", "f8"),  # λ
        ("linear", "f8"),  # the price per unit of load
        ("quadratic", "f8"),  # the rise of that price per unit of load
    ]
)

_MAX_EXPONENT = 4.0
"""Within a pass, an overload raises a price by at most e to this power."""
_MULTIPLIER_STEP, _MAX_STEP = 0.5, 0.5
"""In one pass ln λ moves this fraction of the way to ln(price), and by at most `_MAX_STEP`."""
_MIN_PRICE = 1e-3
"""No multiplier λ falls below this fraction of the objective, so that it can soon rise again."""


class Prices(NamedTuple):
    """The RESOURCE records, with the penalty that prices them."""

    resources: Records
    steepness: float
    """The steepness β of the exponential penalty."""


@inlined
def add_load(instance: Instance, prices: Prices, k: int, r: int, cpu: float, nats: float) -> None:
    """Put task k on route r or, with negative loads, take it off."""
    _add(prices, prices.resources[instance.routes[r].node], cpu)
    for i in range(transport_count(instance, r)):
        _add(prices, prices.resources[transport(instance, k, r, i)], nats)


@inlined
def _add(prices: Prices, resource: Any, load: float) -> None:
    resource.share += load * resource.scale
    exponent = min(prices.steepness * (resource.share - 1.0), _MAX_EXPONENT)
    resource.linear = resource.multiplier * math.exp(exponent) * resource.scale
    resource.quadratic = resource.linear * prices.steepness * resource.scale


@inner
def update_multipliers(prices: Prices, objective: float) -> None:
    for resource in prices.resources:
        step = _MULTIPLIER_STEP * prices.steepness * (resource.share - 1.0)
        step = min(max(step, -_MAX_STEP), _MAX_STEP)
        resource.multiplier *= math.exp(step)
        resource.multiplier = max(resource.multiplier, _MIN_PRICE * objective)
        _add(prices, resource, 0.0)
