"""Everything that one decision depends on."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

from pydantic import ConfigDict, Field

from bbu_controller.errors import quoted
from bbu_controller.schemas import over_time
from bbu_controller.schemas.base import Consistent, Flaw, dangling, duplicates, optional, within
from bbu_controller.schemas.channel import Channel, Decoded, channel_flaws
from bbu_controller.schemas.limits import MAX_CHANNELS, MAX_NODES, MAX_RUNNING, MAX_TASKS
from bbu_controller.schemas.network import Network
from bbu_controller.schemas.options import Options
from bbu_controller.schemas.over_time import ExecutingTask, Foresight, HeldCpu, Slack
from bbu_controller.schemas.task import EXAMPLE_TASK, Task, TimeMs, task_flaws
from bbu_controller.schemas.vectors import max_tasks_on, parts_of_band

EXAMPLE: dict[str, Any] = {
    "network": {
        "bbu_node": "bbu",
        "bandwidth_hz": 2e7,
        "noise_psd_dbm_per_hz": -150,
        "rrhs": [{"id": "rrh-1", "antennas": 2, "fronthaul_bps": 6e8}],
        "nodes": [
            {"id": "bbu", "cpu_hz": 1e9, "energy_coefficient": 1e-28},
            {"id": "edge", "cpu_hz": 4e9, "energy_coefficient": 1e-28},
        ],
        "links": [{"a": "bbu", "b": "edge", "capacity_bps": 4e8, "delay_ms": 10}],
    },
    "csi": [{"rrh": "rrh-1", "ue": "ue-1", "re": [1e-4, -2e-5], "im": [3e-5, 8e-5]}],
    "tasks": [EXAMPLE_TASK],
}


class Scenario(Consistent):
    """A network, its channels and the tasks to decide on."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    network: Network = Field(description="The RRHs, the nodes, the links and the radio.")
    csi: list[Channel] = Field(
        max_length=MAX_CHANNELS, fail_fast=True, description="At most one per RRH and UE."
    )
    tasks: list[Task] = Field(max_length=MAX_TASKS, description="At most one per UE.")
    options: Options = Field(description="The method and its goal.", default_factory=Options)
    now_ms: TimeMs | None = optional("The time of the decision, for tasks with `created_ms`.")
    executing: list[ExecutingTask] | None = optional(
        "With `schedule`: tasks that are past their upload. They go before every new task.",
        max_length=MAX_RUNNING,
    )
    foresight: Foresight | None = optional("With `schedule`: what is known of later rounds.")
    held: list[HeldCpu] | None = optional(
        "CPU that earlier tasks hold. It changes no grant, only the reasons for rejections.",
        max_length=MAX_NODES,
    )
    slack: list[Slack] | None = optional(
        "At most one per task. A pool fills it in from what it has learned for its `reliability`.",
        max_length=MAX_RUNNING + MAX_TASKS,
    )

    @cached_property
    def guesses(self) -> list[str]:
        """The guesses that `parse` made to read it. This is no field, so `==` ignores it."""
        return []

    @property
    def decoded(self) -> Decoded | None:
        """The channels as validation has decoded them, unless `csi` has changed since."""
        kept: Decoded | None = vars(self).get("_decoded")
        return kept if kept and kept.channels == self.csi else None

    def _keep_decoded(self, decoded: Decoded) -> None:
        vars(self)["_decoded"] = decoded

    def _flaws(self) -> Iterator[Flaw]:
        yield from within(("tasks",), self._task_flaws())
        yield from within(("tasks",), self._running_flaws())
        yield from within(("csi",), channel_flaws(self.csi, self.network, self._keep_decoded))
        yield from self._size_flaws()
        if self.executing:
            flaws = over_time.executing_flaws(self.executing, self.tasks, self.network)
            yield from within(("executing",), flaws)
        if self.foresight:
            flaws = over_time.foresight_flaws(self.foresight, self.tasks, self.network)
            yield from within(("foresight",), flaws)
        yield from within(("options",), self.options.flaws())
        if self.slack:
            named = [t.id for t in self.tasks] + [t.task for t in self.executing or ()]
            yield from within(("slack",), over_time.slack_flaws(self.slack, named))
        if self.held:
            yield from within(("held",), over_time.held_flaws(self.held, self.network))

    def _task_flaws(self) -> Iterator[Flaw]:
        yield from task_flaws(self.tasks, self.network)
        rrhs = dict.fromkeys(rrh.id for rrh in self.network.rrhs)
        for i, task in enumerate(self.tasks):
            if task.rrh is not None and task.rrh not in rrhs:
                yield (i, "rrh"), dangling(task.rrh, "an RRH", rrhs)
        for i, first in duplicates([task.ue for task in self.tasks]):
            ue, other = quoted(self.tasks[i].ue), quoted(self.tasks[first].id)
            yield (i, "ue"), f"Expected one task per UE, but {ue} also sends {other}."

    def _size_flaws(self) -> Iterator[Flaw]:
        if (subbands := self.network.subbands) == 1:
            return
        parts = parts_of_band({1, *(channel.vectors or 1 for channel in self.csi)}, subbands)
        if len(self.tasks) > (limit := max_tasks_on(self.network, parts)):
            each = f"{parts} vectors at each RRH"
            yield ("tasks",), f"Expected at most {limit} tasks with {each}, not {len(self.tasks)}."

    def _running_flaws(self) -> Iterator[Flaw]:
        for i, task in enumerate(self.tasks):
            if (running := task.running) and not self.network.holds(
                running.first_subband, running.subbands
            ):
                expected = f"Expected sub-bands within the radio's {self.network.subbands}."
                yield (i, "running", "subbands"), expected
        paths = {i: task.running.path for i, task in enumerate(self.tasks) if task.running}
        links = {frozenset((link.a, link.b)) for link in self.network.links} if paths else set()
        for i, path in paths.items():
            simple = path[:1] == [self.network.bbu_node] and len(set(path)) == len(path)
            if not (simple and links.issuperset(map(frozenset, pairwise(path)))):
                yield (i, "running", "path"), "Expected a simple path over links from the BBU."
