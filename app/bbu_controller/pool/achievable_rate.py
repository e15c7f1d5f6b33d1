"""What the radio carries of the uploads in flight, over the channels as they are now."""

from collections.abc import Container, Mapping, Sequence

import numpy as np

import bbu_solver
from bbu_controller.pool import channels
from bbu_controller.pool.state import Heard, Pair, Run
from bbu_controller.schemas import Grant, Rrh
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.schemas.to_solver import shared_network
from bbu_controller.schemas.vectors import to_channels
from bbu_solver.model import rate, receiver
from bbu_solver.model.tolerances import ROUNDING
from bbu_solver.support.arrays import Floats

_GENEROUS = 1 + 2 * ROUNDING
"""A grant sits right on its threshold, and must not fall off it by rounding."""


def carried_bps(
    uploads: Sequence[Run], config: PoolConfig, heard: Mapping[Pair, Heard], at: Container[str]
) -> dict[str, float]:
    """By task, the most that gets through to the RRHs `at`, while all send at their granted powers.

    The true SINR counts here: absorbing a change is what `sinr_margin_db` is for.
    """
    serving = {run.grant.rrh for run in uploads if run.grant.rrh in at}
    if not (rrhs := [rrh for rrh in config.network.rrhs if rrh.id in serving]):
        return {}
    sinr = _sinr(uploads, config, heard, rrhs)
    if (radio := config.network.radio) is not None:
        sinr = sinr * _GENEROUS
    needed = {e.index: 10 ** (e.sinr_db / 10) for e in radio.entries} if radio else {}
    most_bps = rate.carried_bps(shared_network(config.network), sinr)
    return {
        run.grant.task: bps if _is_decoded(run.grant, own_sinr, bps, needed) else 0.0
        for run, own_sinr, bps in zip(uploads, sinr.tolist(), most_bps.tolist(), strict=True)
        if run.grant.rrh in serving
    }


def _is_decoded(grant: Grant, sinr: float, most_bps: float, needed: Mapping[int, float]) -> bool:
    """A UE does not change its MCS by itself, so with one it gets all of its rate or none.

    `needed` is the SINR of each MCS of the present radio, which may not be that of the grant.
    """
    if grant.mcs is None and not needed:
        return True
    reaches_its_mcs = grant.mcs is None or sinr >= needed.get(grant.mcs, 0.0)
    return reaches_its_mcs and most_bps * _GENEROUS >= grant.rate_bps


def _sinr(
    uploads: Sequence[Run], config: PoolConfig, heard: Mapping[Pair, Heard], rrhs: Sequence[Rrh]
) -> Floats:
    """An upload to an RRH that is not listed counts as interference, and its SINR is arbitrary."""
    network, index = config.network, {rrh.id: u for u, rrh in enumerate(rrhs)}
    admitted_ms = {run.grant.ue: run.progress.admitted_ms for run in uploads}
    csi = [entry.channel for entry in channels.usable(heard, config, rrhs, admitted_ms)]
    vectors, mean_gain = to_channels(csi, rrhs, [run.grant.ue for run in uploads])
    power_w = np.array([run.grant.power_w for run in uploads])
    is_mmse = network.radio is not None and network.radio.receiver == "mmse"
    gain = bbu_solver.Receiver(vectors, mean_gain if mean_gain.any() else None).gains(
        [index.get(run.grant.rrh, 0) for run in uploads],
        power_w / network.noise_w if is_mmse else None,
    )
    return receiver.sinr(gain, power_w, network.noise_w)
