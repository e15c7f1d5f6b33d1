"""Look-ups in a network, and a memo for anything else that follows from the network alone."""

from collections.abc import Callable
from functools import lru_cache, wraps
from itertools import pairwise
from typing import Any, TypeVar, cast

from bbu_controller.schemas.base import to_bytes
from bbu_controller.schemas.decision import Grant
from bbu_controller.schemas.network import Link, Network

T = TypeVar("T")


def per_network(derive: Callable[[Network], T]) -> Callable[[Network], T]:
    """Cache a function of a network. Equal networks share its result, which must not be changed.

    A result is valid for as long as the network has the same parts. So a pool derives each once,
    and again only after its configuration or a capacity has changed.
    """
    name = f"{derive.__module__}.{derive.__qualname__}"

    @wraps(derive)
    def cached(network: Network) -> T:
        memo = _memo_of(network)
        if name not in memo:
            memo[name] = derive(network)
        result: T = memo[name]
        return result

    return cached


def network_json(network: Network) -> bytes:
    json: bytes = _memo_of(network)["json"]
    return json


def _memo_of(network: Network) -> dict[str, Any]:
    """Return the network's memo. Comparing parts is quick while they are the same objects."""
    radio = network.radio
    scalars = network.bbu_node, network.bandwidth_hz, network.noise_psd_dbm_per_hz, radio
    mcs = (radio and radio.mcs) or ()
    parts: list[Any] = [scalars, network.rrhs, network.nodes, network.links, mcs]
    seen, memo = getattr(network, "_memo", (None, {}))
    if seen != parts:
        memo = _memo_for(to_bytes(network))
        object.__setattr__(network, "_memo", ([part[:] for part in parts], memo))
    return cast(dict[str, Any], memo)


@lru_cache(maxsize=32)
def _memo_for(json: bytes) -> dict[str, Any]:
    return {"json": json}


class Topology:
    """A network's parts by their ids. The network may have changed since a task got its grant."""

    def __init__(self, network: Network) -> None:
        self.rrhs = {rrh.id: rrh for rrh in network.rrhs}
        self.nodes = {node.id: node for node in network.nodes}
        self.rrh_index = {name: u for u, name in enumerate(self.rrhs)}
        self.node_index = {name: n for n, name in enumerate(self.nodes)}
        table = network.radio.entries if network.radio else []
        self.mcs_sinr = {mcs.index: 10 ** (mcs.sinr_db / 10) for mcs in table}
        """The SINR that each MCS needs, as a ratio, by its index and from the slowest on."""
        self._bbu_node = network.bbu_node
        self._links = {frozenset((link.a, link.b)): link for link in network.links}

    def has_route(self, grant: Grant) -> bool:
        return self.route(grant) is not None

    def route(self, grant: Grant) -> list[Link] | None:
        """Return the links of a grant, or None if its RRH or a part of its path is gone."""
        if grant.rrh not in self.rrhs or grant.path[0] != self._bbu_node:
            return None
        try:
            return [self._links[frozenset(hop)] for hop in pairwise(grant.path)]
        except KeyError:
            return None


@per_network
def topology_of(network: Network) -> Topology:
    return Topology(network)
