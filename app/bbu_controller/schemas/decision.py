"""The answer to a scenario. Sets of names are plain strings, so that they can grow."""

from pydantic import Field

from bbu_controller.schemas.base import Output, optional


class Latency(Output):
    """A task's latency in milliseconds from the start of its upload, without `control_delay_ms`."""

    tx: float = Field(description="The upload.", examples=[28.5])
    propagation: float = Field(description="Along the path and back.", examples=[0])
    execution: float = Field(
        description="On the node, any waiting there included.", examples=[11.5]
    )
    total: float = Field(description="The sum of the three.", examples=[40])

    @property
    def path(self) -> float:
        """The path's delay one way."""
        return self.propagation / 2


class CpuStep(Output):
    """A stretch of constant speed. Times count from `effective_ms`, or from 0 outside a pool."""

    from_ms: float = Field(description="When the step begins.", examples=[6.2])
    to_ms: float = Field(description="When the step ends.", examples=[14])
    cpu_hz: float = Field(description="The speed, in cycles per second.", examples=[4e8])


class Grant(Output):
    """The power, rate, path and CPU that an accepted task is given."""

    task: str = Field(description="The task's id.", examples=["task-1"])
    ue: str = Field(description="The UE that uploads it.", examples=["ue-1"])
    rrh: str = Field(description="The RRH that serves it.", examples=["rrh-1"])
    power_w: float = Field(description="The UE's transmit power.", examples=[1.5e-4])
    sinr_db: float = Field(
        description="At these powers and over its sub-bands, before any margin.", examples=[-8.9]
    )
    rate_bps: float = Field(description="The UE sends at this rate, no faster.", examples=[3.5e6])
    node: str = Field(description="Where it runs.", examples=["bbu"])
    path: list[str] = Field(description="From the BBU to `node`, inclusive.", examples=[["bbu"]])
    cpu_hz: float = Field(
        description="Its share of the node; with a schedule, the mean over its steps.",
        examples=[8.7e7],
    )
    latency_ms: Latency = Field(description="Its planned latency, by stage.")
    cpu_schedule: list[CpuStep] | None = optional("With `schedule`: when it runs, and how fast.")
    mcs: int | None = optional(
        "Its MCS: a position in the radio's `mcs`, or with `mcs_table` the index of TS 38.214."
    )
    first_subband: int | None = optional("With `radio.subbands`: its first one, counted from 0.")
    subbands: int | None = optional("How many adjacent sub-bands it spreads its power over.")

    @property
    def cpu_steps(self) -> list[CpuStep]:
        """The steps that the task runs. A constant share is one, from the arrival of the data."""
        if self.cpu_schedule is not None:
            return self.cpu_schedule
        from_ms = self.latency_ms.tx + self.latency_ms.path
        to_ms = from_ms + self.latency_ms.execution
        return [CpuStep(from_ms=from_ms, to_ms=to_ms, cpu_hz=self.cpu_hz)]


class LocalRun(Output):
    """A task that runs on its own UE, from when the decision takes effect. It uses no radio."""

    task: str = Field(description="The task's id.", examples=["task-4"])
    cpu_hz: float = Field(description="The speed of the UE's processor.", examples=[2.5e7])

    def duration_ms(self, cycles: float) -> float:
        """Return the time that the run takes for so many CPU cycles, in milliseconds."""
        return 1e3 * cycles / self.cpu_hz


class Rescheduled(Output):
    """A new schedule for a task that is past its upload. It replaces what is left of the last."""

    task: str = Field(description="The task's id.", examples=["task-0"])
    node: str = Field(description="The node that runs it.", examples=["bbu"])
    cpu_schedule: list[CpuStep] = Field(
        description="With `reliability` it may be empty. The task then runs on the node's spare "
        "capacity, at full speed and earliest deadline first."
    )
    spare_schedule: list[CpuStep] | None = optional(
        "If so: steps within that spare capacity, which show that it suffices. They bind no node."
    )

    @property
    def cpu_steps(self) -> list[CpuStep]:
        """The steps that the task was planned with, whether or not its node is bound to them."""
        return self.spare_schedule or self.cpu_schedule


class Bottleneck(Output):
    """The resource that keeps out a task that would fit alone."""

    kind: str = Field(
        description="`node`, `link`, `fronthaul` or `interference`.", examples=["node"]
    )
    id: str = Field(description="A node, a link as `a--b`, or an RRH.", examples=["bbu"])


class Deferral(Output):
    """A task that does not start now, but still could in a later round. It stays pending."""

    task: str = Field(description="The task's id.", examples=["task-3"])
    detail: str = Field(description="One sentence, with numbers.")
    bottleneck: Bottleneck | None = optional("With `reliability`: what keeps the task out.")


