"""RRHs and nodes that report progress, and keep their own count of what a pool should learn."""

from collections import Counter
from dataclasses import dataclass

RATIOS = {"video": 1.3, "speech": 0.8}
"""Each kind of task takes about this many cycles per declared one."""
LEAD_MS = 10
"""Most tasks end in the first round that is this near their deadline."""
OUTAGE_SHARE = 0.3
"""This share of an RRH's reports shows no new bits, which keeps its SINR margin moving."""


@dataclass
class Job:
    task: dict
    due_ms: float
    fate: str
    """It is `punctual`, `late` or `dropped`."""
    grant: dict
    sent_bits: float = 0.0
    reported_bits: float = 0.0


class Reporter:
    """Uploads go at their granted rates, which a `Timeline` checks. Their ends are drawn by lot."""

    def __init__(self, chance, timeline):
        self.chance, self.timeline = chance, timeline
        self.jobs, self.now_ms = {}, 0
        self.states, self.measured = {}, Counter()
        """The state in which each accepted task ended, and the ends with cycles, per kind."""

    def tell_decision(self, decision):
        """Take in a decision that the timeline knows already."""
        for grant in decision["accepted"]:
            task = self.timeline.tasks[name := grant["task"]]
            due_ms = self.timeline.first_seen_ms[name] + task["deadline_ms"]
            (fate,) = self.chance.choices(["punctual", "late", "dropped"], [18, 1, 1])
            self.jobs[name] = Job(task, due_ms, fate, grant)
        for grant in decision["updated"]:
            self.jobs[grant["task"]].grant = grant
        for name in decision["broken"]:
            del self.jobs[name]
            self.states[name] = "rejected"

    def reports(self, now_ms):
        """Return the entries that are due, under the route of the RRH or node that sends them."""
        entries, seconds, self.now_ms = {}, (now_ms - self.now_ms) / 1e3, now_ms
        for name, job in list(self.jobs.items()):
            job.sent_bits = min(job.sent_bits + job.grant["rate_bps"] * seconds, job.task["bits"])
            if now_ms >= job.due_ms - (0 if job.fate == "late" else LEAD_MS):
                route, entry = f"/nodes/{job.grant['node']}", self._end(self.jobs.pop(name))
            elif job.reported_bits < job.task["bits"]:
                is_in_outage = self.chance.random() < OUTAGE_SHARE
                job.reported_bits = job.reported_bits if is_in_outage else job.sent_bits
                route, entry = f"/rrhs/{job.grant['rrh']}", {"sent_bits": job.reported_bits}
            else:
                continue
            entries.setdefault(route, []).append({"task": name} | entry)
        return entries

    def check(self, record):
        """Fail unless the pool has counted each promise and each task's cycles exactly once."""
        ends = Counter(self.states.values())
        assert min(ends["done"], ends["missed"], *map(self.measured.get, RATIOS)) > 5
        assert record["kept"] == ends["done"]
        assert record["missed"] == ends["missed"] + ends["rejected"]
        assert {kind["kind"]: kind["tasks"] for kind in record["kinds"]} == self.measured

    def _end(self, job):
        task, entry, is_met = job.task, {"missed": True}, False
        if job.fate != "dropped" and job.sent_bits == task["bits"]:
            ratio = RATIOS[task["kind"]] * self.chance.lognormvariate(0, 0.1)
            entry = {"ended_ms": self.now_ms, "done_cycles": ratio * task["cycles"]}
            is_met = self.now_ms + job.grant["latency_ms"]["propagation"] / 2 <= job.due_ms + 1e-3
            self.measured[task["kind"]] += 1
        self.states[task["id"]] = "done" if is_met else "missed"
        self.timeline.tell_stop(self.now_ms, task["id"], given_up=not is_met)
        return entry
