"""Request bodies, read within limits and parsed as files are."""

import asyncio
from contextlib import suppress
from functools import partial

from starlette.requests import ClientDisconnect, Request
from starlette.types import Scope

from bbu_controller import time_budget
from bbu_controller.api.executors import LOOP_BUDGET_S, NO_POOL, Executor
from bbu_controller.api.headers import Headers, headers_of
from bbu_controller.api.memory import Budget, Claim, footprint
from bbu_controller.api.problems import MediaTypeError
from bbu_controller.errors import MalformedError, TooLargeError, quoted
from bbu_controller.files.text import MAX_BYTES, decode, is_character_set, unpack
from bbu_controller.schemas import parse
from bbu_controller.schemas.base import M

RECEIVE_TIMEOUT_S = 120
"""A body must arrive whole within this time."""
_INLINE_BYTES = 65_536
"""Up to this size, parsing holds up the event loop for less than a thread's turn at the GIL."""
_CODINGS = ("gzip", "x-gzip", "identity")
_CLAIM = "bbu.claim"


class Bodies:
    """The reader of request bodies, which keeps them within the memory budget."""

    def __init__(self, executor: Executor, budget: Budget) -> None:
        self._executor, self._budget = executor, budget

    async def read(self, request: Request, model: type[M], *, required: bool) -> M:
        """Read and parse a body. An absent one that is not `required` stands for `{}`.

        Its memory is counted until `release`, since the model lives on while its job is queued.
        """
        headers = headers_of(request.scope)
        _check_size(int(headers.get("content-length", 0)))
        pool_id = request.path_params.get("pool", NO_POOL)
        claim = request.scope[_CLAIM] = Claim(self._budget, pool_id)
        if not (data := await _receive(request, claim)):
            return parse(b"", model) if required else model()
        charset, is_gzip = _charset(headers), data.startswith(b"\x1f\x8b")
        if is_gzip or charset not in (None, "utf-8"):
            claim.resize(await self._executor.run(partial(_measure, data, charset), pool_id))
        job = partial(parse, data, model, encoding=charset)
        if len(data) <= _INLINE_BYTES and not is_gzip:
            with suppress(time_budget.OverBudget), time_budget.limited_to(LOOP_BUDGET_S):
                return job()
        return await self._executor.run(job, pool_id)


def size_of(scope: Scope) -> int:
    """Return the memory that a request's body counts for, once it has been read."""
    claim: Claim = scope[_CLAIM]
    return claim.size


def release(scope: Scope) -> None:
    """Stop counting the body of a request that has ended."""
    if claim := scope.pop(_CLAIM, None):
        claim.resize(0)


async def _receive(request: Request, claim: Claim) -> bytes:
    data = bytearray()
    try:
        async with asyncio.timeout(RECEIVE_TIMEOUT_S):
            async for chunk in request.stream():
                if chunk:
                    data += chunk
                    _check_size(len(data))
                    claim.resize(claim.size + footprint(chunk))
    except (TimeoutError, ClientDisconnect):
        raise MalformedError(
            f"The body did not arrive whole within {RECEIVE_TIMEOUT_S} s."
        ) from None
    return bytes(data)


def _measure(data: bytes, charset: str | None) -> int:
    """Return the footprint of a body whose punctuation is hidden, and do not keep its text."""
    plain = unpack(data)
    return len(data) + footprint(
        decode(plain, charset).encode(errors="replace") if charset else plain
    )


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise TooLargeError(f"The body exceeds the limit of {MAX_BYTES:,} bytes.")


def _charset(headers: Headers) -> str | None:
    """Refuse all but JSON, and return the character set that it declares, if any."""
    if headers.get("content-type") == "application/json" and "content-encoding" not in headers:
        return None
    kind, *parameters = map(str.strip, headers.get("content-type", "").lower().split(";"))
    if kind != "application/json" and not (kind.startswith("application/") and "+json" in kind):
        sent = f", not {quoted(kind)}" if kind else ""
        raise MediaTypeError(f"Send the body with Content-Type: application/json{sent}.")
    if (coding := headers.get("content-encoding", "gzip").lower()) not in _CODINGS:
        raise MediaTypeError(f"The body may be compressed with gzip, but not {quoted(coding)}.")
    named = (p.removeprefix("charset=").strip('"') for p in parameters if p.startswith("charset="))
    if (charset := next(named, None)) and not is_character_set(charset):
        raise MediaTypeError(f"Send the body in UTF-8, not {quoted(charset)}.")
    return charset
