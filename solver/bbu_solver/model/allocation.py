"""What a method decides."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from bbu_solver.model.uplink import UplinkGrants
from bbu_solver.support.arrays import Floats, Ints, Path


@dataclass(frozen=True, eq=False)
class CpuSchedule:
    """A task's CPU over time, as steps of constant speed. Times count from the start of uploads."""

    from_s: Floats
    to_s: Floats
    cpu_hz: Floats


@dataclass(frozen=True, eq=False)
class Allocation:
    """The grants to the A accepted tasks. Every other task is rejected, and silent."""

    task: Ints
    """(A,) Indices into the problem's tasks."""
    power_w: Floats
    cpu_hz: Floats
    """A share that the task holds throughout or, with `cpu_schedules`, its mean speed, which
    is then only for information.
    """
    paths: tuple[Path, ...]
    """From the BBU to the node that runs each task."""
    rate_bps: Floats | None = None
    """Rates that the users keep to. Without them, each sends as fast as its SINR allows."""
    cpu_schedules: tuple[CpuSchedule, ...] | None = None
    """With these, a task takes CPU only during its steps, and capacities hold at each instant."""
    rescheduled: Mapping[int, CpuSchedule] = field(default_factory=dict)
    """By index into the problem's `executing`. One that is missing here is given up."""
    mcs: Ints | None = None
    """Positions in the radio's list. Without them, each task uses the highest that it reaches."""
    local: Mapping[int, float] = field(default_factory=dict)
    """The tasks that run on their own UEs, and are not among the accepted, with their speeds."""

    @classmethod
    def of(cls, uplink: UplinkGrants, **fields: Any) -> Self:
        """Return the allocation with these uplink grants, and with the other fields as given."""
        return cls(uplink.task, uplink.power_w, rate_bps=uplink.rate_bps, mcs=uplink.mcs, **fields)

    @classmethod
    def empty(cls) -> Self:
        return cls(np.empty(0, np.int64), np.empty(0), np.empty(0), ())

    @property
    def node(self) -> Ints:
        return np.array([path[-1] for path in self.paths], np.int64)

    def __len__(self) -> int:
        return len(self.task)
