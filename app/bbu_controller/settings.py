"""The service's settings. Each field is read from the environment variable `BBU_<FIELD>`."""

import ipaddress
import os
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PositiveInt,
    ValidationError,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from bbu_controller.errors import InvalidInputError

_ENTRY = re.compile(
    r"(?:(?P<whole>admin|read-only)|(?P<part>rrh|node):(?P<id>[^=]+))=(?P<token>[!-~]{16,})"
)
_PREFIX = re.compile(r"(/(?!\.\.?(/|$))[\w.~-]+)*", re.ASCII)
_OWN_PATHS = re.compile(
    r"/(v1|docs|openapi\.json|static|static-offline-docs|healthz|readyz|metrics)(?=/|$)"
)

DEFAULT_DB_CONNECTIONS = 40
"""Two replicas then leave a fifth of PostgreSQL's default of 100 to backups and administrators."""
_GRACE_S = 30.0
"""A request may take this much longer than the longest solve."""


@dataclass(frozen=True)
class Role:
    """A token's role: `admin`, `read-only`, or the one `rrh` or `node` named by `id`."""

    kind: str
    id: str | None = None

    def __str__(self) -> str:
        return self.kind if self.id is None else f"{self.kind}:{self.id}"


def _roles_by_token(text: str) -> dict[str, Role]:
    """Read `ROLE=TOKEN,ROLE=TOKEN`. A faulty entry is named by its position, never quoted."""
    roles: dict[str, Role] = {}
    for position, entry in enumerate(text.split(",") if text else (), 1):
        if not (match := _ENTRY.fullmatch(entry.strip())):
            raise ValueError(
                f"entry {position} must read ROLE=TOKEN, where ROLE is admin, read-only, rrh:ID or "
                "node:ID, and TOKEN has at least 16 ASCII characters and no space"
            )
        if match["token"] in roles:
            raise ValueError(f"entry {position} repeats an earlier token")
        roles[match["token"]] = Role(match["whole"] or match["part"], match["id"])
    return roles


def _checked_prefix(text: str) -> str:
    """Return a path prefix without its last slash."""
    if not _PREFIX.fullmatch(prefix := text.removesuffix("/")):
        raise ValueError("Expected a path such as /bbu, of letters, digits and the signs - _ . ~")
    if own := _OWN_PATHS.match(prefix):
        raise ValueError(f"Expected a path outside {own[0]}, which is one of the service's own")
    return prefix


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Settings(BaseSettings):
    """The settings of the service, which docs/operations.md describes one by one."""

    model_config = SettingsConfigDict(
        env_prefix="BBU_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    db: str = Field(default="sqlite:///bbu.db", repr=False)
    root_path: Annotated[str, AfterValidator(_checked_prefix)] = ""
    fsync: bool = False
    tokens: Annotated[dict[str, Role], NoDecode, BeforeValidator(_roles_by_token)] = Field(
        default_factory=dict, validate_default=False, repr=False
    )
    allow_anonymous: bool = False
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    solver_threads: PositiveInt = max(2, os.cpu_count() or 1)
    max_solve_ms: PositiveInt = 60_000
    max_queued_solves: PositiveInt = 64
    max_body_memory_bytes: PositiveInt = 2**31
    max_pools: PositiveInt = 1_000
    max_open_tasks: PositiveInt = 20_000
    max_csi_bytes: int = Field(default=64_000_000, gt=0, le=64_000_000)
    max_event_readers: PositiveInt = 1_000
    max_db_connections: int = Field(default=DEFAULT_DB_CONNECTIONS, ge=4)

    keep_decisions: PositiveInt = 1_000
    keep_tasks: PositiveInt = 100_000

    @property
    def lock_timeout_s(self) -> float:
        """The longest that a change may hold its pool's lock, and that a shutdown waits for it."""
        return self.max_solve_ms / 1e3 + _GRACE_S

    @property
    def max_round_ms(self) -> float:
        """The time for all solves of a round. It leaves half of the grace to its other work."""
        return self.max_solve_ms + 1e3 * _GRACE_S / 2

    @model_validator(mode="after")
    def _refuse_an_open_public_bind(self) -> Self:
        if not (self.tokens or self.allow_anonymous or is_loopback(self.host)):
            raise ValueError(
                f"On {self.host}, anyone who can reach this machine could control its pools; "
                "set BBU_TOKENS, or pass --allow-anonymous if the network is trusted"
            )
        return self


def read_settings(**flags: Any) -> Settings:
    """Return the settings from the environment, overridden by the flags that are not None."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as failure:
        error = failure.errors()[0]
    place = "".join(f"BBU_{str(name).upper()}: " for name in error["loc"][:1])
    raise InvalidInputError(f"{place}{error['msg'].removeprefix('Value error, ')}.")
