"""The achievable rates of the uploads in flight, over the channels as they are now."""

from collections.abc import Container, Mapping, Sequence

import numpy as np

from bbu_controller.pool import channels
from bbu_controller.pool.state import CsiEntry, Pair, Run
from bbu_controller.schemas import Grant, Rrh
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.schemas.to_solver import shared_network
from bbu_controller.schemas.topology import topology_of
from bbu_controller.schemas.vectors import to_receiver
from bbu_solver.model import rate, receiver
from bbu_solver.model.tolerances import ROUNDING
from bbu_solver.support.arrays import Floats

_GENEROUS = 1 + 2 * ROUNDING
"""A grant sits right on its threshold, and must not fall off it by rounding."""


def carried_bps(
    uploads: Sequence[Run], config: PoolConfig, csi: Mapping[Pair, CsiEntry], at: Container[str]
) -> dict[str, float]:
    """Return by task the most that gets through to the RRHs `at`, at the granted powers.

    The true SINR counts here: absorbing a change is what `sinr_margin_db` is for.
    """
    serving = {run.grant.rrh for run in uploads if run.grant.rrh in at}
    if not (rrhs := [rrh for rrh in config.network.rrhs if rrh.id in serving]):
        return {}
    sinr = _sinr(uploads, config, csi, rrhs)
    if config.network.radio is not None:
        sinr = sinr * _GENEROUS
    needed = topology_of(config.network).mcs_sinr
    max_bps = rate.carried_bps(shared_network(config.network), sinr)
    return {
        run.grant.task: bps if _is_decoded(run.grant, own_sinr, bps, needed) else 0.0
        for run, own_sinr, bps in zip(uploads, sinr.tolist(), max_bps.tolist(), strict=True)
        if run.grant.rrh in serving
    }


def _is_decoded(grant: Grant, sinr: float, max_bps: float, needed: Mapping[int, float]) -> bool:
    """Return whether an upload gets through.

    A UE keeps its MCS, so gets all of that rate or none.

    `needed` is the SINR of each MCS of the present radio, which may not be that of the grant.
    """
    if grant.mcs is None and not needed:
        return True
    reaches_its_mcs = grant.mcs is None or sinr >= needed.get(grant.mcs, 0.0)
    return reaches_its_mcs and max_bps * _GENEROUS >= grant.rate_bps


def _sinr(
    uploads: Sequence[Run], config: PoolConfig, csi: Mapping[Pair, CsiEntry], rrhs: Sequence[Rrh]
) -> Floats:
    """Return each upload's SINR. One to an RRH that is not listed counts only as interference."""
    network, index = config.network, {rrh.id: u for u, rrh in enumerate(rrhs)}
    admitted_ms = {run.grant.ue: run.progress.admitted_ms for run in uploads}
    usable = [entry.channel for entry in channels.usable(csi, config, rrhs, admitted_ms)]
    power_w, noise_w = np.array([run.grant.power_w for run in uploads]), network.noise_w
    is_mmse = network.radio is not None and network.radio.receiver == "mmse"
    # Without an interferer, the MMSE combiner is that of MRC.
    gain = to_receiver(usable, rrhs, [run.grant.ue for run in uploads]).gains(
        [index.get(run.grant.rrh, 0) for run in uploads],
        power_w / noise_w if is_mmse and len(uploads) > 1 else None,
    )
    return receiver.sinr(gain, power_w, noise_w)
