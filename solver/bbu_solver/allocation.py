"""What a method decides."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bbu_solver.arrays import Floats, Ints, Path


@dataclass(frozen=True, eq=False)
class Allocation:
    """The grants to the A accepted tasks. Every other task is rejected, and silent."""

    task: Ints
    """(A,) Indices into the problem's tasks."""
    power_w: Floats
    cpu_hz: Floats
    paths: tuple[Path, ...]
    """From the BBU to the node that runs each task."""

    @classmethod
    def empty(cls) -> Self:
        return cls(np.empty(0, np.int64), np.empty(0), np.empty(0), ())

    @property
    def node(self) -> Ints:
        return np.array([path[-1] for path in self.paths], np.int64)

    def __len__(self) -> int:
        return len(self.task)
