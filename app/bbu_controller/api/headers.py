"""A request's headers as a dictionary, in which look-ups are far quicker than in Starlette's."""

from collections.abc import Mapping

from starlette.types import Scope

Headers = Mapping[str, str]
"""The first value of each header, by its name in lower case."""


def headers_of(scope: Scope) -> Headers:
    if (headers := scope.get("bbu.headers")) is None:
        headers = scope["bbu.headers"] = {
            name.decode("latin-1"): value.decode("latin-1")
            for name, value in reversed(scope["headers"])
        }
    return headers
