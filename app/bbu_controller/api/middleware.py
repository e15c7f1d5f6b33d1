"""The middleware screens every request, and gives it an id, a log line and metrics."""

import logging
import random
import re
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bbu_controller.api import bodies
from bbu_controller.api.access import Access
from bbu_controller.api.head_requests import answer_head
from bbu_controller.api.headers import headers_of
from bbu_controller.api.metrics import Metrics
from bbu_controller.api.problems import InternalError, respond
from bbu_controller.api.root_path import route_path
from bbu_controller.errors import BbuError

log = logging.getLogger(__name__)

_REQUEST_ID = re.compile(r"[!-~]{1,128}")
_PROBES = ("/healthz", "/readyz", "/metrics")
_HEADERS = ((b"x-content-type-options", b"nosniff"), (b"x-frame-options", b"DENY"))


class RequestMiddleware:
    """The outermost ASGI layer, which also turns any error that reaches it into an answer."""

    def __init__(self, app: ASGIApp, access: Access, metrics: Metrics) -> None:
        self._app, self._access, self._metrics = app, access, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, headers, status = time.perf_counter(), headers_of(scope), 0
        if not _REQUEST_ID.fullmatch(request_id := headers.get("x-request-id", "")):
            request_id = f"{random.getrandbits(64):016x}"

        async def stamp(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, echo = message["status"], (b"x-request-id", request_id.encode())
                message["headers"] = [*message["headers"], echo, *_HEADERS]
            await send(message)

        try:
            self._access.screen(scope["method"], headers)
            if scope["method"] == "HEAD":
                await answer_head(self._app, scope, receive, stamp)
            else:
                await self._app(scope, receive, stamp)
        except BbuError as refusal:
            await respond(refusal)(scope, receive, stamp)
        except Exception:
            log.exception("request failed", extra={"fields": {"request_id": request_id}})
            if not status:
                bug = InternalError(f"This is a bug. The log has it under request {request_id}.")
                await respond(bug)(scope, receive, stamp)
        finally:
            bodies.release(scope)
            self._record(scope, request_id, status, time.perf_counter() - started)

    def _record(self, scope: Scope, request_id: str, status: int, seconds: float) -> None:
        operation = getattr(scope.get("route"), "operation_id", None) or "other"
        self._metrics.count_request(operation, status, seconds)
        # Neither the query nor any header is logged, since either may hold a token.
        fields = {
            "request_id": request_id,
            "method": scope["method"],
            "path": scope["path"][:500],
            "status": status,
            "ms": round(1e3 * seconds, 3),
            "role": scope.get("bbu.role"),
        }
        level = logging.DEBUG if route_path(scope) in _PROBES else logging.INFO
        log.log(level, "request", extra={"fields": fields})
