"""The cells' resource-block schedulers, which share out one slot by earliest deadline first."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from bbu_controller.physics import Run, Transmission
from bbu_controller.physics.run import SILENT
from bbu_controller.schemas import Network
from bbu_controller.simulation.textbook.power_control import LinkBudget
from bbu_solver.support.arrays import Ints


class Scheduler:
    """In each cell, up to `layers` UEs share a sub-band, but no more than the RRH has antennas.

    Each upload in turn gets the adjacent sub-bands that it can use in this slot, where the fewest
    others are, and what the fronthaul and its links have left. The RRH then adapts its MCS.
    """

    def __init__(self, network: Network, layers: int, slot_ms: float) -> None:
        self._subbands, self._slot_s = network.subbands, slot_ms / 1e3
        self._layers = {rrh.id: min(layers, rrh.antennas) for rrh in network.rrhs}
        self._capacity_bps: dict[object, float] = {r.id: r.fronthaul_bps for r in network.rrhs}
        self._capacity_bps |= {frozenset((e.a, e.b)): e.capacity_bps for e in network.links}
        # Neighbours in the list fill the band from opposite ends, so that they overlap less.
        self._from_top = {rrh.id for rrh in network.rrhs[1::2]}

    def assign(self, uploads: Iterable[tuple[Run, LinkBudget]]) -> None:
        """Set the transmission of each upload, given the most urgent first."""
        occupancy = {rrh: np.zeros(self._subbands, np.int64) for rrh in self._layers}
        free_bps, sending = self._capacity_bps.copy(), set()
        for run, (rrh, power_w, rate_bps) in uploads:
            run.transmission = SILENT
            route = [rrh, *map(frozenset, pairwise(run.path))]
            room_bps = min(free_bps[carrier] for carrier in route)
            if run.task.ue in sending or room_bps <= 0:
                continue
            wanted_bps = min(room_bps, (run.task.bits - run.sent_bits) / self._slot_s)
            wanted = int((rate_bps >= min(wanted_bps, rate_bps[-1])).argmax()) + 1
            first, width = _least_occupied(occupancy[rrh], self._layers[rrh], wanted)
            if not width:
                continue
            occupancy[rrh][first : first + width] += 1
            if rrh in self._from_top:
                first = self._subbands - first - width
            run.transmission = Transmission(rrh, float(power_w[width - 1]), room_bps, first, width)
            sending.add(run.task.ue)
            for carrier in route:
                free_bps[carrier] -= float(rate_bps[width - 1])


def _least_occupied(occupancy: Ints, layers: int, wanted: int) -> tuple[int, int]:
    """Return the first sub-band and the width of the emptiest stretch that has a layer free.

    It is `wanted` wide or else as wide as there is room for, which may be 0.
    """
    is_full = occupancy >= layers
    gaps = np.diff(np.flatnonzero(np.concatenate([[True], is_full, [True]]))) - 1
    if not (width := min(wanted, int(gaps.max()))):
        return 0, 0
    # A full sub-band costs more than any stretch without one.
    cost = np.where(is_full, layers * width, occupancy)
    return int(np.convolve(cost, np.ones(width), "valid").argmin()), width
