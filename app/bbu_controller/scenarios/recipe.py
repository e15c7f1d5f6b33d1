"""The parameters of a generated scenario, and the presets that name a few sets of them."""

from collections.abc import Mapping
from typing import Annotated, Literal, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field

from bbu_controller.errors import Fault, InvalidInputError, NotFoundError, quoted, suggestion
from bbu_controller.schemas import Mcs, Options, Radio, limits, validate
from bbu_controller.schemas.base import Input, M, Whole
from bbu_controller.schemas.network import CapacityBps, Coefficient, CpuHz

Topology = Literal["six-nodes", "three-tiers", "two-nodes", "mesh"]

T = TypeVar("T")

InTurn = Annotated[
    list[T],
    Field(min_length=1),
    BeforeValidator(lambda v: list(v) if isinstance(v, list | tuple) else [v]),
]
"""One value for all items, or a list of values that are assigned in rotation."""


class Recipe(Input):
    """The parameters of a generated scenario, each in the unit that ends its name.

    The defaults are the paper's Table III, with 30 tasks of 40 ms on the graph of Fig. 2. Energy
    coefficients are in W/Hz³. A list is assigned to the tasks, UEs or nodes in rotation.
    """

    tasks: Annotated[int, Field(ge=0, le=limits.MAX_TASKS), Whole] = 30
    """The number of tasks, each from a UE of its own."""
    deadline_ms: InTurn[Annotated[float, Field(gt=0, le=1e9)]] = Field(default=[40.0])
    """The time from each task's start until its result must be back at the BBU."""
    cycles: float = Field(default=1e6, ge=1, le=1e15)
    """The CPU cycles that a task needs."""
    bits: float = Field(default=1e5, ge=1, le=1e12)
    """The size of a task's upload."""
    spread: float = Field(default=1, ge=1, le=1e3)
    """Each task's cycles and bits are log-uniform within this factor of the values above."""
    max_power_w: float = Field(default=0.5, ge=1e-12, le=1e6)
    """Each UE's limit on its transmit power."""
    local_cpu_hz: InTurn[CpuHz] = Field(default=[0.0])
    """The speed of each UE's own processor, or 0 if it has none."""
    local_energy_coefficient: InTurn[Coefficient] = Field(default=[1e-27])
    """The default is ten times a node's coefficient, so that offloading can save energy."""

    rrhs: Annotated[int, Field(ge=1, le=limits.MAX_RRHS), Whole] = 4
    """The number of RRHs, which stand on a square grid."""
    site_distance_m: float = Field(default=100, gt=0, le=1e6)
    """The distance between neighbouring RRHs."""
    antennas: Annotated[int, Field(ge=1, le=limits.MAX_ANTENNAS), Whole] = 32
    """The number of antennas of each RRH."""
    fronthaul_bps: CapacityBps = 6e8
    """The capacity from each RRH to the BBU."""
    bandwidth_hz: float = Field(default=2e7, ge=1, le=1e12)
    """The width of the uplink band, which all UEs share."""
    noise_psd_dbm_per_hz: float = Field(default=-150, ge=-300, le=100)
    """The power spectral density of the noise at each antenna."""
    radio: Radio | None = None
    """The radio's fields are set as parameters under their own names, such as `receiver`."""

    topology: Topology = "six-nodes"
    """The transport network is that of Fig. 2, 6 or 7, or a random metropolitan mesh."""
    mesh_nodes: Annotated[int, Field(ge=1, le=limits.MAX_NODES), Whole] = 30
    """The number of nodes, if the topology is `mesh`."""
    cpu_hz: InTurn[CpuHz] = Field(default=[1e9])
    """The capacity of each node."""
    energy_coefficient: InTurn[Coefficient] = Field(default=[1e-28])
    """Each node's Λ. At the speed v it draws Λv³ watts."""
    link_bps: CapacityBps = 4e8
    """The capacity of each link."""
    link_delay_ms: float = Field(default=10, ge=0, le=1e9)
    """The one-way delay of each link whose length is unknown."""

    @property
    def subbands(self) -> int | None:
        """The radio's number of sub-bands, or None if it is not set."""
        return self.radio.subbands if self.radio else None


_MIXED = {
    "tasks": 40,
    "cycles": 2e6,
    "bits": 8e4,
    "spread": 4,
    "deadline_ms": [10, 20, 30, 50, 100],
}

