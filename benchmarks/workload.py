"""A trace becomes the reports that a RAN sends to a pool, round by round."""

import math
from collections import defaultdict
from pathlib import Path

from bbu_controller.schemas.channel import encode_iq
from bbu_controller.simulation import demo_trace, read_trace
from bbu_controller.simulation.trace import first_round

NR = {"receiver": "mmse", "mcs_table": "nr-64qam"}


class Workload:
    """A workload is a trace by rounds. Its tasks must name their RRHs, and its CSI be vectors."""

    def __init__(self, trace):
        self.round_ms, self.tasks = trace.round_ms, len(trace.tasks)
        self._network = trace.network.model_dump()
        self.arrivals = defaultdict(list)
        for task in trace.tasks:
            self.arrivals[first_round(task, trace.round_ms)].append(
                task.model_dump(exclude={"kind"})
            )
        self.rounds = max(self.arrivals)
        self._channels = defaultdict(list)
        for channel in trace.csi:
            either_sign = encode_iq(channel.vector()), encode_iq(-channel.vector())
            self._channels[channel.ue].append((channel.rrh, either_sign))

    @staticmethod
    def add_argument(parser):
        parser.add_argument("trace", nargs="?", type=Path, help="the demo's workload by default")

    @classmethod
    def read(cls, file):
        return cls(read_trace(file) if file else demo_trace())

    def network(self, radio=None):
        return self._network | {"radio": radio} if radio else self._network

    def csi(self, ues, number):
        """Signs alternate, so that no report repeats the last and yet the gains are the trace's."""
        return [
            {"rrh": rrh, "ue": ue, "iq_base64": either_sign[number % 2]}
            for ue in sorted(ues)
            for rrh, either_sign in self._channels[ue]
        ]


class ActiveUes:
    """The active UEs have a task that waits or uploads. RRHs report their channels each round."""

    def __init__(self):
        self._until_ms = {}

    def at(self, now_ms, new_tasks):
        """Return the UEs that are active in a round with these new tasks."""
        self._until_ms = {
            task: (ue, ms) for task, (ue, ms) in self._until_ms.items() if ms > now_ms
        }
        self._until_ms |= {task["id"]: (task["ue"], math.inf) for task in new_tasks}
        return {ue for ue, _ in self._until_ms.values()}

    def follow(self, decision):
        for grant in (*decision["accepted"], *decision["updated"]):
            ends_ms = decision["effective_ms"] + grant["latency_ms"]["tx"]
            self._until_ms[grant["task"]] = grant["ue"], ends_ms
        for task in lost(decision):
            self._until_ms.pop(task, None)


def lost(decision):
    """Return the tasks that a decision rejects or breaks."""
    return {*(rejection["task"] for rejection in decision["rejected"]), *decision["broken"]}
