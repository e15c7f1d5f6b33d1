"""The context of every guarded route: the service, and a caller whose token has been checked."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request, Response
from pydantic import BaseModel

from bbu_controller.api import bodies
from bbu_controller.api.access import ADMIN
from bbu_controller.api.headers import headers_of
from bbu_controller.api.problems import ForbiddenError
from bbu_controller.api.service import Service
from bbu_controller.errors import printable
from bbu_controller.schemas.base import M, to_bytes
from bbu_controller.settings import Role


@dataclass(frozen=True)
class RequestContext:
    """A request, with the service that answers it and the role of its caller."""

    service: Service
    role: Role
    request: Request

    def allow(self, *roles: Role) -> None:
        """Refuse unless the caller has one of these roles, or is an admin."""
        if self.role != ADMIN and self.role not in roles:
            raise ForbiddenError(f"A token of the role {printable(str(self.role))} cannot do this.")

    async def body(self, model: type[M], *, required: bool = True) -> M:
        return await self.service.bodies.read(self.request, model, required=required)

    @property
    def body_bytes(self) -> int:
        return bodies.size_of(self.request.scope)


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def context_of(service: Service, request: Request) -> RequestContext:
    """Check the request's token, and note its role for the log."""
    role = service.access.role_of(headers_of(request.scope))
    request.scope["bbu.role"] = str(role)
    return RequestContext(service, role, request)


async def authenticate(request: Request) -> RequestContext:
    return context_of(service_of(request), request)


def json_response(content: BaseModel | bytes, status: int = 200) -> Response:
    """Return an answer that needs no second validation."""
    body = content if isinstance(content, bytes) else to_bytes(content)
    return Response(body, status, media_type="application/json")


Context = Annotated[RequestContext, Depends(authenticate)]
