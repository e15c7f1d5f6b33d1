"""Deduplication tells a report that is sent again from one that is late for a simulated clock.

A pool keeps a digest of its latest reports with a `now_ms`. An older one is still recognised as
long as the pool holds what it says.
"""

import hashlib

KEPT_DIGESTS = 200
"""A pool keeps the digests of this many reports."""
_DIGEST_BYTES = 8
"""Digests are short so that all fit in the pool's own row, which every change writes anyway."""


def digest(kind: str, source: str, asked_ms: float | None, content: bytes) -> bytes:
    """Return a report's digest. It is empty without `now_ms`, since such a report is never late."""
    if asked_ms is None:
        return b""
    heading = repr((kind, source, asked_ms)).encode()
    return hashlib.sha256(heading + content).digest()[:_DIGEST_BYTES]


def with_digest(kept: bytes, latest: bytes) -> bytes:
    return (kept + latest)[-KEPT_DIGESTS * _DIGEST_BYTES :]
