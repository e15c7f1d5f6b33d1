"""The achievable rates of the uploads in flight, over the channels as they are now."""

from collections.abc import Container, Mapping, Sequence

import numpy as np

from bbu_controller import time_budget
from bbu_controller.pool import channels, radio_cost
from bbu_controller.pool.state import CsiEntry, Pair, Run
from bbu_controller.schemas import Grant, Network, Rrh
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.schemas.to_solver import shared_network
from bbu_controller.schemas.topology import topology_of
from bbu_controller.schemas.vectors import to_receiver
from bbu_solver.model import rate
from bbu_solver.model.radio import IDEAL
from bbu_solver.model.tolerances import RELAXED_LIMIT
from bbu_solver.model.uplink import Assignment, UplinkGrants
from bbu_solver.support.arrays import Floats
from bbu_solver.verification.sinr import effective_sinr


def carried_bps(
    uploads: Sequence[Run], config: PoolConfig, csi: Mapping[Pair, CsiEntry], at: Container[str]
) -> dict[str, float]:
    """Return by task the most that gets through to the RRHs `at`, at the granted powers.

    The true SINR counts here: absorbing a change is what `sinr_margin_db` is for. Where a report
    has shown an upload to overlap its UE's next one, only the later of the two is listed.
    """
    uploads = list({run.grant.ue: run for run in uploads}.values())
    serving = {run.grant.rrh for run in uploads if run.grant.rrh in at}
    if not (rrhs := [rrh for rrh in config.network.rrhs if rrh.id in serving]):
        return {}
    assignment = _assignment([run.grant for run in uploads], config.network, rrhs)
    sinr = _sinr(uploads, config, csi, rrhs, assignment)
    if config.network.radio is not None:
        sinr = sinr * RELAXED_LIMIT  # A grant sits right on the threshold of its MCS or floor.
    needed = topology_of(config.network).mcs_sinr
    max_bps = rate.carried_bps(shared_network(config.network), sinr)
    max_bps *= assignment.subbands / config.network.subbands
    return {
        run.grant.task: bps if _is_decoded(run.grant, own_sinr, bps, needed) else 0.0
        for run, own_sinr, bps in zip(uploads, sinr.tolist(), max_bps.tolist(), strict=True)
        if run.grant.rrh in serving
    }


def _is_decoded(grant: Grant, sinr: float, max_bps: float, needed: Mapping[int, float]) -> bool:
    """Return whether an upload gets through. A UE keeps its MCS, so gets all of that rate or none.

    `needed` is the SINR of each MCS of the present radio, which may not be that of the grant.
    """
    if grant.mcs is None and not needed:
        return True
    reaches_its_mcs = grant.mcs is None or sinr >= needed.get(grant.mcs, 0.0)
    return reaches_its_mcs and max_bps * RELAXED_LIMIT >= grant.rate_bps


def _assignment(grants: Sequence[Grant], network: Network, rrhs: Sequence[Rrh]) -> Assignment:
    """Return the grants' assignment. One to an unlisted RRH counts only as interference."""
    index = {rrh.id: u for u, rrh in enumerate(rrhs)}
    rows = []
    for grant in grants:
        first, width = network.window(grant.first_subband, grant.subbands)
        rows.append((index.get(grant.rrh, 0), first or 0, width or network.subbands))
    return Assignment(*np.array(rows).T)


def _sinr(
    uploads: Sequence[Run],
    config: PoolConfig,
    csi: Mapping[Pair, CsiEntry],
    rrhs: Sequence[Rrh],
    assignment: Assignment,
) -> Floats:
    network = shared_network(config.network)
    admitted_ms = {run.grant.ue: run.progress.admitted_ms for run in uploads}
    usable = [entry.channel for entry in channels.usable(csi, config, rrhs, admitted_ms)]
    if time_budget.is_limited():
        time_budget.require(radio_cost.sinr_s(config.network, rrhs, usable, len(uploads)))
    receiver = to_receiver(usable, rrhs, [run.grant.ue for run in uploads], network.subbands)
    power_w = np.array([run.grant.power_w for run in uploads])
    grants = UplinkGrants(np.arange(len(uploads)), assignment, power_w, None, None)
    return effective_sinr(receiver, network.radio or IDEAL, network.noise_w, grants)
