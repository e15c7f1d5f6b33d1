"""What becomes of the grants on the air and along their paths.

Of a grant, only the orders are used: power, rate, path and CPU. Its SINR and latency are ignored.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bbu_controller.emulators.air import Air, Channels
from bbu_controller.emulators.city import NETWORK, UES
from bbu_controller.emulators.tally import ROUNDING, Tally
from bbu_controller.schemas import Decision, Grant, Link, Task

SLOT_MS = 1

UE_INDEX = {ue: k for k, ue in enumerate(UES)}
_RRH_INDEX = {rrh.id: u for u, rrh in enumerate(NETWORK.rrhs)}
_LINKS = {frozenset((link.a, link.b)): link for link in NETWORK.links}


@dataclass
class Promise:
    task: Task
    grant: Grant
    created_ms: float
    bits_left: float
    uploaded_ms: float | None = None

    @property
    def links(self) -> list[Link]:
        return [_LINKS[frozenset(hop)] for hop in pairwise(self.grant.path)]

    def latency_ms(self, uploaded_ms: float) -> float:
        round_trip_ms = 2 * sum(link.delay_ms for link in self.links)
        execution_ms = 1e3 * self.task.cycles / self.grant.cpu_hz
        return uploaded_ms - self.created_ms + round_trip_ms + execution_ms


class Uplink:
    """Follows each task from its arrival to a verdict."""

    def __init__(self, air: Air, tally: Tally) -> None:
        self._air, self._tally = air, tally
        self.waiting: dict[str, Task] = {}
        self.promises: dict[str, Promise] = {}

    def active_ues(self) -> list[int]:
        """Those whose channels the controller may need."""
        tasks = [*self.waiting.values(), *(promise.task for promise in self._uploads())]
        return sorted({UE_INDEX[task.ue] for task in tasks})

    def obey(self, decision: Decision, now_ms: float) -> None:
        """Tasks that another run left in the pool are passed over."""
        for name in decision.broken:
            if self.promises.pop(name, None):
                self._tally.broken += 1
        for rejection in decision.rejected:
            if self.waiting.pop(rejection.task, None):
                self._tally.rejected += 1
        for grant in decision.updated:
            if promise := self.promises.get(grant.task):
                promise.grant = grant
        self._judge(now_ms, starting={grant.ue for grant in decision.accepted})
        for grant in decision.accepted:
            if task := self.waiting.pop(grant.task, None):
                created_ms = now_ms if task.created_ms is None else task.created_ms
                self.promises[task.id] = Promise(task, grant, created_ms, task.bits)
                self._tally.promised += 1

    def transmit(self, from_ms: int, to_ms: int) -> None:
        """Slot by slot, each UE gets its granted rate through, or less if its channel says so."""
        for slot_ms in range(from_ms, to_ms, SLOT_MS):
            if not (uploads := self._uploads()):
                break
            channels = self._air.channels([UE_INDEX[p.task.ue] for p in uploads], slot_ms)
            for promise, rate_bps in zip(uploads, _rates_bps(uploads, channels), strict=True):
                needed_ms = 1e3 * promise.bits_left / rate_bps
                if needed_ms <= SLOT_MS * (1 + ROUNDING):
                    promise.uploaded_ms = slot_ms + needed_ms
                promise.bits_left -= rate_bps * SLOT_MS / 1e3
                self._tally.energy_j += promise.grant.power_w * min(needed_ms, SLOT_MS) / 1e3
        self._tally.elapsed_ms += to_ms - from_ms

    def _uploads(self) -> list[Promise]:
        return [promise for promise in self.promises.values() if promise.uploaded_ms is None]

    def _judge(self, now_ms: float, starting: set[str]) -> None:
        """A UE gives up an upload once its deadline has passed or its next task starts."""
        for promise in list(self.promises.values()):
            task, age_ms = promise.task, now_ms - promise.created_ms
            if promise.uploaded_ms is None:
                if age_ms > task.deadline_ms or task.ue in starting:
                    self._tally.late += 1
                    del self.promises[task.id]
            elif (latency_ms := promise.latency_ms(promise.uploaded_ms)) <= age_ms:
                self._tally.finish(latency_ms, task.deadline_ms)
                del self.promises[task.id]


def sinr(channels: Channels, rrhs: Sequence[int], power_w: Sequence[float]) -> NDArray[np.float64]:
    """After maximum ratio combining on the true channels. UE k is served by `rrhs[k]`."""
    heard = channels.astype(complex)[:, rrhs].swapaxes(0, 1)  # (listening for k, sender j, antenna)
    own = np.einsum("kka->ka", heard)
    combiner = own.conj() / np.linalg.norm(own, axis=1, keepdims=True)
    received_w = np.abs(np.einsum("kja,ka->kj", heard, combiner)) ** 2 * power_w
    signal_w = received_w.diagonal().copy()
    np.fill_diagonal(received_w, 0)
    noise_w = 10 ** ((NETWORK.noise_psd_dbm_per_hz - 30) / 10) * NETWORK.bandwidth_hz
    return np.asarray(signal_w / (received_w.sum(axis=1) + noise_w))


def _rates_bps(uploads: Sequence[Promise], channels: Channels) -> list[float]:
    """The least of the grant, the Shannon rate, and a share of any overloaded carrier."""
    rrhs = [_RRH_INDEX[promise.grant.rrh] for promise in uploads]
    ratio = sinr(channels, rrhs, [promise.grant.power_w for promise in uploads])
    shannon_bps = NETWORK.bandwidth_hz * np.log2(1 + ratio)
    sent_bps = np.minimum(shannon_bps, [promise.grant.rate_bps for promise in uploads]).tolist()

    carriers = [
        {u: NETWORK.rrhs[u].fronthaul_bps, **{link: link.capacity_bps for link in promise.links}}
        for u, promise in zip(rrhs, uploads, strict=True)
    ]
    load_bps: dict[int | Link, float] = defaultdict(float)
    for capacities, rate_bps in zip(carriers, sent_bps, strict=True):
        for carrier in capacities:
            load_bps[carrier] += rate_bps
    return [
        rate_bps * min(1, *(bps / load_bps[carrier] for carrier, bps in capacities.items()))
        for capacities, rate_bps in zip(carriers, sent_bps, strict=True)
    ]
