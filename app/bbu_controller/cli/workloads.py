"""The workload of `bbu simulate`, from the demo, a file or a scenario, and its network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bbu_controller.cli.own_files import read_and_show
from bbu_controller.cli.terminal import note
from bbu_controller.errors import InvalidInputError
from bbu_controller.scenarios.building import build
from bbu_controller.scenarios.inputs import Files, Inputs
from bbu_controller.scenarios.readers.tasks.arrivals import LogFlags
from bbu_controller.schemas import Network, Scenario, read
from bbu_controller.simulation.district import ROUNDS, demo_trace
from bbu_controller.simulation.periodic import periodic_trace
from bbu_controller.simulation.reading import to_trace, with_users_at_sites
from bbu_controller.simulation.trace import Trace, at_load, with_round_ms, with_transport

_OF_TRANSPORT = {"cpu_hz", "energy_coefficient", "link_bps", "link_delay_ms"}
"""The parameters of a preset that supply what a topology lacks."""


@dataclass(frozen=True)
class Workload:
    """The flags of `bbu simulate` that describe its workload."""

    files: Files
    preset: str | None
    scenario: Path | None
    parameters: Mapping[str, object]
    """The parameters of the preset, from `--set`."""
    seed: int

    def traces(
        self, loads: Sequence[float], rounds: int | None, round_ms: float | None
    ) -> dict[float, Trace]:
        """Return the trace for each load."""
        if self.files.tasks and self.files.trace:
            raise InvalidInputError("Give TRACE or a file of --tasks, but not both.")
        files = self.files.as_trace()
        if files.log != LogFlags() and not files.trace:
            raise InvalidInputError(
                "--cycles-from, --bits-from and --spread-ms need a table of arrivals."
            )
        is_whole = self._check_network_flags(files)
        inputs = read_and_show(files)
        scenario, transport = self._network(inputs, is_whole)
        if files.trace:
            given = to_trace(inputs, scenario, transport, self.seed, note)
            return {x: at_load(with_round_ms(given, round_ms), x, rounds) for x in loads}
        if scenario:
            note("With no arrival times, each UE sends its task once per deadline at load 1.")
            traces = {x: periodic_trace(scenario, x, self.seed, rounds or ROUNDS) for x in loads}
        else:
            traces = {x: demo_trace(x, self.seed, rounds or ROUNDS) for x in loads}
        return {x: with_round_ms(with_transport(traces[x], transport), round_ms) for x in traces}

    def _check_network_flags(self, files: Files) -> bool:
        """Refuse flags that do not go together. Return whether they describe a whole scenario."""
        own, parameters = files.paths.keys() - {"topology", "trace"}, self.parameters
        is_whole = bool(self.preset or own or "tasks" in parameters)
        if is_whole and self.scenario:
            raise InvalidInputError(
                "Give --scenario, or --preset and your own files, but not both. "
                "Only --topology goes with either."
            )
        unused = parameters.keys() - (_OF_TRANSPORT if files.topology else set())
        if unused and not is_whole:
            raise InvalidInputError(
                f"--set {min(unused)} changes a preset. Name one with --preset."
            )
        return is_whole

    def _network(self, inputs: Inputs, is_whole: bool) -> tuple[Scenario | None, Network | None]:
        """Return the scenario, if any, and the network whose nodes and links replace its own."""
        if is_whole:
            placed = with_users_at_sites(inputs, note)
            return build(placed, self.preset or "paper", self.parameters, self.seed, note), None
        scenario = transport = None
        if self.scenario:
            scenario = read(self.scenario, Scenario, encoding=inputs.files.encoding, note=note)
        if inputs.topology:
            transport = build(inputs, "paper", self.parameters, self.seed, note).network
        return scenario, transport