PRESETS: Mapping[str, Mapping[str, object]] = {
    "paper": {},
    "three-classes": {"topology": "three-tiers", "cycles": 1e7, "deadline_ms": [10, 50, 100]},
    "mixed": _MIXED,
    "thin-links": _MIXED | {"link_bps": 4e7, "link_delay_ms": 2},
    "thin-fronthaul": _MIXED | {"fronthaul_bps": 5e7, "cpu_hz": 4e9},
    "few-antennas": _MIXED | {"tasks": 60, "antennas": 4, "cpu_hz": 8e9, "link_delay_ms": 2},
    "tiny": {
        **_MIXED,
        "tasks": 7,
        "deadline_ms": [10, 20, 30],
        "antennas": 2,
        "topology": "three-tiers",
        "cpu_hz": [3e8, 4e8, 8e8],
        "energy_coefficient": [1e-28, 1e-28, 3e-29],
        "link_bps": 4e7,
        "link_delay_ms": 3,
    },
    "grid": {
        **_MIXED,
        "tasks": 300,
        "deadline_ms": [20, 30, 50, 100],
        "rrhs": 16,
        "topology": "mesh",
        "cpu_hz": [1.2e9, 2.4e9, 0, 4.8e9],
        "energy_coefficient": [2e-28, 1e-28, 5e-29],
        "link_bps": 6e8,
    },
    "nr": {
        **_MIXED,
        "receiver": "mmse",
        "mcs_table": "nr-64qam",
        # In 20 MHz, 51 resource blocks with 156 data elements per 0.5 ms slot give 0.796, and
        # transport blocks are rounded to sizes that carry somewhat less.
        "efficiency": 0.78,
        "max_power_w": 0.2,  # 23 dBm.
        "noise_psd_dbm_per_hz": -169,  # Thermal noise, and a noise figure of 5 dB.
        "site_distance_m": 500,
        "cpu_hz": 4e9,
        "link_delay_ms": 2,
    },
}
"""The parameters in which each preset differs from the defaults of `Recipe`."""


def settings_for(preset: str, parameters: Mapping[str, object]) -> tuple[Recipe, Options]:
    """Return a preset's recipe and options, with fields of `Recipe`, `Radio` or `Options` set."""
    if preset not in PRESETS:
        hint = suggestion(preset, PRESETS) or f" There are: {', '.join(PRESETS)}."
        raise NotFoundError(f"No preset is called {quoted(preset)}.{hint}")
    known = [*Recipe.model_fields, *Radio.model_fields, *Options.model_fields]
    known.remove("radio")
    given = dict(PRESETS[preset])
    for name, value in parameters.items():
        if name not in known:
            hint = suggestion(name, known) or f" There are: {', '.join(known)}."
            raise InvalidInputError(f"No parameter is called {quoted(name)}.{hint}")
        given[name] = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    return _part(given | {"radio": _radio(given)}, Recipe), _part(given, Options)


def _radio(given: Mapping[str, object]) -> Radio | None:
    """Return the radio, or None if no field of it is set. The word `none` unsets a field."""
    fields = {n: given[n] for n in Radio.model_fields if given.get(n) not in (None, "none")}
    if "mcs" in fields:
        table = fields["mcs"] if isinstance(fields["mcs"], list | tuple) else [fields["mcs"]]
        fields["mcs"] = [e if isinstance(e, Mapping | Mcs) else _mcs(e) for e in table]
    return _part(fields, Radio) if fields else None


def _mcs(text: object) -> dict[str, float]:
    """Parse one MCS of a table from its command-line form, `SINR_DB:BITS_PER_HZ`."""
    try:
        sinr_db, bits_per_hz = map(float, str(text).split(":"))
    except ValueError:
        detail = f"Expected SINR_DB:BITS_PER_HZ, such as -3:0.5, not {quoted(text)}."
        raise InvalidInputError("A parameter is invalid.", [Fault("mcs", detail)]) from None
    return {"sinr_db": sinr_db, "bits_per_hz": bits_per_hz}


def _part(given: Mapping[str, object], model: type[M]) -> M:
    try:
        return validate({name: given[name] for name in model.model_fields if name in given}, model)
    except InvalidInputError as error:
        faults = [Fault(fault.pointer.split("/")[1], fault.detail) for fault in error.faults]
        raise InvalidInputError("A parameter is invalid.", faults) from None
