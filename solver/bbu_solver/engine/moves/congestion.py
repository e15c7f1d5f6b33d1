"""The response of one resource's price, and of its term of the merit, to a change of load.

**Demand.** A task whose costs are linear in v and R pays a·u + b/u, and so picks u = √(b/a): the
load that it takes beyond its least falls as the inverse square root of what it pays per unit. Each
user is fitted with a curve of that shape (see `response`). If it pays P per unit now, in total,
and the resource's price goes from λ₀ to λ,

    load(λ) = load(λ₀) − g + h/y,      y = √(P + λ − λ₀),      h = g√P

g is its *reducible load*, which an infinite price would remove, and h the *scale* of its demand.
The users are pooled into one such curve by adding up their loads, g and h. The pool's √P is h/g.
That is exact at λ₀ and at an infinite price. In between, it makes users whose P differ widely seem
less elastic than they are, so a large move onto a full resource can be overestimated.

**Price.** Let spare = capacity − load(λ₀), which is negative after a move that overloads. The load
meets the capacity at y = h/(spare + g). That gives the new price, within 0 and the penalty.

**Cost.** The dual function has the slope load(λ) − capacity, and at λ₀ it has the term −λ₀·spare.
Integrating from there, with dλ = 2y·dy and the *shift* s = y − √P,

    congestion cost = −λ·spare − g·s²

For a small change of load that is λ₀ times the change. For a large one it grows steeply, and
reaches the penalty's slope once the users cannot shed enough.
"""

import math
from typing import Any, NamedTuple

from bbu_solver.kernels.compiler import inlined

_CANCELLED = 1e-9
"""A sum that a move reduces to less than this fraction of itself is rounding error."""


class Equilibrium(NamedTuple):
    """A resource's shift s, price λ and congestion cost once its users have adapted."""

    shift: float
    price: float
    cost: float


@inlined
def equilibrium(resource: Any, cross_scale: float) -> Equilibrium:
    """Return a resource's shift, price and cost after the staged move, with h + `cross_scale`."""
    spare = resource.spare - resource.added_load
    if spare >= 0.0 and resource.price == 0.0 and cross_scale <= 0.0:
        return Equilibrium(0.0, 0.0, 0.0)
    g = resource.reducible_load + resource.added_reducible
    h = resource.demand_scale + resource.added_scale
    if g <= _CANCELLED * resource.reducible_load or h <= _CANCELLED * resource.demand_scale:
        price = 0.0 if spare >= 0.0 else resource.max_price  # The load is fixed.
        return Equilibrium(0.0, price, -price * spare)
    root_p = h / g
    other_costs = root_p * root_p - resource.price  # P − λ₀
    y = max(h + cross_scale, 0.0) / (spare + g) if spare + g > 0.0 else math.inf
    price = min(max(y * y - other_costs, 0.0), resource.max_price)
    shift = math.sqrt(max(price + other_costs, 0.0)) - root_p
    return Equilibrium(shift, price, -price * spare - g * shift * shift)


@inlined
def is_tight(resource: Any) -> bool:
    """Return whether a resource has a price, or less spare capacity than reducible load."""
    spare = resource.spare - resource.added_load
    return bool(resource.price > 0.0 or spare < resource.reducible_load + resource.added_reducible)
