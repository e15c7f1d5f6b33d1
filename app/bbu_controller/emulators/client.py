"""An HTTP client for one pool of a controller. Its retries outlast a restart of the service."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from itertools import count
from urllib.parse import quote

import httpx
from httpx_sse import EventSource
from pydantic import BaseModel, ValidationError

from bbu_controller import errors
from bbu_controller.errors import BbuError, quoted
from bbu_controller.schemas import Decision, ProblemDocument
from bbu_controller.schemas.base import M
from bbu_controller.schemas.pool import (
    CapacityReport,
    CsiReport,
    PoolConfig,
    ProgressReport,
    RoundRequest,
    TasksReport,
)
from bbu_controller.schemas.pool_status import PoolStatus, Receipt, TaskStatus
from bbu_controller.settings import is_loopback

RETRY_S = 0.2
"""An unanswered request is sent again after this time."""

_TRANSIENT_STATUSES = (429, 502, 503, 504)
_ERRORS = {404: errors.NotFoundError, 409: errors.ConflictError}


class UnreachableError(BbuError):
    code = "unreachable"
    title = "No controller"


class PoolClient(AbstractContextManager["PoolClient"]):
    """A client whose requests are idempotent, and are retried for `retry_for_s` if unanswered."""

    def __init__(
        self,
        url: str,
        pool: str,
        token: str | None = None,
        note: Callable[[str], None] = lambda _: None,
        retry_for_s: float = 120,
    ) -> None:
        if token and not (token.isascii() and token.isprintable()):
            raise errors.InvalidInputError("A token has only printable ASCII characters.")
        self.url, self.pool, self.note, self.retry_for_s = _checked(url), pool, note, retry_for_s
        self._path = f"{self.url}/v1/pools/{_segment(pool)}"
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        # A proxy from the environment could not reach this machine's loopback.
        is_remote = not is_loopback(httpx.URL(url).host)
        self._http = httpx.Client(headers=headers, timeout=120, trust_env=is_remote)

    def __exit__(self, *_: object) -> None:
        self._http.close()

    @contextmanager
    def without_retries(self) -> Iterator[None]:
        """Send each request only once within this block."""
        retry_for_s, self.retry_for_s = self.retry_for_s, 0
        try:
            yield
        finally:
            self.retry_for_s = retry_for_s

    def configure(self, config: PoolConfig) -> PoolStatus:
        return self._call("PUT", [], PoolStatus, config)

    def status(self) -> PoolStatus | None:
        """Return the pool's status, or None if there is no such pool."""
        with suppress(errors.NotFoundError):
            return self._call("GET", [], PoolStatus)
        return None

    def report_csi(self, rrh: str, report: CsiReport) -> Receipt:
        return self._call("POST", ["rrhs", rrh, "csi"], Receipt, report)

    def report_tasks(self, rrh: str, report: TasksReport) -> Receipt:
        return self._call("POST", ["rrhs", rrh, "tasks"], Receipt, report)

    def report_capacity(self, node: str, cpu_hz: float) -> Receipt:
        report = CapacityReport(cpu_hz=cpu_hz)
        return self._call("POST", ["nodes", node, "capacity"], Receipt, report)

    def report_progress(self, node: str, report: ProgressReport) -> Receipt:
        return self._call("POST", ["nodes", node, "progress"], Receipt, report)

    def offload(self, request: RoundRequest, key: str) -> Decision:
        response = self._send("POST", ["offload"], request, {"Idempotency-Key": key})
        return self._read(response, Decision)

    def task(self, name: str) -> TaskStatus:
        return self._call("GET", ["tasks", name], TaskStatus)

    def complete(self, name: str) -> TaskStatus:
        return self._call("POST", ["tasks", name, "complete"], TaskStatus)

    def decisions(self, after: str) -> Iterator[Decision]:
        """Yield the decisions after `after`, reconnecting, until the event stream has a gap."""
        while True:
            try:
                response = self._send("GET", ["events"], None, {"Last-Event-ID": after})
            except errors.NotFoundError:
                return
            with closing(response), suppress(httpx.TransportError):
                for event in EventSource(response).iter_sse():
                    if event.event == "gap":
                        return
                    if event.event == "decision":
                        after = event.id
                        yield Decision.model_validate_json(event.data)
            time.sleep(RETRY_S)

    def _call(
        self, method: str, parts: list[str], answer: type[M], body: BaseModel | None = None
    ) -> M:
        return self._read(self._send(method, parts, body, {}), answer)

    def _send(
        self, method: str, parts: list[str], body: BaseModel | None, headers: dict[str, str]
    ) -> httpx.Response:
        request = self._http.build_request(
            method,
            "/".join([self._path, *map(_segment, parts)]),
            content=body.model_dump_json(exclude_unset=True) if body else None,
            headers={"Content-Type": "application/json", **headers},
        )
        give_up = time.monotonic() + self.retry_for_s
        for attempt in count():
            try:
                response = self._http.send(request, stream=parts == ["events"])
                if response.is_success:
                    return response
                response.read()
                if response.status_code not in _TRANSIENT_STATUSES:
                    raise self._refusal(response)
                cause = f"status {response.status_code}"
            except httpx.TransportError as error:
                cause = str(error).rstrip(".") or type(error).__name__
            if time.monotonic() >= give_up:
                break
            if attempt == 0:
                self.note(f"Waiting for the controller at {self.url} ({cause}).")
            time.sleep(RETRY_S)
        raise UnreachableError(f"The controller at {self.url} does not answer ({cause}).")

    def _refusal(self, response: httpx.Response) -> BbuError:
        problem = self._read(response, ProblemDocument)
        hint = " An emulator reads its token from BBU_TOKEN." if problem.status == 401 else ""
        return _ERRORS.get(problem.status, errors.InvalidInputError)(
            f"The controller refused {response.request.method} {response.request.url.path}: "
            f"{problem.detail}{hint}",
            [errors.Fault(error.pointer, error.detail) for error in problem.errors],
        )

    def _read(self, response: httpx.Response, model: type[M]) -> M:
        try:
            return model.model_validate_json(response.content)
        except ValidationError:
            raise UnreachableError(
                f"What answers at {self.url} is not a BBU controller "
                f"(status {response.status_code})."
            ) from None


def _segment(name: str) -> str:
    """Return an id escaped as one path segment. HTTPX would resolve a bare `.` or `..`."""
    return "%2E" * len(name) if name in (".", "..") else quote(name, safe="")


def _checked(url: str) -> str:
    with suppress(httpx.InvalidURL):
        parsed = httpx.URL(url)
        if parsed.scheme in ("http", "https") and parsed.host and (parsed.port or 0) < 2**16:
            return url.rstrip("/")
    raise errors.InvalidInputError(
        f"Expected a URL such as http://127.0.0.1:8000, not {quoted(url)}."
    )
