"""The input of a solve, in SI units.

K counts tasks, N nodes, E links and U RRHs. Each field takes anything that NumPy turns
into an array of the stated shape; a scalar is repeated.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from bbu_solver.errors import InvalidProblemError
from bbu_solver.model import checks
from bbu_solver.model.options import Options
from bbu_solver.model.over_time import Executing, Foresight
from bbu_solver.model.radio import Radio
from bbu_solver.model.receiver import Receiver, check_complete, check_receiver
from bbu_solver.support.arrays import Bools, Floats, Ints, Path


@dataclass(frozen=True, eq=False, init=False)
class Network:
    """The RRHs, the nodes and the undirected links between the nodes.

    Raises:
        InvalidProblemError: A field has the wrong shape or is out of range, or `link_ends` holds a
            self-loop or the same pair twice.
    """

    bandwidth_hz: float
    """The uplink bandwidth W that all UEs share, in Hz."""
    noise_w: float
    """The noise power σ² over the whole band, in W."""
    fronthaul_bps: Floats
    """(U,) The fronthaul capacity of each RRH, in bit/s."""
    cpu_hz: Floats
    """(N,) The CPU capacity of each node, in cycles/s. A node with 0 only forwards traffic."""
    energy_coefficient: Floats
    """(N,) The energy coefficient Λ of each node: a task at v cycles/s draws Λv³ watts."""
    link_ends: Ints
    """(E, 2) The indices of the two nodes of each link. A pair has at most one link."""
    link_capacity_bps: Floats
    """(E,) The capacity of each link, in bit/s."""
    link_delay_s: Floats
    """(E,) The one-way propagation delay of each link, in seconds."""
    bbu_node: int
    """The index of the node that hosts the BBU pool, where every path starts."""
    node_ids: tuple[str, ...]
    """(N,) The name of each node in messages, which is its index by default."""
    rrh_ids: tuple[str, ...]
    """(U,) The name of each RRH in messages, which is its index by default."""
    link_between: Mapping[tuple[int, int], int] = field(repr=False)
    """The index of the link between two nodes, in either order. It is derived from `link_ends`."""
    max_task_hz: Floats
    """(N,) Each node's CPU limit per task, such as one core, in cycles/s; infinite by default."""
    radio: Radio | None
    """The receiver and the rate model. None means MRC and the Shannon rate."""

    def __init__(
        self,
        *,
        bandwidth_hz: float,
        noise_w: float,
        fronthaul_bps: ArrayLike,
        cpu_hz: ArrayLike,
        energy_coefficient: ArrayLike,
        link_ends: ArrayLike = (),
        link_capacity_bps: ArrayLike = (),
        link_delay_s: ArrayLike = (),
        bbu_node: int = 0,
        node_ids: Sequence[str] | None = None,
        rrh_ids: Sequence[str] | None = None,
        max_task_hz: ArrayLike = np.inf,
        radio: Radio | None = None,
    ) -> None:
        rrhs, nodes, links = np.size(fronthaul_bps), np.size(cpu_hz), np.size(link_ends) // 2
        ends = checks.indices("link_ends", link_ends if links else 0, (links, 2), nodes)
        between = {(a, b): e for e, (a, b) in enumerate(ends.tolist())}
        between |= {(b, a): e for (a, b), e in between.items()}
        if len(between) != 2 * links:
            raise InvalidProblemError("link_ends must join distinct nodes, each pair at most once")
        vars(self).update(
            bandwidth_hz=float(checks.positive("bandwidth_hz", bandwidth_hz, ())),
            noise_w=float(checks.positive("noise_w", noise_w, ())),
            fronthaul_bps=checks.non_negative("fronthaul_bps", fronthaul_bps, (rrhs,)),
            cpu_hz=checks.non_negative("cpu_hz", cpu_hz, (nodes,)),
            energy_coefficient=checks.non_negative(
                "energy_coefficient", energy_coefficient, (nodes,)
            ),
            link_ends=ends,
            link_capacity_bps=checks.non_negative("link_capacity_bps", link_capacity_bps, (links,)),
            link_delay_s=checks.non_negative("link_delay_s", link_delay_s, (links,)),
            bbu_node=int(checks.indices("bbu_node", bbu_node, (), nodes)),
            node_ids=checks.names("node_ids", node_ids, nodes),
            rrh_ids=checks.names("rrh_ids", rrh_ids, rrhs),
            link_between=between,
            max_task_hz=checks.limit("max_task_hz", max_task_hz, (nodes,)),
            radio=radio,
        )

    @property
    def task_cpu_hz(self) -> Floats:
        """(N,) The most CPU that one task can get on each node, in cycles/s."""
        return np.minimum(self.cpu_hz, self.max_task_hz)

    @property
    def subbands(self) -> int:
        """The number of equal parts of the band that uploads can be given."""
        return self.radio.subbands if self.radio else 1

    def links_of(self, path: Path) -> list[int] | None:
        """Return the link indices along a path, or None unless it is a simple path from the BBU.

        Args:
            path: The node indices, from the BBU on.
        """
        if not path or path[0] != self.bbu_node or len(set(path)) < len(path):
            return None
        try:
            return [self.link_between[hop] for hop in pairwise(path)]
        except KeyError:
            return None

    def resource_id(self, kind: str, index: int) -> str:
        """Return the name of a node, of a link (as `a--b`) or of an RRH.

        Args:
            kind: `node` or `link`. Any other kind means an RRH.
            index: The index among the resources of that kind.
        """
        if kind == "link":
            return "--".join(self.node_ids[end] for end in self.link_ends[index])
        return (self.node_ids if kind == "node" else self.rrh_ids)[index]


