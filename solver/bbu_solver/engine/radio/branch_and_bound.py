"""The cheapest assignments of a few uploads with given rates, by branch and bound.

Uploads join one at a time, on each of their choices of an RRH and sub-bands. Raising each power by
what its SINR lacks converges from below to the least powers, if there are any (Yates, 1995). A
newcomer only raises those. So the cost at any step of that iteration, plus what the remaining
uploads would cost alone, bounds the cost of every assignment in the branch.
"""

import math
from typing import NamedTuple

import numpy as np

from bbu_solver.engine.radio.interference import Band, add, clear, probe, withdraw
from bbu_solver.kernels.compiler import inner, kernel
from bbu_solver.model import rate
from bbu_solver.support.arrays import Floats, Records

CHOICE = np.dtype(
    [
        ("rrh", "i8"),
        ("first", "i8"),  # its first sub-band
        ("end", "i8"),  # the sub-band after its last
        ("sinr", "f8"),  # what its rate needs there
        ("density_per_watt", "f8"),
        ("power_w", "f8"),  # a lower bound, which is infinite if the choice is impossible
    ]
)

_POWER_TOLERANCE = 1e-4
"""Power control ends once no power rises by this share. Costs as close as this count as equal."""
_MAX_ITERATIONS = 400
"""Powers that still rise after so many iterations are taken to have no limit."""


class Shortlist(NamedTuple):
    """The N cheapest assignments so far, in order. Mirror images, which cost alike, count once."""

    choices: Records
    """(N, K) The CHOICE of each upload, with its true power."""
    costs: Floats
    """(N,) Their costs. An empty place holds the cost that an assignment must stay below."""


@kernel
def find_cheapest(
    band: Band, choices: Records, spare: Floats, found: Shortlist, max_steps: int
) -> int:
    """Fill in the shortlist, and return the number of power updates that this took.

    `choices` has a row per upload of the band, in the order of rising power. `spare` is what each
    fronthaul can carry.
    """
    uploads, (count, width) = band.uploads, choices.shape
    tried, powers_w = np.zeros(count, np.int64), np.zeros((count, count))
    rest = np.zeros(count + 1)  # What the uploads from each one on cost at least.
    for k in range(count - 1, -1, -1):
        rest[k] = rest[k + 1] + uploads[k].cost_per_watt * choices[k, 0].power_w
    path, k, steps = np.empty(count, CHOICE), 0, 0
    while k >= 0 and steps < max_steps:
        cutoff, cost, load = found.costs[-1] - rest[k + 1], math.inf, 0.0
        if tried[k] < width:
            path[k], cost = choices[k, tried[k]], 0.0
            for j in range(k + 1):
                path[j].power_w = powers_w[k, j] if j < k else path[k].power_w
                cost += uploads[j].cost_per_watt * path[j].power_w
                load += uploads[j].rate * (path[j].rrh == path[k].rrh)
        tried[k] += 1
        if not cost < cutoff:  # Each later choice of this upload costs more.
            tried[k], k = 0, k - 1
        elif load <= spare[path[k].rrh]:
            cost, updates = _control_power(band, path[: k + 1], cutoff)
            steps += updates
            if cost < cutoff and k == count - 1:
                _keep(found, path, cost)
            elif cost < cutoff:
                k += 1
                for j in range(k):
                    powers_w[k, j] = path[j].power_w
    return steps


@inner
def _control_power(band: Band, path: Records, cutoff: float) -> tuple[float, int]:
    """Raise the powers of these first uploads to the least. Return the cost and the updates.

    The cost is infinite if a power passes its limit, or the cost its cutoff.
    """
    clear(band)
    for iteration in range(_MAX_ITERATIONS):
        cost, has_risen = 0.0, not iteration
        for k in range(len(path)):
            upload, choice, nats = band.uploads[k], path[k], 0.0
            upload.rrh, upload.first, upload.end = choice.rrh, choice.first, choice.end
            withdraw(band, k)
            probe(band, k, choice.first, choice.end)
            for s in range(choice.first, choice.end):
                gain = choice.density_per_watt * band.gain[choice.rrh, s]
                nats += rate.nats_at(choice.power_w * gain) / (choice.end - choice.first)
            rise = max(choice.sinr / rate.sinr_for(nats), 1.0)
            has_risen |= rise > 1.0 + _POWER_TOLERANCE
            choice.power_w *= rise
            cost += upload.cost_per_watt * choice.power_w
            if not (choice.power_w <= upload.max_power_w and cost < cutoff):
                return math.inf, iteration * len(path) + k + 1
            add(band, k, choice.power_w * choice.density_per_watt)
            upload.density = choice.power_w * choice.density_per_watt
        if not has_risen:
            return cost, (iteration + 1) * len(path)
    return math.inf, _MAX_ITERATIONS * len(path)


@inner
def _keep(found: Shortlist, path: Records, cost: float) -> None:
    """Put an assignment that is cheaper than the shortlist's last in its place."""
    for other in found.costs:
        if abs(other - cost) < _POWER_TOLERANCE * cost:
            return
    place = len(found.costs) - 1
    while place and found.costs[place - 1] > cost:
        found.costs[place] = found.costs[place - 1]
        for k in range(len(path)):
            found.choices[place, k] = found.choices[place - 1, k]
        place -= 1
    found.costs[place] = cost
    for k in range(len(path)):
        found.choices[place, k] = path[k]
