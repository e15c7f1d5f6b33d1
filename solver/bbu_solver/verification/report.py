"""The verifier's report and its violations."""

from dataclasses import dataclass

from bbu_solver.support.arrays import Floats


@dataclass(frozen=True)
class Violation:
    """One violated constraint."""

    kind: str
    """The kind of constraint: `deadline`, `power`, `rate`, `mcs`, `subbands`, `rrh`, `cpu`, `path`
    or `local` for a task, `rescheduled` for an executing task, and `node`, `link` or `fronthaul`
    for a capacity.
    """
    index: int
    """The index of the task, executing task, node, link or RRH in the problem."""
    detail: str
    """The explanation of the violation, as one sentence."""


@dataclass(frozen=True, eq=False)
class Report:
    """The recomputed figures of an allocation. Arrays of shape (A,) follow the allocation's order.

    A task with no rate or no CPU has infinite latency, which is a violation.
    """

    violations: tuple[Violation, ...]
    """The violated constraints. There are none if the allocation is valid."""
    sinr: Floats
    """(A,) The true SINR of each task over its sub-bands, as a ratio, without the SINR margin."""
    rate_bps: Floats
    """(A,) The achievable rate after the SINR margin, or the granted rate if lower, in bit/s."""
    tx_s: Floats
    """(A,) The upload time of each task, in seconds."""
    propagation_s: Floats
    """(A,) The round-trip propagation delay of each task's path, in seconds."""
    execution_s: Floats
    """(A,) The time from the arrival of each task's data at its node to its end, in seconds."""
    node_load_hz: Floats
    """(N,) The CPU load of each node, in cycles/s. With schedules it is the peak load."""
    link_load_bps: Floats
    """(E,) The load of each link, in bit/s."""
    fronthaul_load_bps: Floats
    """(U,) The load of each fronthaul, in bit/s."""
    accepted_weight: float
    """The total weight of the accepted tasks and of those that run locally."""
    tx_power_w: float
    """The total transmit power Σp, in W."""
    compute_power_w: float
    """The total computing power ΣΛv³, in W, with local runs and without the compute weight. With
    schedules, each task adds its mean over its steps.
    """
    energy_j: float
    """The total energy Σp·t + ΣΛv²L, in J, with local runs and without the compute weight."""
    objective: float
    """The objective, in W or J as `Options` selects, with local runs and the compute weight."""

    @property
    def valid(self) -> bool:
        """This flag is true if the allocation violates no constraint."""
        return not self.violations
