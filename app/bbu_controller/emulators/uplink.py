"""The transmission of granted uploads over the radio, the fronthaul and the links.

Only a grant's power, rate, MCS, path and CPU are used. Its predicted SINR and latency are
ignored.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from bbu_controller.emulators.channel_model import ChannelModel, Channels
from bbu_controller.emulators.demo_network import NETWORK, UES
from bbu_controller.emulators.job import Job
from bbu_controller.emulators.reception import decoded_bps, sinr
from bbu_controller.emulators.servers import Servers
from bbu_controller.emulators.tally import ROUNDING, Tally
from bbu_controller.schemas import Decision, Grant, Link, Radio, Task

SLOT_MS = 1

UE_INDEX = {ue: k for k, ue in enumerate(UES)}
_RRH_INDEX = {rrh.id: u for u, rrh in enumerate(NETWORK.rrhs)}
_LINKS = {frozenset((link.a, link.b)): link for link in NETWORK.links}

_AMPLE_NODES = [node.model_copy(update={"cpu_hz": math.inf}) for node in NETWORK.nodes]
"""The nodes have unlimited CPU here: only the NFV emulator knows which tasks have ended early."""


@dataclass
class Upload:
    job: Job
    grant: Grant
    bits_left: float


class Uplink:
    """The emulated uplink, which tracks each task from its arrival to its verdict."""

    def __init__(
        self, channel_model: ChannelModel, tally: Tally, radio: Radio | None = None
    ) -> None:
        self._channel_model, self._tally, self._radio = channel_model, tally, radio or Radio()
        self._servers = Servers(_AMPLE_NODES, tally)
        self._uploads: dict[str, Upload] = {}
        self.waiting: dict[str, Task] = {}
        """The tasks that are not decided yet, including the deferred ones."""

    @property
    def is_idle(self) -> bool:
        """Return whether every task so far has its verdict."""
        return not (self.waiting or self._servers.jobs)

    def active_ues(self) -> list[int]:
        """Return the indices of the UEs whose CSI the controller may need."""
        tasks = [*self.waiting.values(), *(upload.job.task for upload in self._uploads.values())]
        return sorted({UE_INDEX[task.ue] for task in tasks})

    def apply(self, decision: Decision, now_ms: float, effective_ms: float | None = None) -> None:
        """Apply a decision from `now_ms` on. A late decision has an earlier `effective_ms`.

        Tasks that another run left in the pool are ignored.
        """
        effective_ms = now_ms if effective_ms is None else effective_ms
        self._servers.run_until(now_ms)
        self._servers.revise(decision, effective_ms)
        for name in decision.broken:
            self._uploads.pop(name, None)
        for grant in decision.updated:
            if upload := self._uploads.get(grant.task):
                upload.grant = grant
        for rejection in decision.rejected:
            if self.waiting.pop(rejection.task, None):
                self._tally.rejected += 1
        for run in decision.local or ():
            if self.waiting.pop(run.task, None):
                self._tally.local += 1
        self._tally.defer({d.task for d in decision.deferred or () if d.task in self.waiting})
        self._abandon_uploads(now_ms, starting={grant.ue for grant in decision.accepted})
        self._servers.collect()
        for grant in decision.accepted:
            if task := self.waiting.pop(grant.task, None):
                self._start(task, grant, effective_ms)

    def transmit(self, from_ms: float, to_ms: float) -> None:
        """Send the uploads slot by slot, each at its granted rate or the lower decoded rate.

        Bits that are lost in one slot are retransmitted in the next.
        """
        for slot in range(math.ceil((to_ms - from_ms) / SLOT_MS)):
            slot_ms = from_ms + slot * SLOT_MS
            length_ms = min(SLOT_MS, to_ms - slot_ms)
            if not (uploads := list(self._uploads.values())):
                break
            grants = [upload.grant for upload in uploads]
            channels = self._channel_model.channels([UE_INDEX[g.ue] for g in grants], slot_ms)
            rates_bps = _rates_bps(self._radio, grants, channels)
            for upload, rate_bps in zip(uploads, rates_bps, strict=True):
                needed_ms = 1e3 * upload.bits_left / rate_bps if rate_bps else math.inf
                if needed_ms <= length_ms + SLOT_MS * ROUNDING:
                    upload.job.arrives_ms = slot_ms + needed_ms + upload.job.one_way_ms
                    del self._uploads[upload.grant.task]
                upload.bits_left -= rate_bps * length_ms / 1e3
                self._tally.energy_j += upload.grant.power_w * min(needed_ms, length_ms) / 1e3
        self._tally.elapsed_ms += to_ms - from_ms

    def _start(self, task: Task, grant: Grant, now_ms: float) -> None:
        created_ms = now_ms if task.created_ms is None else task.created_ms
        one_way_ms = sum(link.delay_ms for link in _links(grant))
        job = Job(task, grant.node, one_way_ms, created_ms, task.cycles)
        self._servers.admit(job, grant, now_ms)
        self._uploads[task.id] = Upload(job, grant, task.bits)

    def _abandon_uploads(self, now_ms: float, starting: set[str]) -> None:
        """Abandon each upload whose deadline has passed or whose UE starts its next task."""
        for name, upload in list(self._uploads.items()):
            if upload.job.is_overdue(now_ms) or upload.grant.ue in starting:
                del self._uploads[name]
                self._servers.give_up(name)


def _links(grant: Grant) -> list[Link]:
    return [_LINKS[frozenset(hop)] for hop in pairwise(grant.path)]


def _rates_bps(radio: Radio, grants: Sequence[Grant], channels: Channels) -> list[float]:
    """Return each upload's decoded rate, scaled down on an overloaded fronthaul or link."""
    rrhs = [_RRH_INDEX[grant.rrh] for grant in grants]
    ratios = sinr(radio, channels, rrhs, [grant.power_w for grant in grants]).tolist()
    sent_bps = [decoded_bps(radio, *each) for each in zip(grants, ratios, strict=True)]

    carriers = [
        {u: NETWORK.rrhs[u].fronthaul_bps, **{(e.a, e.b): e.capacity_bps for e in _links(grant)}}
        for u, grant in zip(rrhs, grants, strict=True)
    ]
    load_bps: dict[int | tuple[str, str], float] = defaultdict(float)
    for capacities, rate_bps in zip(carriers, sent_bps, strict=True):
        for carrier in capacities:
            load_bps[carrier] += rate_bps
    return [
        rate_bps / max(1, *(load_bps[carrier] / bps for carrier, bps in capacities.items()))
        for capacities, rate_bps in zip(carriers, sent_bps, strict=True)
    ]
