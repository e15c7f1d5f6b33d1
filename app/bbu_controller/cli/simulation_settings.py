"""The values of `bbu simulate --set`, sorted by the part of a simulation that each belongs to."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from bbu_controller.cli.terminal import note
from bbu_controller.errors import Fault, InvalidInputError, quoted, suggestion
from bbu_controller.scenarios import Recipe
from bbu_controller.schemas import Options, validate
from bbu_controller.schemas.base import M
from bbu_controller.simulation import Trace, Truth, equip
from bbu_controller.simulation.district import NR_RADIO, DistrictTrace
from bbu_controller.simulation.equipment import PARAMETERS

RELIABILITY = 0.995
"""The engine's target with `--truth`, unless `--set` gives another, or `none`."""

_OF_PRESET = [name for name in Recipe.model_fields if name not in ("radio", *PARAMETERS)]
_OF_TRUTH = [name for name in Truth.model_fields if name != "seed"]


class SimulationSettings(NamedTuple):
    """The checked values of `--set`."""

    options: Options
    truth: Truth | None
    equipment: dict[str, object]
    """The parameters of the radio and of the UEs' processors."""
    preset: dict[str, object]
    """The parameters of the preset that supplies the network or the tasks."""

    def equipped(self, traces: Mapping[float, Trace]) -> dict[float, Trace]:
        """Return the traces with the equipment. With the truth, the demo's is 5G by default."""
        equipment = self.equipment
        if self.truth and all(isinstance(trace, DistrictTrace) for trace in traces.values()):
            if supplied := [f"{k}={v}" for k, v in NR_RADIO.items() if k not in equipment]:
                note(f"With --truth, the demo's radio has {', '.join(supplied)}.")
            equipment = NR_RADIO | equipment
        return {load: equip(trace, **equipment) for load, trace in traces.items()}


def split_settings(given: Mapping[str, object], has_truth: bool, seed: int) -> SimulationSettings:
    """Check the names and the values of `--set`, and return them by what they belong to."""
    if chosen := given.keys() & {"method", "schedule"}:
        raise InvalidInputError(f"Expected --policy in place of --set {min(chosen)}.")
    known = [*Options.model_fields, *PARAMETERS, *_OF_PRESET, *_OF_TRUTH]
    if unknown := [name for name in given if name not in known]:
        hint = suggestion(unknown[0], known)
        raise InvalidInputError(f"--set knows nothing called {quoted(unknown[0])}.{hint}")
    if not has_truth and (idle := given.keys() & {*_OF_TRUTH, "reliability"}):
        raise InvalidInputError(f"--set {min(idle)} needs --truth.")

    def part(names: Iterable[str]) -> dict[str, object]:
        return {name: given[name] for name in names if name in given}

    options, truth = part(Options.model_fields), None
    if has_truth:
        truth = _validated(part(_OF_TRUTH) | {"seed": seed}, Truth)
        if options.setdefault("reliability", RELIABILITY) == "none":
            del options["reliability"]
    return SimulationSettings(
        _validated(options, Options), truth, part(PARAMETERS), part(_OF_PRESET)
    )


def _validated(values: dict[str, object], model: type[M]) -> M:
    """Return the values as a model. An error names each fault as `--set` does, not by pointer."""
    try:
        return validate(values, model)
    except InvalidInputError as error:
        faults = [Fault(fault.pointer[1:], fault.detail) for fault in error.faults]
        raise InvalidInputError("An option of --set is invalid.", faults) from None
