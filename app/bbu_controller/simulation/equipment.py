"""A trace with another radio, or with processors in its UEs."""

from itertools import cycle

from bbu_controller.errors import InvalidInputError
from bbu_controller.scenarios.recipe import Recipe, settings_for
from bbu_controller.schemas import Processor, Radio, Task
from bbu_controller.simulation.trace import Trace

PARAMETERS = (*Radio.model_fields, "local_cpu_hz", "local_energy_coefficient")
"""The parameters of `equip`, which have the same meaning as in a preset."""


def equip(trace: Trace, **parameters: object) -> Trace:
    """Return a trace with the same arrivals, and with another radio or other UE processors.

    Args:
        trace: The trace to start from.
        **parameters: Fields of `Radio`, each of which replaces the trace's own. `local_cpu_hz`
            gives every UE a processor of that top speed in Hz, and 0 removes it.
            `local_energy_coefficient` is that processor's power divided by its speed cubed, in
            W/Hz³. Lists of these two are assigned to the UEs round-robin.

    Returns:
        A new trace. The one that was given is not changed.

    Raises:
        InvalidInputError: A parameter is unknown or invalid, `local_energy_coefficient` is
            given without `local_cpu_hz`, or channels with several vectors lose their sub-bands.
    """
    if "local_energy_coefficient" in parameters and "local_cpu_hz" not in parameters:
        raise InvalidInputError("Expected local_cpu_hz beside local_energy_coefficient.")
    own = trace.network.radio.model_dump(exclude_defaults=True) if trace.network.radio else {}
    recipe, _ = settings_for("paper", own | parameters)
    network = trace.network.model_copy(update={"radio": recipe.radio})
    if network.subbands == 1 and any((channel.vectors or 1) > 1 for channel in trace.csi):
        raise InvalidInputError("Expected subbands above 1, since channels have several vectors.")
    tasks = _with_processors(trace, recipe) if "local_cpu_hz" in parameters else trace.tasks
    return trace.model_copy(update={"network": network, "tasks": tasks})


def _with_processors(trace: Trace, recipe: Recipe) -> list[Task]:
    """Return the tasks with processors, assigned in the CSI's order of UEs at every load."""
    ues = dict.fromkeys([*(c.ue for c in trace.csi), *(task.ue for task in trace.tasks)])
    processors = {
        ue: Processor(cpu_hz=cpu_hz, energy_coefficient=coefficient) if cpu_hz else None
        for ue, cpu_hz, coefficient in zip(
            ues, cycle(recipe.local_cpu_hz), cycle(recipe.local_energy_coefficient)
        )
    }
    return [task.model_copy(update={"local": processors[task.ue]}) for task in trace.tasks]
