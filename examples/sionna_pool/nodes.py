"""The true state of a task, and the nodes that run it. Times are on the pool's clock."""

import math
from dataclasses import dataclass, field
from itertools import pairwise


@dataclass
class Task:
    request: dict  # All that the pool is told.
    true_cycles: float
    channel: tuple
    channel_from_ms: float
    grant: dict | None = None
    delay_ms: float = 0.0  # One way, from the BBU to its node.
    steps: list = field(default_factory=list)
    mcs_limit: int = 28
    sent_bits: float = 0.0
    arrives_ms: float = math.inf
    done_cycles: float = 0.0
    behind_cycles: float = 0.0
    ended_ms: float | None = None

    @property
    def uploading(self):
        return self.arrives_ms == math.inf

    @property
    def due_ms(self):
        """When its last cycle must end, for the result to be back in time."""
        return self.request["created_ms"] + self.request["deadline_ms"] - self.delay_ms

    def progress(self, final=False):
        report = {
            "task": self.request["id"],
            "sent_bits": self.sent_bits,
            "done_cycles": self.done_cycles,
        }
        if final:
            report |= {"missed": True} if self.ended_ms is None else {"ended_ms": self.ended_ms}
        return report


def run_node(node, tasks, from_ms, to_ms):
    """Run a node's tasks for a while, and return the joules that it takes."""
    tasks = sorted(tasks, key=lambda task: task.due_ms)
    events = {from_ms, to_ms}
    for task in tasks:
        events.update([task.arrives_ms, task.due_ms], *(step[:2] for step in task.steps))
    times = sorted(ms for ms in events if from_ms <= ms <= to_ms)
    return sum(_run_interval(node, tasks, start, end) for start, end in pairwise(times))


def _run_interval(node, tasks, start_ms, end_ms):
    """Follow the steps. What is spare goes to tasks behind or out of steps, in the given order."""
    seconds, ready, joules = (end_ms - start_ms) / 1e3, [], 0.0
    for task in tasks:
        step_hz = sum(hz for a, b, hz in task.steps if a <= start_ms < b)
        if task.ended_ms is None and task.arrives_ms <= start_ms < task.due_ms:
            ready.append((task, step_hz))
        else:
            task.behind_cycles += step_hz * seconds

    free_hz = node["cpu_hz"]
    spare_hz = max(0.0, free_hz - sum(hz for _, hz in ready))
    for task, step_hz in ready:
        out_of_steps = all(b <= start_ms for _, b, _ in task.steps)
        extra_hz = spare_hz if out_of_steps else min(spare_hz, task.behind_cycles / seconds)
        hz = min(step_hz + extra_hz, free_hz)  # Steps never get more than the node has.
        spare_hz, free_hz = spare_hz - extra_hz, free_hz - hz
        task.behind_cycles = max(0.0, task.behind_cycles + (step_hz - hz) * seconds)

        left = task.true_cycles - task.done_cycles
        cycles = min(left, hz * seconds)
        task.done_cycles += cycles
        joules += node["energy_coefficient"] * hz**2 * cycles
        if cycles == left:
            task.ended_ms = min(end_ms, start_ms + 1e3 * cycles / hz)
    return joules
