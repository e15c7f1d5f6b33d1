"""The choice of sub-bands and RRHs by best response, with prices on interference.

Each upload needs a given rate. In turn, each takes the RRH and the adjacent groups of sub-bands
that minimise the cost of its own power, plus that of the power which the others then need for their
rates (interference pricing: Huang, Berry and Honig, 2006). So a UE takes a wide band where that is
free, shares it where the antennas separate it from the others, and moves aside where they do not.

The result is a proposal. The convex step finds its true powers, or that it does not fit.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bbu_solver.engine.radio.interference import Band, add, clear, loss, probe, withdraw
from bbu_solver.kernels.compiler import inlined, inner, kernel
from bbu_solver.model import rate
from bbu_solver.support.arrays import Bools, Floats, Ints, Records

FRONTHAUL = np.dtype([("spare", "f8"), ("price", "f8")])
"""A fronthaul's unused capacity, and its price per unit of rate."""

_WIDTH_STEP = 1.3
"""Each width that is tried is about this many times the next."""
_MIN_IMPROVEMENT = 0.02
"""An upload moves only to save this share of its cost."""
_FADE_FLOOR = 1e-2
"""In a geometric mean, a group's gain counts as at least this share of the band's mean gain."""
_PROBE_STEP = 0.1
"""The slope of an upload's harm is found from this relative rise of its power."""


class Terms(NamedTuple):
    """The figures that all uploads have in common."""

    edges: Floats
    """(G + 1,) The fraction of the band below each group."""
    noise_w: float
    gap: float
    """A rate r on the fraction b of the band needs the SINR max(gap · (e^(r/b) − 1), min_sinr)."""
    min_sinr: float
    max_rate: float
    """The radio's cap on r/b."""
    limit_cost: float
    """What it costs to send at full power, beyond the watts, or to join a full fronthaul."""
    chooses_rrh: bool


class _Choice(NamedTuple):
    cost: float
    rrh: int
    first: int
    end: int
    needed_w: float


@kernel
def respond_in_turn(
    band: Band, order: Ints, fronthauls: Records, terms: Terms, alarm: Bools
) -> None:
    """Let the uploads of `order` choose in turn, until the alarm. Their records change in place."""
    uploads, (count, groups) = band.uploads, band.cells.shape
    sums = np.zeros((2, groups + 1))
    clear(band)
    for k in range(count):
        if uploads[k].power_w:
            probe(band, k, uploads[k].first, uploads[k].end)
            _start(band, terms, fronthauls, k)

    for k in order:
        if alarm[0]:
            break
        upload = uploads[k]
        if upload.density:
            fronthauls[upload.rrh].spare += upload.rate
        withdraw(band, k)
        probe(band, k, 0 * groups, groups)
        _update_needs(band, terms)
        _choose(band, terms, fronthauls, k, sums)
        if upload.power_w:
            _start(band, terms, fronthauls, k)


@inner
def _start(band: Band, terms: Terms, fronthauls: Records, k: int) -> None:
    """Let upload k, which was probed last, send at its power."""
    upload = band.uploads[k]
    density = _density(terms, upload.power_w, upload.first, upload.end)
    add(band, k, density)
    upload.density = density
    fronthauls[upload.rrh].spare -= upload.rate


@inlined
def _density(terms: Terms, power_w: float, first: int, end: int) -> float:
    return float(power_w / (terms.edges[end] - terms.edges[first]) / terms.noise_w)


@inlined
def _needed_sinr(terms: Terms, nats: float, fraction: float) -> float:
    return float(max(terms.gap * rate.sinr_for(nats / fraction), terms.min_sinr))


@inlined
def _power_cost(terms: Terms, upload: Any, power_w: float) -> float:
    """Return the cost of the watts, and a barrier that grows with their fourth power."""
    share = (power_w / upload.max_power_w) ** 2
    return float(upload.cost_per_watt * power_w + terms.limit_cost * share * share)


@inner
def _update_needs(band: Band, terms: Terms) -> None:
    """Find the power that each sending upload needs now, and the weights of its groups."""
    for j in range(len(band.uploads)):
        upload, nats, slope = band.uploads[j], 0.0, 1e-300
        if upload.density:
            for g in range(upload.first, upload.end):
                cell, share = band.cells[j, g], terms.edges[g + 1] - terms.edges[g]
                cell.weight = share * cell.sinr / (1.0 + cell.sinr)
                nats, slope = nats + share * rate.nats_at(cell.sinr), slope + cell.weight
            for g in range(upload.first, upload.end):
                band.cells[j, g].weight /= slope
            fraction = terms.edges[upload.end] - terms.edges[upload.first]
            shortfall = _needed_sinr(terms, upload.rate, fraction) / rate.sinr_for(nats / fraction)
            upload.needed_w = upload.power_w * shortfall if nats else 0.0


