"""The cause of each rejection, from what the task could do alone and what is in its way."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bbu_solver.explain.other_rrhs import with_other_rrhs
from bbu_solver.model.allocation import Allocation
from bbu_solver.model.alone import Alone
from bbu_solver.model.options import Options
from bbu_solver.model.problem import Problem
from bbu_solver.model.radio import Radio
from bbu_solver.model.routes import Routes
from bbu_solver.model.tolerances import ADMISSION_MARGIN
from bbu_solver.result import Bottleneck, Rejection
from bbu_solver.support.arrays import Floats
from bbu_solver.verification import Report

_FULL_SHARE = 0.9999
"""A resource with this share in use has nothing to spare: the rest is the solver's own margin."""


@dataclass(frozen=True)
class Obstacle:
    """The cause that keeps out a task that would fit alone."""

    bottleneck: Bottleneck | None
    """It is None if nothing is seen to be in the task's way, though the method left it out."""
    too_costly: bool = False
    """This is true if the task fits, but at a cost above its value."""
    displaced: float = 0.0
    """The expected weight of the later tasks that it would displace, if that is the cost."""
    can_wait: bool = False
    """This is true if the task would still fit alone in the next round."""
    sinr_shortfall_db: float = 0.0
    """The SINR that the task lacks at its best power, if the bottleneck is interference."""