class Rejection(Output):
    """A task that was not accepted, and why."""

    task: str = Field(description="The task's id.", examples=["task-2"])
    reason: str = Field(
        description="`no_csi`: no RRH that may serve it hears it. "
        "`radio`: alone and at full power, its upload misses the deadline. "
        "`compute`: alone, no node is both near and fast enough. "
        "`contention`: it fits alone, but not beside the accepted and running tasks. "
        "`too_costly`: it costs more than `task_value_w` says it is worth or, with "
        "`foresight`, would displace more than its own weight of the tasks to come. "
        "`expired`: its deadline has passed. "
        "`control_delay`: it would fit alone, had its pool not lengthened the control delay. "
        "`solver_error`: in a pool, the solver fails on the round unless it is left out.",
        examples=["contention"],
    )
    detail: str = Field(description="One sentence, with numbers.")
    min_deadline_ms: float | None = optional(
        "For `radio`, `compute` and `control_delay`: the least deadline that it could meet alone, "
        "if there is one. It includes the time since `created_ms`."
    )
    bottleneck: Bottleneck | None = optional("For `contention`: what keeps the task out.")


class Totals(Output):
    """A decision's totals. Counts cover new tasks; watts and joules also the uploads in flight."""

    requested: int = Field(description="New tasks.", examples=[1])
    accepted: int = Field(description="New tasks offloaded: the list `accepted`.", examples=[1])
    local: int | None = optional("New tasks that run on their UEs, if any task could.")
    accepted_weight: float = Field(
        description="The weight of the tasks accepted or local.", examples=[1]
    )
    acceptance_ratio: float = Field(
        description="Tasks accepted or local, per task requested; 1 if there were none.",
        examples=[1],
    )
    tx_power_w: float = Field(description="The transmit power of all UEs.", examples=[1.5e-4])
    compute_power_w: float = Field(
        description="The power of nodes and UEs, without `compute_weight`.", examples=[6.6e-5]
    )
    objective: float = Field(
        description="What was minimised: watts, or joules for the objective `energy`.",
        examples=[2.16e-4],
    )
    energy_j: float = Field(
        description="The energy of uploads and execution, without `compute_weight`.",
        examples=[5e-6],
    )


class Summary(Totals):
    """A decision's totals and bounds.

    Counts cover new tasks. Watts and joules also cover the uploads in flight.
    """

    accepted_upper_bound: float = Field(
        description="No decision that keeps the same uploads in flight can serve more weight.",
        examples=[1],
    )
    objective_lower_bound: float = Field(
        description="No choice of power and CPU does better for these tasks and paths.",
        examples=[2.16e-4],
    )
    solve_ms: float = Field(description="From parsed input to verified result.", examples=[1.2])
    stopped: str = Field(description="`converged` or `time_limit`.", examples=["converged"])


class Resource(Output):
    """The load on a node, in cycles per second, or on a link or fronthaul, in bits per second."""

    kind: str = Field(description="`node`, `link` or `fronthaul`.", examples=["node"])
    id: str = Field(description="A node, a link as `a--b`, or an RRH.", examples=["bbu"])
    used: float = Field(
        description="For a node with schedules, the highest load at any instant.", examples=[8.7e7]
    )
    capacity: float = Field(description="The limit on `used`, in the same unit.", examples=[1e9])
    shadow_price: float | None = optional(
        "How far the objective falls per added unit of capacity; 0 if there is room. "
        "It is omitted only with `schedule`.",
        examples=[0],
    )


class Decision(Output):
    """A verified decision. Each task of the scenario is in exactly one of its lists of tasks."""

    id: str = Field(description="Opaque.", examples=["5f1c0b7e9a3d2c48"])
    method: str = Field(description="The method that decided.", examples=["jto"])
    now_ms: float | None = optional("The time of the decision, if the scenario gave one.")
    effective_ms: float | None = optional(
        "In a pool, when these grants take effect: `now_ms` plus the control delay."
    )
    accepted: list[Grant] = Field(description="New tasks whose uploads start now.")
    local: list[LocalRun] | None = optional("If a task has `local`: those that run on their UEs.")
    rejected: list[Rejection] = Field(description="New tasks that are not served.")
    updated: list[Grant] = Field(
        description="Uploads in flight, with their new grants and the latency that remains."
    )
    broken: list[str] = Field(description="Running tasks that can no longer be on time.")
    rescheduled: list[Rescheduled] | None = optional("With `schedule`: the executing tasks.")
    deferred: list[Deferral] | None = optional("With `schedule`: new tasks that go on waiting.")
    summary: Summary = Field(description="The totals, the bounds and the solve time.")
    resources: list[Resource] = Field(description="Every node, link and fronthaul.")
    warnings: list[str] = Field(description="Sentences about input that looks unintended.")
