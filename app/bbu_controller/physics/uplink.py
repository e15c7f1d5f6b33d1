"""The transmission of uploads over the radio, the fronthaul and the links, slot by slot."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bbu_controller.physics.channels import ChannelSource
from bbu_controller.physics.link import LinkLayer
from bbu_controller.physics.receiver import Receiver
from bbu_controller.physics.rules import Rules
from bbu_controller.physics.run import ROUNDING, Run
from bbu_controller.schemas import Network

_Carrier = str | tuple[str, str]
"""An RRH's fronthaul, or a link with its ends in order."""


class Uplink:
    """The uplink. It uses a grant's power, rate and sub-bands, and not its predicted SINR."""

    def __init__(
        self, network: Network, channels: ChannelSource, rules: Rules, rng: np.random.Generator
    ) -> None:
        self._channels, self._rules = channels, rules
        self._receiver = Receiver(network)
        self._link_layer = LinkLayer(network, rules.link_adaptation, rng)
        self._capacity_bps: dict[_Carrier, float] = {r.id: r.fronthaul_bps for r in network.rrhs}
        self._capacity_bps |= {link_key(e.a, e.b): e.capacity_bps for e in network.links}
        self._min_capacity_bps = min(self._capacity_bps.values())

    def transmit(self, uploads: Sequence[Run], from_ms: float, to_ms: float) -> float:
        """Send the uploads, given in order of acceptance, and return the energy spent, in J.

        Slots count from `from_ms`, and the last may be short. Lost bits are sent again.
        """
        energy_j, slot_ms = 0.0, self._rules.slot_ms
        for slot in range(math.ceil((to_ms - from_ms) / slot_ms - ROUNDING)):
            start_ms = from_ms + slot * slot_ms
            if not (uploads := [run for run in uploads if run.is_uploading]):
                break
            if senders := self._senders(uploads, start_ms):
                energy_j += self._send(senders, start_ms, min(slot_ms, to_ms - start_ms))
        return energy_j

    def _senders(self, uploads: Sequence[Run], now_ms: float) -> list[Run]:
        """Return the upload that each UE sends now, and drop those that it gives up."""
        by_ue: dict[str, Run] = {}
        for run in uploads:
            last_ms = run.due_ms - run.one_way_ms if self._rules.catch_up else run.expires_ms
            if now_ms > last_ms:
                run.outcome = "late"
            elif run.transmission.power_w:
                earlier = by_ue.setdefault(run.task.ue, run)
                if earlier is not run and not self._rules.catch_up:
                    earlier.outcome, by_ue[run.task.ue] = "late", run
        return list(by_ue.values())

    def _send(self, senders: Sequence[Run], now_ms: float, length_ms: float) -> float:
        ues = [self._channels.index[run.task.ue] for run in senders]
        channels = self._channels.channels(ues, now_ms)
        sinrs = self._receiver.sinrs(channels, [run.transmission for run in senders])
        decoded_bps = []
        for run, sinr in zip(senders, sinrs, strict=True):
            # Before an upload's first slot, the RRH has the UE's sounding signal to go by.
            measured, run.sinr = sinr if run.sinr is None else run.sinr, sinr
            decoded_bps.append(self._link_layer.delivered_bps(run.transmission, sinr, measured))

        energy_j = 0.0
        for run, rate_bps in zip(senders, self._carried_bps(senders, decoded_bps), strict=True):
            needed_ms = 1e3 * (run.task.bits - run.sent_bits) / rate_bps if rate_bps else math.inf
            if needed_ms <= length_ms + self._rules.slot_ms * ROUNDING:
                run.sent_bits, run.arrives_ms = run.task.bits, now_ms + needed_ms + run.one_way_ms
            else:
                run.sent_bits += rate_bps * length_ms / 1e3
            spent_j = run.transmission.power_w * min(needed_ms, length_ms) / 1e3
            run.transmit_j += spent_j
            energy_j += spent_j
        return energy_j

    def _carried_bps(self, senders: Sequence[Run], rates_bps: list[float]) -> list[float]:
        """Return the rates, each scaled down by the worst overload on its fronthaul and links."""
        if sum(rates_bps) <= self._min_capacity_bps:
            return rates_bps
        routes: list[list[_Carrier]] = [
            [run.transmission.rrh, *(link_key(*hop) for hop in pairwise(run.path))]
            for run in senders
        ]
        load_bps: dict[_Carrier, float] = defaultdict(float)
        for route, rate_bps in zip(routes, rates_bps, strict=True):
            for carrier in route:
                load_bps[carrier] += rate_bps
        return [
            rate_bps and rate_bps * min(1, *(self._capacity_bps[c] / load_bps[c] for c in route))
            for route, rate_bps in zip(routes, rates_bps, strict=True)
        ]


def link_key(a: str, b: str) -> tuple[str, str]:
    """Return the same key for both directions of a link."""
    return (a, b) if a < b else (b, a)
