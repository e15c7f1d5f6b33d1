"""The prediction of which reports and rounds are brief enough to run on the event loop."""

from bbu_controller.pool.state import Pool
from bbu_controller.schemas.pool import PoolConfig, RoundRequest
from bbu_controller.store.store import Store

SMALL_POOL_TASKS, SMALL_NETWORK_PARTS = 200, 1_000
"""A small pool has at most this many open tasks, and this many RRHs, nodes and links together."""
BRIEF_BODY_BYTES = 1_500_000
"""A brief request takes at most this much memory once parsed, and about 3 ms to check and store."""
BRIEF_REPORT_ENTRIES = 64
"""A brief report has at most this many entries."""
BRIEF_ROUND_TASKS, BRIEF_ROUND_CHANNELS = 16, 256
"""A brief round has at most this many tasks to admit, and this many channels in its request."""
BRIEF_ROUND_S = 0.01
"""A round is expected to be brief only if the pool's last one took no more CPU time than this."""


class BriefJobs:
    """A job is judged by its size, by that of its pool, and by the pool's last round."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._brief_pools: set[str] = set()
        """The pools whose last round was brief, and which have not been configured since."""

    def is_brief_report(self, pool_id: str, entries: int, body_bytes: int) -> bool:
        is_small = self._small_pool(pool_id) is not None
        return is_small and entries <= BRIEF_REPORT_ENTRIES and body_bytes <= BRIEF_BODY_BYTES

    def is_brief_round(self, pool_id: str, request: RoundRequest, body_bytes: int) -> bool:
        """Return whether a round is small, and has the options of a last one that was brief."""
        pool = self._small_pool(pool_id)
        if pool is None or pool_id not in self._brief_pools or request.options:
            return False
        return (
            body_bytes <= BRIEF_BODY_BYTES
            and len(pool.pending()) + len(request.tasks or ()) <= BRIEF_ROUND_TASKS
            and len(request.csi or ()) <= BRIEF_ROUND_CHANNELS
            and len(request.progress or ()) <= SMALL_POOL_TASKS
        )

    def note_round(
        self, pool_id: str, config: PoolConfig, request: RoundRequest, cpu_s: float
    ) -> None:
        """Expect a pool's next round to be brief if this one, which took `cpu_s`, was."""
        is_fast = (config.options.method, config.options.effort) == ("jto", "fast")
        if is_fast and not request.options and cpu_s <= BRIEF_ROUND_S:
            self._brief_pools.add(pool_id)

    def forget(self, pool_id: str) -> None:
        """Expect no round of this pool to be brief until one has been."""
        self._brief_pools.discard(pool_id)

    def _small_pool(self, pool_id: str) -> Pool | None:
        pool = self._store.in_memory(pool_id)
        if pool is None or len(pool.tasks) > SMALL_POOL_TASKS:
            return None
        return pool if pool.network_parts <= SMALL_NETWORK_PARTS else None
