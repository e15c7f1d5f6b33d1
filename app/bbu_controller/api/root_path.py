"""The path prefix under which a proxy publishes the service."""

from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send


class RootPath:
    """This layer takes a request with the prefix or without it.

    Proxies differ in whether they strip it, and probes go past the proxy. Uvicorn's own option
    would serve only requests without it. As ASGI specifies, `path` then starts with `root_path`.
    """

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app, self._prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app, prefix = self._app, self._prefix
        if scope["type"] == "http":
            scope["root_path"] = prefix
            if scope["path"] == prefix:  # The dashboard's links are relative to the slash.
                app = RedirectResponse(f"{prefix}/")
            elif not scope["path"].startswith(f"{prefix}/"):
                scope["path"] = prefix + scope["path"]
                scope["raw_path"] = prefix.encode() + scope["raw_path"]
        await app(scope, receive, send)


def prefix_of(scope: Scope) -> str:
    """Return the prefix, even within a mounted folder, which adds its own to `root_path`."""
    prefix: str = scope.get("app_root_path", scope.get("root_path", ""))
    return prefix


def route_path(scope: Scope) -> str:
    """Return the request's path without the prefix."""
    path: str = scope["path"]
    return path.removeprefix(prefix_of(scope))
