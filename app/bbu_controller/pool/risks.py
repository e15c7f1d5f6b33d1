"""The reassessment of running tasks after a report of channels, or a change of the network.

A report grants nothing and breaks nothing. It corrects the pool's account of each upload, and
marks the tasks whose grants no longer suffice, so that none of them passes for done before the
next round has mended or broken it.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from bbu_controller.pool import achievable_rate, clock, overload, tracking
from bbu_controller.pool.progress import Progress
from bbu_controller.pool.state import CsiEntry, Entry, Pair, Run
from bbu_controller.schemas import Link, Rrh
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.schemas.topology import Topology, topology_of
from bbu_solver.model.tolerances import ROUNDING

NO_ROUTE = "Its RRH, its node or a link of its path has left the network."

_FULL_SHARE = 1 - 2 * ROUNDING
"""An upload that gets more than this share of its rate gets all of it, but for rounding."""


def reassess(
    runs: Sequence[Run], config: PoolConfig, csi: Mapping[Pair, CsiEntry], now_ms: float
) -> list[Entry]:
    """Return the entries of those runs whose progress is different from now on."""
    topology, from_ms = topology_of(config.network), clock.settled_until(runs, now_ms)
    uploads = [run for run in runs if run.progress.is_uploading(from_ms)]
    rates = dict(_rates_bps(uploads, config, csi, topology))
    executing = [run for run in runs if not run.progress.is_uploading(from_ms)]

    after: dict[str, Progress] = {}
    on_node: dict[str, list[Run]] = defaultdict(list)
    for run in (*sorted(executing, key=_precedence), *sorted(uploads, key=_precedence)):
        grant, progress = run.grant, _without_risk(run.progress, now_ms)
        is_slowed = rates.get(grant.task, 0) != progress.rate_bps and not progress.has_slack
        if is_slowed and progress.is_uploading(from_ms):
            progress = progress.at(from_ms)._replace(rate_bps=rates.get(grant.task, 0.0))
            progress = progress.realigned()
        if (route := topology.route(grant)) is None:
            progress = progress._replace(risk=progress.risk or NO_ROUTE).stalling(now_ms)
        elif (
            progress := _with_link_delays(route, progress, now_ms)
        ).is_late() and not progress.risk:
            progress = progress._replace(risk=_lateness(run, progress))
        elif run.progress.risk and not progress.risk:  # Reported progress may be a cause too.
            progress = tracking.judged(progress, now_ms, run.entry.task.cycles)
        after[grant.task] = progress
        on_node[grant.node].append(Run(run.entry, grant, progress))
    for name in on_node.keys() & topology.nodes.keys():
        shared = overload.shed_load(topology.nodes[name], on_node[name], now_ms)
        after.update(zip((run.grant.task for run in on_node[name]), shared, strict=True))
    before = {run.grant.task: run for run in runs}
    return [
        before[task].entry.with_progress(progress)
        for task, progress in after.items()
        if progress != before[task].progress
    ]


def reassess_channels(
    runs: Sequence[Run],
    config: PoolConfig,
    csi: Mapping[Pair, CsiEntry],
    pairs: Collection[Pair],
    now_ms: float,
) -> list[Entry]:
    """Return what `reassess` does, if nothing is new but the channels of these pairs.

    An upload depends only on what its own RRH hears. Most reports slow none, and end at that check.
    An upload with slack is expected to fade, and only its progress reports count.
    """
    uploads = [run for run in runs if run.progress.is_uploading(now_ms)]
    sending = {run.grant.ue for run in uploads if not run.progress.has_slack}
    if not (rrhs := {rrh for rrh, ue in pairs if ue in sending}):
        return []
    from_ms = clock.settled_until(runs, now_ms)
    uploads = [run for run in uploads if run.progress.is_uploading(from_ms)]
    if not any(run.progress.risk or run.progress.rate_bps != run.grant.rate_bps for run in runs):
        carried = achievable_rate.carried_bps(uploads, config, csi, rrhs)
        if all(
            carried.get(r.grant.task, math.inf) > _FULL_SHARE * r.grant.rate_bps for r in uploads
        ):
            return []
    return reassess(runs, config, csi, now_ms)


def _without_risk(progress: Progress, now_ms: float) -> Progress:
    """Return the progress without its risk, whose cause may be gone, unless it has lost cycles."""
    schedule = progress.schedule
    stalls_ms = math.inf if schedule.stalls_ms is None else schedule.stalls_ms
    if not progress.risk or schedule.between(stalls_ms, now_ms - schedule.origin_ms):
        return progress
    return progress.following(schedule._replace(stalls_ms=None))


def _precedence(run: Run) -> tuple[float, float]:
    """Return a run's sort key, by which a node that shrinks keeps the most weight per hertz."""
    return run.grant.cpu_hz / run.entry.task.weight, run.entry.number


def _with_link_delays(route: Sequence[Link], progress: Progress, now_ms: float) -> Progress:
    """Return the progress with the present delays of its links, if those are longer."""
    path_ms, schedule = sum(link.delay_ms for link in route), progress.schedule
    if path_ms <= schedule.return_ms * (1 + ROUNDING):
        return progress
    arrives_ms, _ = progress.window_ms
    outward_ms = path_ms if arrives_ms > now_ms - schedule.origin_ms else schedule.outward_ms
    schedule = schedule._replace(outward_ms=outward_ms, return_ms=path_ms)
    return progress._replace(schedule=schedule).realigned()


def _lateness(run: Run, progress: Progress) -> str:
    if progress.rate_bps < run.grant.rate_bps:
        return (
            f"Its upload gets {progress.rate_bps:.6g} bit/s "
            f"of the {run.grant.rate_bps:.6g} that it was granted."
        )
    missed = "deadline" if progress.schedule.reserved else "schedule"
    return f"It is {progress.behind_ms:.3g} ms behind its {missed}."


def _rates_bps(
    uploads: Sequence[Run], config: PoolConfig, csi: Mapping[Pair, CsiEntry], topology: Topology
) -> Iterator[tuple[str, float]]:
    """Yield the rate that gets through of each upload whose RRH still exists.

    An overloaded link or fronthaul slows all its uploads in proportion.
    """
    if not (uploads := [run for run in uploads if run.grant.rrh in topology.rrhs]):
        return
    routes = [topology.route(run.grant) for run in uploads]
    load_bps: dict[Link | Rrh, float] = defaultdict(float)
    for run, route in zip(uploads, routes, strict=True):
        for carrier in (topology.rrhs[run.grant.rrh], *(route or ())):
            load_bps[carrier] += run.grant.rate_bps

    achievable_bps = achievable_rate.carried_bps(uploads, config, csi, topology.rrhs)
    for run, route in zip(uploads, routes, strict=True):
        rrh, granted_bps = topology.rrhs[run.grant.rrh], run.grant.rate_bps
        share = min(
            0 if route is None else achievable_bps.get(run.grant.task, math.inf) / granted_bps,
            rrh.fronthaul_bps / load_bps[rrh],
            *(link.capacity_bps / load_bps[link] for link in route or ()),
        )
        yield run.grant.task, granted_bps * (1 if share > _FULL_SHARE else share)