@inner
def _choose(band: Band, terms: Terms, fronthauls: Records, k: int, sums: Floats) -> None:
    """Give upload k, which is silent and was probed last, its best response and its power."""
    upload, groups = band.uploads[k], len(terms.edges) - 1
    _accumulate(band, terms, upload.rrh, sums)
    best = _Choice(math.inf, upload.rrh, upload.first, upload.end, math.inf)
    best = _cheaper(band, terms, fronthauls, k, sums, best, best)
    to_beat = (1.0 - _MIN_IMPROVEMENT) * best.cost
    best = _Choice(to_beat, best.rrh, best.first, best.end, best.needed_w)
    for u in range(len(fronthauls) if upload.is_movable else 0):
        width = groups if terms.chooses_rrh or u == upload.rrh else 0
        if width:
            _accumulate(band, terms, u, sums)
        while width and sums[0, groups]:
            for first in range(groups - width + 1):
                window = _Choice(0.0, u, first, first + width, 0.0)
                best = _cheaper(band, terms, fronthauls, k, sums, window, best)
            width = min(width - 1, int(width / _WIDTH_STEP + 0.5))

    upload.has_moved |= (best.rrh, best.first, best.end) != (upload.rrh, upload.first, upload.end)
    upload.rrh, upload.first, upload.end = best.rrh, best.first, best.end
    upload.power_w = min(best.needed_w, upload.max_power_w)
    density = _density(terms, upload.power_w, best.first, best.end)
    harm, fits = _harm(band, terms, best, density, math.inf)
    higher, _ = _harm(band, terms, best, (1.0 + _PROBE_STEP) * density, math.inf)
    upload.harm_slope = (higher - harm) / _PROBE_STEP
    # One that overloads a fronthaul still sends, so that others make way or slow down.
    if upload.is_optional and not (fits and best.needed_w <= upload.max_power_w):
        upload.power_w = 0.0


@inner
def _accumulate(band: Band, terms: Terms, u: int, sums: Floats) -> None:
    """Fill in the running integrals over the band of the gain at RRH u, and of its logarithm."""
    gain, edges = band.gain[u], terms.edges
    for g in range(len(gain)):
        sums[0, g + 1] = sums[0, g] + (edges[g + 1] - edges[g]) * gain[g]
    floor = _FADE_FLOOR * sums[0, len(gain)] + 1e-300
    for g in range(len(gain)):
        sums[1, g + 1] = sums[1, g] + (edges[g + 1] - edges[g]) * math.log(max(gain[g], floor))


@inner
def _cheaper(
    band: Band,
    terms: Terms,
    fronthauls: Records,
    k: int,
    sums: Floats,
    window: _Choice,
    best: _Choice,
) -> _Choice:
    """Return the window with its cost and power for upload k, or `best` if that costs no more.

    To second order in their spread, unequal gains count as AM^(1 − θ)·GM^θ at the SINR γ, where AM
    and GM are their arithmetic and geometric means, and θ = γ/(1 + γ).
    """
    upload, u, first, end = band.uploads[k], window.rrh, window.first, window.end
    fraction = terms.edges[end] - terms.edges[first]
    mean = (sums[0, end] - sums[0, first]) / fraction
    if upload.rate > fraction * terms.max_rate or not mean > 0.0:
        return best
    sinr = _needed_sinr(terms, upload.rate, fraction)
    needed_w = sinr / mean * fraction * terms.noise_w
    if not _power_cost(terms, upload, needed_w) < best.cost:
        return best
    spread = math.log(mean) - (sums[1, end] - sums[1, first]) / fraction
    needed_w *= math.exp(max(spread, 0.0) * sinr / (1.0 + sinr))
    cost = _power_cost(terms, upload, needed_w) + fronthauls[u].price * upload.rate
    cost += terms.limit_cost * math.log2(max(2.0 - fronthauls[u].spare / upload.rate, 1.0))
    density = _density(terms, min(needed_w, upload.max_power_w), first, end)
    cost += _harm(band, terms, window, density, best.cost - cost)[0]
    return _Choice(cost, u, first, end, needed_w) if cost < best.cost else best


@inner
def _harm(
    band: Band, terms: Terms, window: _Choice, density: float, cutoff: float
) -> tuple[float, bool]:
    """Return what this density on the window costs the others, and whether all keep their rates.

    The sum ends once it has reached `cutoff`.
    """
    harm, fits = 0.0, True
    for j in range(len(band.uploads)):
        other, rise = band.uploads[j], 0.0
        if harm >= cutoff:
            break
        end = min(window.end, other.end) if other.density else 0
        for g in range(max(window.first, other.first), end):
            rise += band.cells[j, g].weight * loss(band.cells[j, g], density)
        if rise:
            before_w, after_w = other.needed_w, (1.0 + rise) * other.needed_w
            harm += _power_cost(terms, other, after_w) - _power_cost(terms, other, before_w)
            harm += other.harm_slope * rise
            fits &= after_w <= other.max_power_w or before_w > other.max_power_w
    return harm, fits