@dataclass(frozen=True, eq=False, init=False)
class Tasks:
    """The K tasks that ask to be offloaded. Task k belongs to UE k.

    Raises:
        InvalidProblemError: A field has the wrong shape, is not finite or is out of range.
    """

    rrh: Ints
    """(K,) The index of each UE's serving RRH. With `Options.choose_rrh`, another may serve it."""
    cycles: Floats
    """(K,) The workload L of each task, in CPU cycles."""
    bits: Floats
    """(K,) The upload size D of each task, in bits."""
    deadline_s: Floats
    """(K,) The time T left for upload, round-trip propagation and execution, in seconds. A task
    with 0 or less has expired.
    """
    max_power_w: Floats
    """(K,) The maximum transmit power of each UE, in W."""
    weight: Floats
    """(K,) The positive weight of each task. Admission maximises the total accepted weight."""
    allowed_nodes: Bools | None
    """(K, N) The mask of the nodes on which each task may run. None allows every node."""
    ids: tuple[str, ...]
    """(K,) The name of each task in messages, which is its index by default."""
    local_cpu_hz: Floats
    """(K,) The CPU capacity of each UE for local execution, in cycles/s, or 0 if it has none."""
    local_energy_coefficient: Floats
    """(K,) The energy coefficient Λ of each UE: a local run at v cycles/s draws Λv³ watts."""

    def __init__(
        self,
        *,
        rrh: ArrayLike,
        cycles: ArrayLike,
        bits: ArrayLike,
        deadline_s: ArrayLike,
        max_power_w: ArrayLike,
        weight: ArrayLike = 1.0,
        allowed_nodes: ArrayLike | None = None,
        ids: Sequence[str] | None = None,
        local_cpu_hz: ArrayLike = 0.0,
        local_energy_coefficient: ArrayLike = 0.0,
    ) -> None:
        shape = (np.size(rrh),)
        vars(self).update(
            rrh=checks.indices("rrh", rrh, shape, np.iinfo(np.int32).max),
            cycles=checks.positive("cycles", cycles, shape),
            bits=checks.positive("bits", bits, shape),
            deadline_s=checks.finite("deadline_s", deadline_s, shape),
            max_power_w=checks.positive("max_power_w", max_power_w, shape),
            weight=checks.positive("weight", weight, shape),
            allowed_nodes=None if allowed_nodes is None else np.array(allowed_nodes, dtype=bool),
            ids=checks.names("ids", ids, *shape),
            local_cpu_hz=checks.non_negative("local_cpu_hz", local_cpu_hz, shape),
            local_energy_coefficient=checks.non_negative(
                "local_energy_coefficient", local_energy_coefficient, shape
            ),
        )

    def __len__(self) -> int:
        return len(self.rrh)


