"""The cycles that tasks really need, which differ from those that they declare."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bbu_controller.schemas import Task


class CycleError(NamedTuple):
    """A log-normal ratio of true to declared cycles."""

    mean: float = 1
    spread: float = 0
    """The standard deviation of the ratio's logarithm: 0.15 is about 15% either way."""


@dataclass(frozen=True)
class CycleModel:
    """A task's true cycles, which follow from the seed, its id and its kind alone."""

    by_kind: Mapping[str, CycleError] = field(default_factory=dict)
    default: CycleError = field(default_factory=CycleError)
    """The error of tasks of any other kind, or of none."""
    seed: int = 0

    def __call__(self, task: Task) -> float:
        mean, spread = self.by_kind.get(task.kind or "", self.default)
        normal = task_rng(self.seed, task).standard_normal() if spread else 0.0
        # exp(σZ) has the mean exp(σ²/2), which is divided out.
        return task.cycles * mean * math.exp(spread * normal - spread**2 / 2)


def task_rng(seed: int, task: Task) -> np.random.Generator:
    """Return a generator whose draws do not depend on which other tasks were accepted."""
    return np.random.default_rng([seed, zlib.crc32(task.id.encode())])
