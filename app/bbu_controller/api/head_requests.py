"""Every route that takes GET takes HEAD too (RFC 9110, 9.3.2). FastAPI's routes would refuse it."""

from starlette.types import ASGIApp, Message, Receive, Scope, Send


async def answer_head(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
    """Answer with the status and the headers of a GET.

    The answer ends with its headers, which an event stream sees as its reader hanging up.
    """

    async def send_headers(message: Message) -> None:
        if message["type"] == "http.response.start":
            await send(message)
            await send({"type": "http.response.body"})

    as_get = {**scope, "method": "GET"}  # The server reads the true method from its own scope.
    try:
        await app(as_get, receive, send_headers)
    finally:
        scope.update(as_get, method="HEAD")  # The log wants the route and the role.
