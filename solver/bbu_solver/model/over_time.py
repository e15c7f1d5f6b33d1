"""The information about earlier and later rounds that a problem with schedules holds.

Each field takes anything that NumPy turns into an array with one entry per task.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from bbu_solver.model import checks
from bbu_solver.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, init=False)
class Executing:
    """The X tasks that have finished their upload. They have priority, and may be rescheduled.

    Their times count from the start of the new uploads, so no control delay is taken off them.

    Raises:
        InvalidProblemError: A field has the wrong shape, is not finite or is out of range.
    """

    node: Ints
    """(X,) The index of the node that runs each task."""
    cycles: Floats
    """(X,) The remaining workload of each task, in CPU cycles."""
    release_s: Floats
    """(X,) The time at which each task's data reaches its node, in seconds, or 0 if it is there."""
    due_s: Floats
    """(X,) The time by which each task's last cycle must end, in seconds."""
    weight: Floats
    """(X,) The weight of each task, which matters if a node's executing tasks do not all fit."""
    ids: tuple[str, ...]
    """(X,) The name of each task in messages, which is its index by default."""

    def __init__(
        self,
        *,
        node: ArrayLike,
        cycles: ArrayLike,
        due_s: ArrayLike,
        release_s: ArrayLike = 0.0,
        weight: ArrayLike = 1.0,
        ids: Sequence[str] | None = None,
    ) -> None:
        shape = (np.size(node),)
        vars(self).update(
            node=checks.indices("node", node, shape, np.iinfo(np.int32).max),
            cycles=checks.positive("cycles", cycles, shape),
            release_s=checks.non_negative("release_s", release_s, shape),
            due_s=checks.finite("due_s", due_s, shape),
            weight=checks.positive("weight", weight, shape),
            ids=checks.names("ids", ids, *shape),
        )

    @classmethod
    @cache
    def none(cls) -> Self:
        """Return the instance with no tasks."""
        return cls(node=[], cycles=[], due_s=[])

    def __len__(self) -> int:
        return len(self.node)


@dataclass(frozen=True, eq=False, init=False)
class Foresight:
    """The time of the next round, and H recent arrivals from which later ones are forecast.

    Raises:
        InvalidProblemError: A field has the wrong shape, is not finite or is out of range.
    """

    next_round_s: float
    """The time until the next round, in seconds."""
    age_s: Floats
    """(H,) The time since each arrival, in seconds."""
    cycles: Floats
    """(H,) The workload of each arrival, in CPU cycles."""
    bits: Floats
    """(H,) The upload size of each arrival, in bits."""
    deadline_s: Floats
    """(H,) The time that each task had left to its deadline when it arrived, in seconds."""
    weight: Floats
    """(H,) The weight of each arrival."""
    allowed_nodes: Mapping[int, Sequence[int]]
    """The indices of the allowed nodes, by arrival. An arrival that is missing may run anywhere."""
    ue_wanted_s: Mapping[int, float]
    """The time, in seconds, at which a task's UE is expected to have its next task, by task index.

    A UE sends one task at a time, so a slow upload would block the next. The solver therefore ends
    the upload, or the local run, by this time where it can, even if that takes more energy.
    """

    def __init__(
        self,
        *,
        next_round_s: float,
        age_s: ArrayLike = (),
        cycles: ArrayLike = (),
        bits: ArrayLike = (),
        deadline_s: ArrayLike = (),
        weight: ArrayLike = 1.0,
        allowed_nodes: Mapping[int, Sequence[int]] | None = None,
        ue_wanted_s: Mapping[int, float] | None = None,
    ) -> None:
        shape = (np.size(age_s),)
        vars(self).update(
            next_round_s=float(checks.non_negative("next_round_s", next_round_s, ())),
            age_s=checks.non_negative("age_s", age_s, shape),
            cycles=checks.positive("cycles", cycles, shape),
            bits=checks.positive("bits", bits, shape),
            deadline_s=checks.finite("deadline_s", deadline_s, shape),
            weight=checks.positive("weight", weight, shape),
            allowed_nodes=dict(allowed_nodes or {}),
            ue_wanted_s={
                k: float(checks.non_negative(f"ue_wanted_s[{k}]", time_s, ()))
                for k, time_s in (ue_wanted_s or {}).items()
            },
        )