@dataclass(frozen=True)
class Promise:
    """The earlier grant of an upload in flight.

    The task keeps its path and has priority over every new task, whatever the weights. It is
    rejected only if the uploads in flight do not all fit.
    """

    path: Path
    """The node indices of the upload's path, from the BBU to the node that runs the task."""
    rate_bps: float
    """The rate granted so far, in bit/s. The solver tries it as a fixed grant before it rejects any
    upload in flight.
    """
    first_subband: int = 0
    """The first of the sub-bands granted so far. The solver may move the upload to others."""
    subbands: int | None = None
    """The number of those sub-bands, or None for the whole band."""


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """One instance of the paper's problem (7). Give `gain`, or a `receiver` to compute it.

    Raises:
        InvalidProblemError: The fields disagree in shape or name an unknown index, a gain is
            negative or not finite, an upload in flight has an invalid path, rate or sub-bands,
            `gain` and `receiver` are both missing, or MMSE or sub-bands have no `receiver`.
    """

    network: Network
    """The RRHs, the nodes and the links."""
    tasks: Tasks
    """The K new tasks and uploads in flight."""
    gain: Floats
    """(K, K) The linear power gain G[k, j] from UE j into UE k's combiner. See `mrc_gains`."""
    promises: Mapping[int, Promise]
    """The uploads in flight, by task index. Their `bits` and `deadline_s` are what remains."""
    receiver: Receiver | None
    """The channels from which `gain` is computed, if they are known. A given `gain` takes
    precedence, so replace a receiver together with `gain=None`.
    """
    executing: Executing | None
    """The tasks that have finished their upload and still need CPU. Only schedules use them."""
    foresight: Foresight | None
    """The information about later rounds. Only schedules use it."""

    def __init__(
        self,
        network: Network,
        tasks: Tasks,
        gain: ArrayLike | None = None,
        promises: Mapping[int, Promise] | None = None,
        receiver: Receiver | None = None,
        executing: Executing | None = None,
        foresight: Foresight | None = None,
    ) -> None:
        count, allowed = len(tasks), tasks.allowed_nodes
        checks.indices("rrh", tasks.rrh, (count,), len(network.fronthaul_bps))
        if allowed is not None and allowed.shape != (count, len(network.cpu_hz)):
            raise InvalidProblemError(
                f"allowed_nodes must have shape {(count, len(network.cpu_hz))}, not {allowed.shape}"
            )
        if executing is not None:
            checks.indices("executing.node", executing.node, (len(executing),), len(network.cpu_hz))
        if foresight is not None:
            _check_foresight(foresight, count, len(network.cpu_hz))
        if network.radio and network.radio.receiver == "mmse" and receiver is None:
            raise InvalidProblemError("an mmse radio needs the channels, as a receiver")
        if network.subbands > 1 and receiver is None:
            raise InvalidProblemError("a radio with subbands needs the channels, as a receiver")
        if receiver is not None:
            check_receiver(receiver, count, len(network.fronthaul_bps), network.subbands)
        if gain is None:
            if receiver is None:
                raise InvalidProblemError("a problem needs a gain or a receiver")
            gain = receiver.gains(tasks.rrh)
        vars(self).update(
            network=network,
            tasks=tasks,
            gain=checks.non_negative("gain", gain, (count, count)),
            promises=_checked_promises(promises or {}, network, count),
            receiver=receiver,
            executing=executing,
            foresight=foresight,
        )


def require_channels(problem: Problem, options: Options) -> None:
    """Raise `InvalidProblemError` if the options choose among RRHs whose channels are missing."""
    if not options.choose_rrh:
        return
    if problem.receiver is None:
        raise InvalidProblemError("choose_rrh needs the channels, as a receiver")
    check_complete(problem.receiver, len(problem.tasks), len(problem.network.fronthaul_bps))


def _check_foresight(foresight: Foresight, tasks: int, nodes: int) -> None:
    allowed = foresight.allowed_nodes
    for name, named, count in (
        ("ue_wanted_s", set(foresight.ue_wanted_s), tasks),
        ("allowed_nodes", set(allowed), len(foresight.age_s)),
        ("allowed_nodes", set().union(*allowed.values()), nodes),
    ):
        if unknown := [index for index in named if index not in range(count)]:
            raise InvalidProblemError(
                f"foresight.{name} names {unknown[0]!r}, no index below {count}"
            )


def _checked_promises(
    promises: Mapping[int, Promise], network: Network, count: int
) -> dict[int, Promise]:
    checked = {}
    for task, promise in promises.items():
        if task not in range(count):
            raise InvalidProblemError(f"promises names task {task!r}, but there are {count}")
        path = checks.path(f"promises[{task}].path", promise.path)
        if network.links_of(path) is None:
            raise InvalidProblemError(f"promises[{task}].path is no simple path from the BBU")
        rate_bps = checks.positive(f"promises[{task}].rate_bps", promise.rate_bps, ())
        first, width = promise.first_subband, promise.subbands
        room = network.subbands - first if first in range(network.subbands) else 0
        if (network.subbands if width is None else width) not in range(1, room + 1):
            raise InvalidProblemError(
                f"promises[{task}] must lie within the radio's {network.subbands} subbands"
            )
        checked[int(task)] = Promise(path, float(rate_bps), int(first), width and int(width))
    return checked