@dataclass(frozen=True, eq=False)
class Explainer:
    """An explainer words the rejections of one verified allocation."""

    problem: Problem
    options: Options
    routes: Routes
    alone: Alone
    """The limits of each task alone, with the SINR margin and the control delay applied."""
    allocation: Allocation
    report: Report
    interrupted: bool

    def rejections(self, obstacles: Mapping[int, Obstacle]) -> tuple[Rejection, ...]:
        """Return every rejection. `obstacles` must hold each rejected task that fits alone."""
        if len(self.allocation) == len(self.problem.tasks):
            return ()
        rejected = set(range(len(self.problem.tasks))).difference(self.allocation.task.tolist())
        rejected -= self.allocation.local.keys()
        found = [
            self._left_out(k, obstacles[k]) if k in obstacles else self._impossible(k)
            for k in sorted(rejected)
        ]
        if not self.options.choose_rrh:
            found = with_other_rrhs(found, self.problem, self.options, self.routes, self.report)
        return tuple(map(self._with_device, found))

    def _with_device(self, rejection: Rejection) -> Rejection:
        """Return the rejection with the reason why the task does not run on its UE either."""
        tasks, k = self.problem.tasks, rejection.task
        if not tasks.local_cpu_hz[k] or rejection.reason == "expired" or k in self.problem.promises:
            return rejection
        local_s = float(tasks.cycles[k] / tasks.local_cpu_hz[k])
        least_s = local_s * (1 + ADMISSION_MARGIN) + self.options.control_delay_s
        if least_s <= tasks.deadline_s[k]:
            detail = f"{rejection.detail[:-1]}; on its UE it would cost more than its value."
            return replace(rejection, reason="too_costly", detail=detail, min_deadline_s=None)
        rejection = replace(
            rejection, detail=f"{rejection.detail[:-1]}; its UE would take {_ms(local_s)}."
        )
        if rejection.reason in ("radio", "compute"):
            return replace(
                rejection, min_deadline_s=min(rejection.min_deadline_s or math.inf, least_s)
            )
        return rejection

    def _impossible(self, k: int) -> Rejection:
        network = self.problem.network
        tasks = self.problem.tasks
        delay_s = self.options.control_delay_s
        deadline_s, upload_s = float(tasks.deadline_s[k]), float(self.alone.upload_s[k])
        u = self.alone.uplink.assignment.rrh[k]
        rrh = network.rrh_ids[u]
        if deadline_s <= 0:
            when = f"passed {_ms(-deadline_s)} ago" if deadline_s else "is now"
            return Rejection(k, "expired", f"Its deadline {when}.")
        if self.alone.uplink.sinr[k] == 0:
            unheard = "No RRH hears" if self.options.choose_rrh else f"RRH {rrh} does not hear"
            detail = f"{unheard} its UE, so its {tasks.bits[k]:.6g} bits get no rate."
            return Rejection(k, "no_csi", detail)

        least_s = float(self.alone.min_deadline_s[k]) + delay_s
        min_deadline_s = least_s if math.isfinite(least_s) else None
        allowed = f"its deadline is {_ms(deadline_s)}"
        if delay_s:
            allowed += f", of which control takes {_ms(delay_s)}"
        if network.radio and not self.alone.rate_bps[k] and network.fronthaul_bps[u]:
            return Rejection(k, "radio", self._below_the_floor(k, network.radio))
        if upload_s + delay_s >= deadline_s:
            fronthaul_bps = network.fronthaul_bps[u]
            limit = f"at its full {tasks.max_power_w[k]:.3g} W"
            if self.alone.rate_bps[k] >= fronthaul_bps:
                limit = f"on the {fronthaul_bps / 1e6:.4g} Mbit/s fronthaul of RRH {rrh}"
            elif network.radio and self._is_capped(k, network.radio):
                limit = f"at the radio's highest rate of {self.alone.rate_bps[k] / 1e6:.4g} Mbit/s"
            takes = f"takes {_ms(upload_s)}" if math.isfinite(upload_s) else "never ends"
            detail = f"Even alone {limit} its upload {takes}, and {allowed}."
            return Rejection(k, "radio", detail, min_deadline_s)
        if min_deadline_s is None:
            detail = (
                f"It reaches no node that it may use with CPU for its {tasks.cycles[k]:g} cycles."
            )
            return Rejection(k, "compute", detail)
        n = self.routes.node[self.alone.latency_s[k].argmin()]
        node = network.node_ids[n]
        if network.max_task_hz[n] < network.cpu_hz[n]:
            node += f" with its max_task_hz of {_round(network.max_task_hz[n] / 1e6)} MHz"
        detail = f"Even alone, at best on {node}, it takes {_ms(least_s - delay_s)}, and {allowed}."
        return Rejection(k, "compute", detail, min_deadline_s)

    def _is_capped(self, k: int, radio: Radio) -> bool:
        uplink = self.alone.uplink
        snr = uplink.sinr[k] / self.options.sinr_margin
        return bool(
            uplink.assignment.subbands[k] == radio.subbands
            and snr >= (radio.mcs_sinr[-1] if radio.mcs else radio.max_sinr)
        )

    def _below_the_floor(self, k: int, radio: Radio) -> str:
        power_w, margin_db = self.problem.tasks.max_power_w[k], self.options.sinr_margin_db
        snr_db = 10 * np.log10(self.alone.uplink.sinr[k])
        where = " on its best sub-band" if radio.subbands > 1 else ""
        floor_db = radio.mcs[0][0] if radio.mcs else radio.min_sinr_db or 0
        return (
            f"Even alone at its full {power_w:.3g} W its SINR{where} is {snr_db:.1f} dB, "
            f"and the radio needs {floor_db + margin_db:.1f} dB."
        )

    def _left_out(self, k: int, obstacle: Obstacle) -> Rejection:
        rejection, foresight = self._crowded_out(k, obstacle), self.problem.foresight
        if not (obstacle.can_wait and foresight):
            return rejection
        later = f"it could still make it in the next round, in {_ms(foresight.next_round_s)}"
        return replace(rejection, reason="deferred", detail=f"{rejection.detail[:-1]}; {later}.")

    def _crowded_out(self, k: int, obstacle: Obstacle) -> Rejection:
        tasks, others = self.problem.tasks, len(self.allocation) + len(self.allocation.rescheduled)
        beside = f" beside the {others} accepted task{'' if others == 1 else 's'}" if others else ""
        if obstacle.displaced:
            detail = (
                f"Its {tasks.cycles[k]:.3g} cycles would fit{beside}, but are expected to keep "
                f"out later tasks with a weight of {obstacle.displaced:.3g}."
            )
            return Rejection(k, "too_costly", detail)
        if obstacle.too_costly:
            value = (self.options.task_value_w or 0) * tasks.weight[k]
            unit = "J" if self.options.counts_energy else "W"
            detail = f"Running it{beside} would add more than its value of {value:.3g} {unit}."
            return Rejection(k, "too_costly", detail)
        in_time = " within the time limit" if self.interrupted else ""
        alone_s = self.alone.min_deadline_s[k] + self.options.control_delay_s
        alone = f"Alone it would take {_ms(alone_s)} of its {_ms(tasks.deadline_s[k])}, but"
        if self.options.method == "dto" and not self._fits_the_split(k):
            share = f"{100 * self.options.ran_share:.3g}%"
            why = f"not with {share} of that for the upload, as dto's ran_share has it"
            return Rejection(k, "contention", f"{alone} {why}.")
        if bottleneck := obstacle.bottleneck:
            why = f"it found no room{in_time}{beside}: {self._state_of(bottleneck, obstacle, k)}"
        elif self.interrupted:
            why = "the time limit ended the search before it was placed"
        else:
            why = f"{self.options.method} found no grant for it{beside}, though one may exist"
        return Rejection(k, "contention", f"{alone} {why}.", bottleneck=bottleneck)

    def _fits_the_split(self, k: int) -> bool:
        """Return whether the task alone meets both parts of its deadline under `ran_share`."""
        if k in self.problem.promises:
            return True
        tasks, usable = self.problem.tasks, self.alone.usable[k]
        time_s, share = tasks.deadline_s[k] - self.options.control_delay_s, self.options.ran_share
        upload_s = np.maximum(self.alone.upload_s[k], tasks.bits[k] / self.routes.width_bps[usable])
        rest_s = self.alone.latency_s[k, usable] - upload_s
        return bool(((upload_s <= share * time_s) & (rest_s <= (1 - share) * time_s)).any())

    def _state_of(self, bottleneck: Bottleneck, obstacle: Obstacle, k: int) -> str:
        network, report = self.problem.network, self.report
        kind, i = bottleneck.kind, bottleneck.index
        name = network.resource_id(kind, i)
        if kind == "interference":
            short = f"{obstacle.sinr_shortfall_db:.2g} dB short"
            return f"at any power that they can bear, its SINR at RRH {name} is {short}"
        if kind == "node" and self.options.schedule:
            cycles = self.problem.tasks.cycles[k]
            return f"no node has time for its {cycles:.3g} cycles, and the nearest is {name}"
        loads, capacities, unit = {
            "node": (report.node_load_hz, network.cpu_hz, "MHz"),
            "link": (report.link_load_bps, network.link_capacity_bps, "Mbit/s"),
            "fronthaul": (report.fronthaul_load_bps, network.fronthaul_bps, "Mbit/s"),
        }[kind]
        load, capacity = float(loads[i]), float(capacities[i])
        spare = capacity - load if load < _FULL_SHARE * capacity else 0.0
        state = f"{kind} {name} has {_round(spare / 1e6)} {unit} to spare"
        needed = self._min_use(bottleneck, k)
        return (
            f"{state}, and it needs over {_round(needed / 1e6)} {unit}" if needed > spare else state
        )

    def _min_use(self, bottleneck: Bottleneck, k: int) -> float:
        tasks = self.problem.tasks
        time_s = tasks.deadline_s[k] - self.options.control_delay_s
        if bottleneck.kind != "node":
            return float(tasks.bits[k] / time_s)
        return float(tasks.cycles[k] / (time_s - self._nearest_s[bottleneck.index]))

    @cached_property
    def _nearest_s(self) -> Floats:
        return self.routes.least_propagation_s(len(self.problem.network.cpu_hz))


def _ms(seconds: float) -> str:
    return f"{_round(1e3 * seconds)} ms"


def _round(value: float) -> str:
    """Format a value to four digits, with no exponent unless it is huge or tiny."""
    return f"{float(f'{value:.4g}'):.10g}"
