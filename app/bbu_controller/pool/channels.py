"""The rules for which channels a pool believes, and which it keeps."""

import math
from collections.abc import Mapping, Sequence

from bbu_controller import time_budget
from bbu_controller.pool.errors import BusyError
from bbu_controller.pool.state import CsiEntry, Entry, Pair, Pool
from bbu_controller.schemas import Network, Rrh
from bbu_controller.schemas.pool import PoolConfig

_FORGET_S = 1e-5
"""Deleting a channel from the store and from memory takes about this long."""
_CHECK_EVERY = 256
"""The search for channels to delete consults the time budget after each so many."""


def usable(
    channels: Mapping[Pair, CsiEntry],
    config: PoolConfig,
    rrhs: Sequence[Rrh],
    judged_ms: Mapping[str, float],
) -> list[CsiEntry]:
    """Return the channels of these UEs that were not too old at the time given for each.

    An upload in flight is judged at its admission: a report that merely grows old does not make a
    UE any quieter, and must not break its promise.
    """
    max_age_ms = _max_age_ms(config)
    return [
        entry
        for rrh in rrhs
        for ue, time_ms in judged_ms.items()
        if (entry := channels.get((rrh.id, ue))) and time_ms - entry.reported_ms <= max_age_ms
    ]


def to_forget(
    pool: Pool, report: Sequence[CsiEntry], added: Sequence[Entry], now_ms: float, max_bytes: int
) -> list[Pair]:
    """Return the idle UEs' channels to delete: the stale, then the oldest until the report fits."""
    replaced = {entry.pair for entry in report}
    size = pool.channel_bytes + sum(entry.size for entry in report)
    size -= sum(pool.channels[pair].size for pair in replaced if pair in pool.channels)
    max_age_ms = _max_age_ms(pool.config)
    if size <= max_bytes and max_age_ms == math.inf:
        return []
    in_use = {entry.task.ue for entry in (*pool.tasks.values(), *added) if entry.ends_ms > now_ms}
    forgotten: list[Pair] = []
    for seen, (pair, entry) in enumerate(pool.channels.items(), 1):
        if size <= max_bytes and now_ms - entry.reported_ms <= max_age_ms:
            break
        if not seen % _CHECK_EVERY:
            time_budget.require(_FORGET_S * len(forgotten))
        if pair not in replaced and entry.channel.ue not in in_use:
            forgotten.append(pair)
            size -= entry.size
    if size > max_bytes:
        raise BusyError(
            f"With this report, the channels in use would take {size:,} bytes; "
            f"the limit (BBU_MAX_CSI_BYTES) is {max_bytes:,} per pool."
        )
    return forgotten


def outdated_by(pool: Pool, network: Network) -> list[Pair]:
    """Return the channels of RRHs that a new network lacks, or gives other antennas.

    Without sub-bands, those with several vectors go too.
    """
    antennas = {rrh.id: rrh.antennas for rrh in network.rrhs}
    kept = {rrh.id for rrh in pool.config.network.rrhs if antennas.get(rrh.id) == rrh.antennas}
    max_vectors = math.inf if network.subbands > 1 else 1
    return [
        pair
        for pair, entry in pool.channels.items()
        if pair[0] not in kept or (entry.channel.vectors or 1) > max_vectors
    ]


def _max_age_ms(config: PoolConfig) -> float:
    return math.inf if config.csi_max_age_ms is None else config.csi_max_age_ms
