"""The roles of callers, and what a pool forbids them."""

import hashlib
import re
from collections.abc import Sequence
from functools import lru_cache

from bbu_controller.api.headers import Headers
from bbu_controller.api.problems import ForbiddenError, UnauthorizedError
from bbu_controller.errors import Fault, quoted
from bbu_controller.pool.state import Pool
from bbu_controller.schemas import TaskReport
from bbu_controller.schemas.limits import MAX_FAULTS
from bbu_controller.settings import Role, Settings, is_loopback

ADMIN = Role("admin")
READ_ONLY = Role("read-only")


class Access:
    """The authentication of requests, by the settings' tokens or else by host and origin."""

    def __init__(self, settings: Settings) -> None:
        # Looked up by digest, so that the time of a lookup says nothing about any token.
        self._roles = {_digest(token): role for token, role in settings.tokens.items()}
        self._any_host = settings.allow_anonymous

    def role_of(self, headers: Headers) -> Role:
        """Return the caller's role. With no tokens set, all who pass `screen` are admins."""
        if not self._roles:
            return ADMIN
        scheme, _, token = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise UnauthorizedError("Send a token, in the header Authorization: Bearer TOKEN.")
        if (role := self._roles.get(_digest(token.strip()))) is None:
            raise UnauthorizedError("The token is not one of this service's.")
        return role

    def screen(self, method: str, headers: Headers) -> None:
        """Keep web pages out of a service without tokens: a browser would lend them loopback."""
        if self._roles:
            return
        host = headers.get("host", "")
        if not (self._any_host or _names_loopback(host)):
            raise ForbiddenError(
                f"Without tokens the service answers only to loopback names, not {quoted(host)}. "
                "Set BBU_TOKENS, or pass --allow-anonymous."
            )
        if method not in ("GET", "HEAD") and _is_from_another_site(host, headers):
            raise ForbiddenError("Without tokens the service takes no request from another site.")


def guard_clock(role: Role, pool: Pool, asked_ms: float | None) -> None:
    """Refuse to move a guarded clock, which would end and expire the tasks of all RRHs."""
    if pool.config.only_admin_moves_clock and role != ADMIN and (asked_ms or 0) > pool.now_ms:
        raise ForbiddenError(
            "Only an admin may move this pool's clock (only_admin_moves_clock).",
            [Fault("/now_ms", f"Expected {pool.now_ms!r}, or none.")],
        )


def guard_ues(role: Role, pool: Pool, rrh: str, tasks: Sequence[TaskReport]) -> None:
    """Refuse tasks for another RRH's UEs, since a task in a UE's name holds up its real ones."""
    if pool.config.served_ues is None or role == ADMIN:
        return
    served = {ue for entry in pool.config.served_ues if entry.rrh == rrh for ue in entry.ues}
    if faults := [
        Fault(f"/tasks/{i}/ue", f"Expected a UE of {quoted(rrh)}, not {quoted(task.ue)}.")
        for i, task in enumerate(tasks)
        if task.ue not in served
    ]:
        detail = "An RRH may post tasks only for its own UEs (served_ues)."
        raise ForbiddenError(detail, faults[:MAX_FAULTS])


@lru_cache(maxsize=16)
def _names_loopback(host: str) -> bool:
    return is_loopback(re.sub(r":\d*$", "", host).strip("[]"))


def _is_from_another_site(host: str, headers: Headers) -> bool:
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    return "origin" in headers and headers["origin"].partition("://")[2] != host


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()
