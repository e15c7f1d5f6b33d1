"""The RRHs and nodes that a pool's decisions have concerned, by which event streams filter."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bbu_controller.schemas import Decision

Recipient = tuple[str, str | None] | tuple[str, str | None, str]
"""The RRH that reported a task, its node, and any other RRH that served it up to a decision."""
Recipients = Mapping[str, Recipient]
"""The recipient of each task that a decision names, unless its grant names them all."""


@dataclass(frozen=True, slots=True)
class LastNamed:
    """The last decision with a task of each RRH and each node.

    This is part of the stored format.

    Each decision is stored with this as it was just before. So the oldest one that is kept tells
    whether a reader has missed anything among those that are gone.
    """

    rrhs: dict[str, int] = field(default_factory=dict)
    nodes: dict[str, int] = field(default_factory=dict)
    unknown_until: int = 0
    """Format 1 kept no such record, so any decision up to this one may have named anyone."""

    def after(self, number: int, decision: Decision, recipients: Recipients) -> "LastNamed":
        named = [(grant.rrh, grant.node) for grant in (*decision.accepted, *decision.updated)]
        rrhs, nodes = self.rrhs.copy(), self.nodes.copy()
        for rrh, node, *others in (*named, *recipients.values()):
            for name in (rrh, *others):
                rrhs[name] = number
            if node is not None:
                nodes[node] = number
        return LastNamed(rrhs, nodes, self.unknown_until)

    def any_since(self, number: int, rrh: str | None, node: str | None) -> bool:
        """Return whether a later decision may have a task of this RRH on this node, or of any."""
        return self.unknown_until > number or (
            (rrh is None or self.rrhs.get(rrh, 0) > number)
            and (node is None or self.nodes.get(node, 0) > number)
        )
