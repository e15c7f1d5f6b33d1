"""The workload of `bbu simulate`, from the demo, a file or a scenario, and its network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bbu_controller.cli.terminal import note
from bbu_controller.errors import InvalidInputError
from bbu_controller.files.disk import STANDARD_STREAM, naming, read_bytes
from bbu_controller.scenarios.building import build
from bbu_controller.scenarios.inputs import Files, read_inputs
from bbu_controller.scenarios.readers.arrivals import has_arrival_times
from bbu_controller.scenarios.readers.name_map import NameMap
from bbu_controller.schemas import Network, Scenario, read
from bbu_controller.simulation.district import ROUNDS, demo_trace
from bbu_controller.simulation.periodic import periodic_trace
from bbu_controller.simulation.reading import read_workload
from bbu_controller.simulation.trace import Trace, at_load, with_round_ms, with_transport

_OF_TRANSPORT = {"cpu_hz", "energy_coefficient", "link_bps", "link_delay_ms"}
"""The parameters of a preset that supply what a topology lacks."""


@dataclass(frozen=True)
class Workload:
    """The flags of `bbu simulate` that describe its workload."""

    trace: Path | None
    files: Files
    preset: str | None
    scenario: Path | None
    parameters: Mapping[str, object]
    """The parameters of the preset, from `--set`."""
    size_columns: Mapping[str, str]
    seed: int

    def traces(
        self, loads: Sequence[float], rounds: int | None, round_ms: float | None
    ) -> dict[float, Trace]:
        """Return the trace for each load."""
        if self.files.tasks and self.trace:
            raise InvalidInputError("Give TRACE or a file of --tasks, but not both.")
        if self.files.tasks and self._tasks_have_arrivals(self.files.tasks):
            timed = replace(self, trace=self.files.tasks, files=replace(self.files, tasks=None))
            return timed.traces(loads, rounds, round_ms)
        if self.size_columns and not self.trace:
            raise InvalidInputError("--cycles-from and --bits-from need a table of arrivals.")

        names = self.files.name_map(has_trace=self.trace is not None)
        scenario, transport = self._network(names)
        if self.trace:
            sizes, encoding = self.size_columns, self.files.encoding
            given = read_workload(
                self.trace, scenario, transport, sizes, names, self.seed, encoding, note
            )
            return {x: at_load(with_round_ms(given, round_ms), x, rounds) for x in loads}
        names.check_all_used()
        if scenario:
            note("With no arrival times, each UE sends its task once per deadline at load 1.")
            traces = {x: periodic_trace(scenario, x, self.seed, rounds or ROUNDS) for x in loads}
        else:
            traces = {x: demo_trace(x, self.seed, rounds or ROUNDS) for x in loads}
        return {x: with_round_ms(with_transport(traces[x], transport), round_ms) for x in traces}

    def _tasks_have_arrivals(self, path: Path) -> bool:
        if path == STANDARD_STREAM:  # It can be read only once.
            return False
        names = self.files.name_map(has_trace=True).of("tasks")
        with naming(path):
            return has_arrival_times(read_bytes(path), names, self.files.encoding)

    def _network(self, names: NameMap) -> tuple[Scenario | None, Network | None]:
        """Return the scenario, if any, and the network whose nodes and links replace its own."""
        files, parameters = self.files, self.parameters
        is_whole = self.preset or files.paths.keys() - {"topology"} or "tasks" in parameters
        if is_whole and self.scenario:
            raise InvalidInputError(
                "Give --scenario, or --preset and your own files, but not both. "
                "Only --topology goes with either."
            )
        if is_whole:
            inputs = read_inputs(files, note, names)
            return build(inputs, self.preset or "paper", parameters, self.seed, note), None
        if unused := parameters.keys() - (_OF_TRANSPORT if files.topology else set()):
            raise InvalidInputError(
                f"--set {min(unused)} changes a preset. Name one with --preset."
            )
        scenario = transport = None
        if self.scenario:
            scenario = read(self.scenario, Scenario, encoding=files.encoding, note=note)
        if files.topology:
            inputs = read_inputs(files, note, names)
            transport = build(inputs, "paper", parameters, self.seed, note).network
        return scenario, transport
