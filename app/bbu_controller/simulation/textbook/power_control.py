"""Open-loop power control: a UE's power and rate on each number of sub-bands."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bbu_controller.schemas import Channel, Network, Task
from bbu_controller.schemas.to_solver import to_network
from bbu_solver.model import rate
from bbu_solver.support.arrays import Floats

TARGET_SNR = 10 ** (20 / 10)
"""A UE aims at this SNR after combining: 20 dB, about what the highest MCS of 64QAM needs."""


class LinkBudget(NamedTuple):
    """An upload's serving RRH, and its figures on 1, 2 and more sub-bands.

    They end at the fastest width, beyond which a UE at full power would spread itself too thin.
    The rates leave out interference, which link adaptation finds.
    """

    rrh: str
    power_w: Floats
    rate_bps: Floats


class PowerControl:
    """Full compensation of the path loss, as in 3GPP TS 38.213, section 7.1.1, with α = 1.

    On n sub-bands, each with noise σ², a UE whose mean gain after combining is g sends
    P = min(P_max, n · σ² · `TARGET_SNR` / g).
    """

    def __init__(self, network: Network, choose_rrh: bool) -> None:
        self._network, self._choose_rrh = to_network(network), choose_rrh
        self._widths = np.arange(1, network.subbands + 1)
        self._noise_w = network.noise_w * self._widths / network.subbands
        self._gains: dict[str, dict[str, float]] = {}

    def measure(self, csi: Iterable[Channel]) -> None:
        """Take each UE's gain ‖h‖² at each RRH from a round's reports, averaged over the band."""
        self._gains = defaultdict(dict)
        for channel in csi:
            vectors = np.asarray(channel.vector())
            gain = float(np.vdot(vectors, vectors).real) / (channel.vectors or 1)
            self._gains[channel.ue][channel.rrh] = gain

    def budget(self, task: Task) -> LinkBudget | None:
        """Return a task's link budget, or None if no RRH that may serve it hears its UE."""
        gains, rrh = self._gains.get(task.ue, {}), task.rrh or ""
        if self._choose_rrh and gains:
            rrh = max(gains, key=gains.__getitem__)
        if not (gain := gains.get(rrh)):
            return None
        power_w = np.minimum(task.max_power_w, TARGET_SNR * self._noise_w / gain)
        snr = power_w * gain / self._noise_w
        rate_bps = rate.carried_bps(self._network, snr) * self._widths / len(self._widths)
        widest = int(rate_bps.argmax()) + 1
        return LinkBudget(rrh, power_w[:widest], rate_bps[:widest])
