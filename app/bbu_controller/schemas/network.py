"""The radio heads, nodes and links."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from bbu_controller.errors import quoted
from bbu_controller.schemas import limits
from bbu_controller.schemas.base import (
    Consistent,
    Flaw,
    Id,
    Input,
    Whole,
    dangling,
    duplicates,
    optional,
    repeated_ids,
    within,
)
from bbu_controller.schemas.radio import Radio

CpuHz = Annotated[float, Field(ge=0, le=1e18)]
Coefficient = Annotated[float, Field(ge=0, le=1)]
CapacityBps = Annotated[float, Field(ge=0, le=1e15)]


def noise_power_w(psd_dbm_per_hz: float, bandwidth_hz: float) -> float:
    return float(10 ** (psd_dbm_per_hz / 10 - 3) * bandwidth_hz)


class Rrh(Input):
    """A remote radio head."""

    id: Id = Field(description="Unique among the RRHs.", examples=["rrh-1"])
    antennas: Annotated[int, Field(ge=1, le=limits.MAX_ANTENNAS), Whole] = Field(
        description="The length of each of its channel vectors.", examples=[2]
    )
    fronthaul_bps: CapacityBps = Field(
        description="The most that the rates of its UEs may add up to.", examples=[6e8]
    )


class Node(Input):
    """A place that can run tasks, forward them, or both."""

    id: Id = Field(description="Unique among the nodes.", examples=["bbu"])
    cpu_hz: CpuHz = Field(description="Cycles per second. With 0 it only routes.", examples=[1e9])
    energy_coefficient: Coefficient = Field(
        description="A task that runs at v cycles per second draws this times v cubed, in watts.",
        examples=[1e-28],
    )
    max_task_hz: float | None = optional(
        "The most that one task can use, such as one core. All of the node, if omitted.",
        ge=1e-9,
        le=1e18,
    )

    @property
    def task_cpu_hz(self) -> float:
        """The most CPU that one task can get on this node, in cycles per second."""
        return min(self.cpu_hz, self.max_task_hz or self.cpu_hz)


class Link(Input):
    """An undirected link. Two nodes have at most one."""

    a: Id = Field(description="The node at one end.", examples=["bbu"])
    b: Id = Field(description="The node at the other end.", examples=["edge"])
    capacity_bps: CapacityBps = Field(
        description="The most that the rates of the tasks crossing it may add up to.",
        examples=[4e8],
    )
    delay_ms: float = Field(ge=0, le=1e9, description="One way.", examples=[10])


class Network(Consistent):
    """The radio access network and the transport network behind it."""

    __slots__ = ("_memo",)  # For `topology.per_network`. Copies and pickles leave it out.

    bbu_node: Id = Field(description="The node where every path starts.", examples=["bbu"])
    bandwidth_hz: float = Field(
        ge=1, le=1e12, description="The band that all UEs share.", examples=[2e7]
    )
    noise_psd_dbm_per_hz: float = Field(
        ge=-300, le=100, description="Noise density, noise figure included.", examples=[-150]
    )
    rrhs: list[Rrh] = Field(
        description="The remote radio heads.", min_length=1, max_length=limits.MAX_RRHS
    )
    nodes: list[Node] = Field(
        description="The nodes, including the BBU's.", min_length=1, max_length=limits.MAX_NODES
    )
    links: list[Link] = Field(
        description="The links between the nodes.",
        default_factory=list,
        max_length=limits.MAX_LINKS,
    )
    radio: Radio | None = optional("An MRC receiver and Shannon's rate at any SINR, if omitted.")

    @property
    def subbands(self) -> int:
        """The number of equal parts of the band that grants are made of."""
        return (self.radio.subbands if self.radio else None) or 1

    def holds(self, first_subband: int | None, subbands: int | None) -> bool:
        """Return whether the band has a grant's sub-bands. None means those of the whole band."""
        return (first_subband or 0) + (subbands or self.subbands) <= self.subbands

    def window(self, first: int | None, subbands: int | None) -> tuple[int | None, int | None]:
        """Return a grant's first sub-band and their number, on a band that may have changed since.

        If the band no longer has those sub-bands, both are None, which means the whole band.
        """
        return (first, subbands) if self.holds(first, subbands) else (None, None)

    @property
    def noise_w(self) -> float:
        """The noise power over the whole band."""
        return noise_power_w(self.noise_psd_dbm_per_hz, self.bandwidth_hz)

    def _flaws(self) -> Iterator[Flaw]:
        yield from within(("rrhs",), repeated_ids([rrh.id for rrh in self.rrhs]))
        yield from within(("nodes",), repeated_ids([node.id for node in self.nodes]))
        if (total := sum(rrh.antennas for rrh in self.rrhs)) > limits.MAX_TOTAL_ANTENNAS:
            limit = limits.MAX_TOTAL_ANTENNAS
            yield ("rrhs",), f"Expected at most {limit:,} antennas in all, not {total:,}."

        nodes = dict.fromkeys(node.id for node in self.nodes)
        if self.bbu_node not in nodes:
            yield ("bbu_node",), dangling(self.bbu_node, "a node", nodes)
        for i, link in enumerate(self.links):
            for end, name in (("a", link.a), ("b", link.b)):
                if name not in nodes:
                    yield ("links", i, end), dangling(name, "a node", nodes)
            if link.a == link.b:
                yield ("links", i, "b"), f"Expected two different ends, not {quoted(link.a)} twice."
        for i, first in duplicates([frozenset((link.a, link.b)) for link in self.links]):
            yield ("links", i), f"Expected one link per pair of nodes; link {first} joins these."
