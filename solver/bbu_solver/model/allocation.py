"""The allocation of power, paths and CPU that a method returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from bbu_solver.model.uplink import UplinkGrants
from bbu_solver.support.arrays import Floats, Ints, Path


@dataclass(frozen=True, eq=False)
class CpuSchedule:
    """A task's CPU over time, as S steps of constant speed. Times count from the uploads' start."""

    from_s: Floats
    """(S,) The start of each step, in seconds. Steps are in order and do not overlap."""
    to_s: Floats
    """(S,) The end of each step, in seconds."""
    cpu_hz: Floats
    """(S,) The speed during each step, in cycles/s."""


@dataclass(frozen=True, eq=False)
class Allocation:
    """The grants of the A accepted tasks. No other task transmits."""

    task: Ints
    """(A,) The index of each accepted task in the problem's tasks."""
    power_w: Floats
    """(A,) The transmit power of each task, in W."""
    cpu_hz: Floats
    """(A,) The constant CPU share of each task, in cycles/s. With `cpu_schedules` it is the task's
    mean speed, and is only for information.
    """
    paths: tuple[Path, ...]
    """(A,) The path of each task, as node indices from the BBU to the node that runs it."""
    rate_bps: Floats | None = None
    """(A,) The granted rates, in bit/s. With None, each UE sends as fast as its SINR allows."""
    cpu_schedules: tuple[CpuSchedule, ...] | None = None
    """(A,) The CPU schedule of each task, or None for constant shares. A task takes CPU only during
    its steps, and node capacities hold at each instant.
    """
    rescheduled: Mapping[int, CpuSchedule] = field(default_factory=dict)
    """The new schedules of executing tasks, by index into `Problem.executing`. An executing task
    that is missing here is dropped.
    """
    mcs: Ints | None = None
    """(A,) Each task's index in the MCS table. With None, each uses the highest MCS it reaches."""
    local: Mapping[int, float] = field(default_factory=dict)
    """The speed, in cycles/s, of each task that runs on its own UE, by task index. These tasks are
    not among the A accepted ones.
    """
    rrh: Ints | None = None
    """(A,) The serving RRHs. They count only with `Options.choose_rrh`, and None means `Tasks.rrh`.
    """
    first_subband: Ints | None = None
    """(A,) The first of each upload's adjacent sub-bands. None means 0."""
    subbands: Ints | None = None
    """(A,) The number of each upload's sub-bands. None means the whole band."""

    @classmethod
    def of(cls, uplink: UplinkGrants, **fields: Any) -> Self:
        """Return the allocation of some uplink grants.

        Args:
            uplink: The tasks, with their RRHs, sub-bands, powers, rates and MCSs.
            **fields: The other fields, of which `cpu_hz` and `paths` are required.
        """
        fields |= uplink.assignment._asdict()
        return cls(uplink.task, uplink.power_w, rate_bps=uplink.rate_bps, mcs=uplink.mcs, **fields)

    @classmethod
    def empty(cls) -> Self:
        """Return the allocation that accepts no task."""
        return cls(np.empty(0, np.int64), np.empty(0), np.empty(0), ())

    @property
    def node(self) -> Ints:
        """(A,) The index of the node that runs each task."""
        return np.array([path[-1] for path in self.paths], np.int64)

    def __len__(self) -> int:
        return len(self.task)
