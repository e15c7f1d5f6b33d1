"""Replay what a pool was told and what it decided, from first principles.

This sees only JSON and shares no code with the product. It moves bits at the rate that the
channels, links and powers of each instant allow, runs each node as it was told to, and fails if a
limit or a deadline is missed.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean

import numpy as np

ROOM = 1 + 1e-7
TIME_TOLERANCE_MS = 1e-3  # A few steps of a float that holds a Unix time in milliseconds.
CLOCK_MS = 1e-5  # A job has finished if this much more of its step would finish it.


@dataclass
class Job:
    task: dict
    due_ms: float
    bits: float
    grant: dict
    uploaded_ms: float = math.inf
    stopped_ms: float = math.inf
    """The time when the job was completed, cancelled or broken."""
    given_up: bool = False
    orders: list = field(default_factory=list)
    """The node's orders, each a share in Hz or steps, with the time from which it holds."""


class Timeline:
    """A timeline takes calls in the order of events, and then a `check`."""

    def __init__(self, network, margin_db, start_ms):
        self.start_ms, self.margin = start_ms, 10 ** (margin_db / 10)
        self.events, self.tasks, self.jobs, self.channels = [], {}, {}, {}
        self.network, self.capacities = network, [(0, network)]
        self.now_ms, self.disturbed, self.stops = 0, False, {}
        self.first_seen_ms, self.at_risk = {}, defaultdict(list)
        self.local_runs = {}

    def tell_tasks(self, tasks):
        self.tasks |= {task["id"]: task for task in tasks}

    def tell_channels(self, time_ms, rrh, csi):
        heard = {
            (rrh, c["ue"]): np.reshape(c["re"] + 1j * np.array(c["im"]), (c.get("vectors", 1), -1))
            for c in csi
        }
        self._at(time_ms, self._hear, heard)

    def tell_network(self, time_ms, network):
        self._at(time_ms, self._rebuild, network)

    def tell_stop(self, time_ms, task, given_up):
        self._at(time_ms, self._stop, task, given_up)

    def tell_risks(self, time_ms, tasks):
        """Note all the tasks that are at risk now, which an overloaded node pauses."""
        for task in {*tasks, *self.at_risk}:
            spans = self.at_risk[task]
            is_open = bool(spans) and spans[-1][1] == math.inf
            if task in tasks and not is_open:
                spans.append([time_ms - self.start_ms, math.inf])
            elif task not in tasks and is_open:
                spans[-1][1] = time_ms - self.start_ms

    def tell_decision(self, decision):
        for entry in (
            decision["accepted"] + decision.get("local", []) + decision.get("deferred", [])
        ):
            self.first_seen_ms.setdefault(entry["task"], decision["now_ms"])
        self.tell_risks(decision["effective_ms"], [])
        self._at(decision["effective_ms"], self._obey, decision)

    def check(self):
        for time_ms, _, happen, arguments in sorted(self.events):
            self._upload_until(time_ms)
            happen(*arguments)
        self._upload_until(math.inf)
        kept = [job for job in self.jobs.values() if not job.given_up]
        for node in self.network["nodes"]:
            self._run_node(node["id"], [job for job in kept if job.grant["node"] == node["id"]])
        self._run_processors()

    def _at(self, time_ms, happen, *arguments):
        self.events.append((time_ms - self.start_ms, len(self.events), happen, arguments))

    def _hear(self, heard):
        sending = {job.task["ue"] for job in self._uploading()}
        self.disturbed |= any(ue in sending for _, ue in heard)
        self.channels |= heard

    def _rebuild(self, network):
        self.disturbed |= any(
            network.get(p) != self.network.get(p) for p in ("links", "rrhs", "radio")
        )
        self.network = network
        self.capacities.append((self.now_ms, network))

    def _stop(self, task, given_up):
        self.stops[task] = given_up
        if run := self.local_runs.get(task):
            run[1] = min(run[1], self.now_ms)
        if job := self.jobs.get(task):
            job.stopped_ms, job.given_up = min(job.stopped_ms, self.now_ms), given_up

    def _obey(self, decision):
        for grant in decision["accepted"]:
            task = self.tasks[grant["task"]]
            assert task["id"] not in self.jobs, f"{task['id']} was accepted twice"
            self.jobs[task["id"]] = Job(task, self._due_ms(task), task["bits"], grant)
            if task["id"] in self.stops:  # While the decision was on its way.
                self._stop(task["id"], self.stops[task["id"]])
        for run in decision.get("local", []):
            task = self.tasks[run["task"]]
            end_ms = self.now_ms + 1e3 * task["cycles"] / run["cpu_hz"]
            assert run["cpu_hz"] <= task["local"]["cpu_hz"] * ROOM
            assert end_ms <= self._due_ms(task) + TIME_TOLERANCE_MS, f"{run} is late"
            if task["id"] not in self.stops:
                self.local_runs[task["id"]] = [self.now_ms, end_ms]
        for grant in decision["updated"]:
            job = self.jobs[grant["task"]]
            assert grant["path"] == job.grant["path"]
            job.grant = grant
        for entry in decision["accepted"] + decision["updated"] + decision.get("rescheduled", []):
            job = self.jobs[entry["task"]]
            assert entry["node"] == job.grant["node"]
            steps = [
                (self.now_ms + step["from_ms"], self.now_ms + step["to_ms"], step["cpu_hz"])
                for step in entry.get("cpu_schedule", [])
            ]
            job.orders.append((self.now_ms, steps if "cpu_schedule" in entry else entry["cpu_hz"]))
        for task in decision["broken"]:
            self._stop(task, given_up=True)
        self.disturbed = False

    def _due_ms(self, task):
        since_ms = task.get("created_ms", self.first_seen_ms[task["id"]]) - self.start_ms
        return since_ms + task["deadline_ms"]

    def _run_processors(self):
        runs = sorted((self.tasks[task]["ue"], *span) for task, span in self.local_runs.items())
        for (ue, _, end_ms), (next_ue, start_ms, _) in pairwise(runs):
            assert ue != next_ue or end_ms <= start_ms + TIME_TOLERANCE_MS, (
                f"{ue} runs two tasks at once"
            )

    def _uploading(self):
        return [j for j in self.jobs.values() if j.uploaded_ms == j.stopped_ms == math.inf]

    def _upload_until(self, time_ms):
        while self.now_ms < time_ms and (jobs := self._uploading()):
            shares = self._shares(jobs, margin=1)
            rates = [j.grant["rate_bps"] * min(1, s) for j, s in zip(jobs, shares, strict=True)]
            needs = [1e3 * j.bits / r if r else math.inf for j, r in zip(jobs, rates, strict=True)]
            step_ms = min(time_ms - self.now_ms, *needs)
            assert step_ms < math.inf, f"one of {jobs} never ends"
            if step_ms > TIME_TOLERANCE_MS:
                self._check_uploads(jobs)
            self.now_ms = min(self.now_ms + step_ms, time_ms)
            for job, rate, need_ms in zip(jobs, rates, needs, strict=True):
                job.bits -= rate * step_ms / 1e3
                if need_ms <= step_ms + 1e-9:
                    job.uploaded_ms = self.now_ms
        self.now_ms = time_ms

    def _check_uploads(self, jobs):
        assert len({job.task["ue"] for job in jobs}) == len(jobs), "a UE sends two tasks"
        assert all(job.grant["power_w"] <= job.task["max_power_w"] * ROOM for job in jobs)
        if not self.disturbed:  # Otherwise the world has changed, and no round has answered yet.
            shares = self._shares(jobs, self.margin)
            assert min(shares) * ROOM >= 1, f"at {self.now_ms} ms, uploads get {shares}"

    def _shares(self, jobs, margin):
        """Return the share of its rate that the radio, fronthaul and links give each job."""
        network = self.network
        capacity = {rrh["id"]: rrh["fronthaul_bps"] for rrh in network["rrhs"]}
        capacity |= {frozenset((e["a"], e["b"])): e["capacity_bps"] for e in network["links"]}
        used = [[j.grant["rrh"], *map(frozenset, pairwise(j.grant["path"]))] for j in jobs]
        load = Counter()
        for job, carriers in zip(jobs, used, strict=True):
            load.update(dict.fromkeys(carriers, job.grant["rate_bps"]))
        shares = []
        for job, carriers in zip(jobs, used, strict=True):
            on_air = self._carried_bps(job, self._sinr(job, jobs) / margin) / job.grant["rate_bps"]
            shares.append(min(on_air, *(capacity[c] / load[c] for c in carriers)))
        return shares

    def _subbands(self, job):
        """Return the sub-bands of a job's grant, and the number of those in the whole band."""
        count = self.network.get("radio", {}).get("subbands", 1)
        first = job.grant.get("first_subband", 0)
        used = range(first, first + job.grant.get("subbands", count))
        assert 0 <= used.start < used.stop <= count, f"{job.grant} is outside the band"
        return used, count

    def _sinr(self, job, jobs):
        used, _ = self._subbands(job)
        return math.expm1(fmean(math.log1p(self._sinr_on(k, job, jobs)) for k in used))

    def _sinr_on(self, subband, job, jobs):
        network, rrh, (_, count) = self.network, job.grant["rrh"], self._subbands(job)

        def received(sender):
            """Return a sender's channel on this sub-band, times the root of its power there."""
            vectors, (used, _) = self.channels[rrh, sender.task["ue"]], self._subbands(sender)
            power_w = sender.grant["power_w"] / len(used) if subband in used else 0
            return math.sqrt(power_w) * vectors[(2 * subband + 1) * len(vectors) // (2 * count)]

        noise_w = 10 ** (network["noise_psd_dbm_per_hz"] / 10 - 3) * network["bandwidth_hz"]
        own = received(job)
        covariance = noise_w / count * np.eye(len(own), dtype=complex)
        for other in jobs:
            if other is not job and (rrh, other.task["ue"]) in self.channels:
                theirs = received(other)
                covariance += np.outer(theirs, theirs.conj())
        is_mmse = network.get("radio", {}).get("receiver") == "mmse"
        combiner = np.linalg.solve(covariance, own) if is_mmse else own
        signal_w = abs(np.vdot(combiner, own)) ** 2
        return signal_w / np.vdot(combiner, covariance @ combiner).real

    def _carried_bps(self, job, sinr):
        """A grant that names an MCS, or meets an MCS table, gets all of its rate or nothing."""
        radio, granted = self.network.get("radio", {}), job.grant
        used, count = self._subbands(job)
        band_hz = self.network["bandwidth_hz"] * radio.get("efficiency", 1) * len(used) / count

        def linear(db):
            return 10 ** (db / 10)

        if "mcs" in radio:
            listed = [radio["mcs"][granted["mcs"]]] if "mcs" in granted else radio["mcs"]
            reached = [e["bits_per_hz"] for e in listed if sinr * ROOM >= linear(e["sinr_db"])]
            bps = band_hz * max(reached, default=0)
        elif sinr * ROOM < linear(radio.get("min_sinr_db", -math.inf)):
            bps = 0
        else:
            useful = min(sinr, linear(radio.get("max_sinr_db", math.inf)))
            bps = band_hz * math.log1p(useful / linear(radio.get("gap_db", 0))) / math.log(2)
        is_fixed = "mcs" in radio or "mcs" in granted
        return 0 if is_fixed and bps * ROOM < granted["rate_bps"] else bps

    def _one_way_ms(self, job):
        delays = {frozenset((e["a"], e["b"])): e["delay_ms"] for e in self.network["links"]}
        return sum(delays[frozenset(hop)] for hop in pairwise(job.grant["path"]))

    def _steps(self, job):
        """List a job's orders to its node, each from the data's arrival to the next order."""
        arrives_ms, steps = job.uploaded_ms + self._one_way_ms(job), []
        for (since_ms, order), (until_ms, _) in pairwise([*job.orders, (math.inf, None)]):
            from_ms, to_ms = max(since_ms, arrives_ms), min(until_ms, job.stopped_ms)
            if not isinstance(order, list):
                order = [(from_ms, from_ms + 1e3 * job.task["cycles"] / order, order)]
            steps += [(max(a, from_ms), min(b, to_ms), hz) for a, b, hz in order]
        return [(a, b, hz) for a, b, hz in steps if a < b]

    def _run_node(self, name, jobs):
        """Go from each change of the load to the next, and count the cycles that each job gets."""
        by_id = {job.task["id"]: job for job in jobs}
        steps = [(task, *step) for task, job in by_id.items() for step in self._steps(job)]
        times = {ms for _, a, b, _ in steps for ms in (a, b)} | {ms for ms, _ in self.capacities}
        times |= {ms for task in by_id for span in self.at_risk[task] for ms in span}
        cycles, ended_ms = Counter(), {}
        for from_ms, to_ms in pairwise(sorted(times - {math.inf})):
            speeds = {task: hz for task, a, b, hz in steps if a <= from_ms < b}
            if to_ms - from_ms > TIME_TOLERANCE_MS:
                speeds = self._served(name, speeds, from_ms)
            for task, hz in speeds.items():
                needed = by_id[task].task["cycles"] / ROOM - cycles[task]
                cycles[task] += hz * (to_ms - from_ms) / 1e3
                if cycles[task] + hz * CLOCK_MS / 1e3 >= by_id[task].task["cycles"] / ROOM:
                    ended_ms.setdefault(task, from_ms + 1e3 * needed / hz)
        for task, job in by_id.items():
            end_ms = min(ended_ms.get(task, math.inf) + self._one_way_ms(job), job.stopped_ms)
            assert end_ms <= job.due_ms + TIME_TOLERANCE_MS, (
                f"{job} is late, with {cycles[task]} cycles"
            )

    def _served(self, name, speeds, time_ms):
        network = [network for since_ms, network in self.capacities if since_ms <= time_ms][-1]
        (node,) = (node for node in network["nodes"] if node["id"] == name)

        def fit():
            fastest_hz = max(speeds.values(), default=0)
            is_slow_enough = fastest_hz <= node.get("max_task_hz", math.inf) * ROOM
            return is_slow_enough and sum(speeds.values()) <= node["cpu_hz"] * ROOM

        if not fit():
            speeds = {
                task: hz
                for task, hz in speeds.items()
                if not any(a <= time_ms < b for a, b in self.at_risk[task])
            }
        assert fit(), f"{node} is overbooked at {time_ms} ms: {speeds}"
        return speeds
