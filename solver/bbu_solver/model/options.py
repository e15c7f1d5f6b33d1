"""The options of a solve."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from bbu_solver.errors import InvalidProblemError

Method = Literal["jto", "jto-ccp", "asm", "dto"]
Effort = Literal["fast", "thorough"]
Objective = Literal["power", "energy"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The method and its goal, which is the largest accepted weight and then the least objective.

    Raises:
        InvalidProblemError: A choice is unknown, a number is negative or not finite, or `ran_share`
            is not strictly between 0 and 1.
    """

    method: Method = "jto"
    """The algorithm: `jto` is the engine, and `jto-ccp`, `asm` and `dto` are published methods."""
    effort: Effort = "fast"
    """The search effort. `thorough` searches for longer than `fast`."""
    time_limit_s: float | None = None
    """The time limit, in seconds, after which the best valid decision so far is returned."""
    compute_weight: float = 1.0
    """The weight η of computing power relative to transmit power in the objective."""
    objective: Objective = "power"
    """The cost to minimise: `power` is Σp + ηΣΛv³ in watts, `energy` is Σp·t + ηΣΛv²L in joules."""
    ran_share: float = 0.2
    """The share of each deadline that `dto` gives to the upload."""
    sinr_margin_db: float = 0.0
    """The SINR margin, in dB. Rates are granted as if every SINR were this much lower."""
    control_delay_s: float = 0.0
    """The control delay, in seconds, which is subtracted from every task's deadline."""
    task_value_w: float | None = None
    """The value of a unit of accepted weight. If it is set, the goal is value less objective.

    It is in the objective's unit: watts, or joules under `energy`.
    """
    schedule: bool = False
    """If true, each task gets a CPU schedule, not a constant share, and the objective is energy."""
    choose_rrh: bool = False
    """If true, any RRH may serve a task, whatever `Tasks.rrh` says. This needs `Problem.receiver`.
    """

    def __post_init__(self) -> None:
        for name, kind in (("method", Method), ("effort", Effort), ("objective", Objective)):
            if (value := getattr(self, name)) not in get_args(kind):
                raise InvalidProblemError(f"{name} must be one of {get_args(kind)}, not {value!r}")
        for name in (
            "time_limit_s",
            "compute_weight",
            "sinr_margin_db",
            "control_delay_s",
            "task_value_w",
        ):
            if (value := getattr(self, name)) is not None and not 0 <= value < math.inf:
                raise InvalidProblemError(f"{name} must be finite and at least 0, not {value}")
        if not 0 < self.ran_share < 1:
            raise InvalidProblemError(f"ran_share must lie between 0 and 1, not {self.ran_share}")

    @property
    def counts_energy(self) -> bool:
        """This flag is true if the objective is in joules, and false if it is in watts."""
        return self.schedule or self.objective == "energy"

    @property
    def sinr_margin(self) -> float:
        """The SINR margin as a linear ratio."""
        return float(10 ** (self.sinr_margin_db / 10))
