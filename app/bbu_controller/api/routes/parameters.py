"""The path and query parameters that several routes take."""

from typing import Annotated

from fastapi import Path, Query

from bbu_controller.schemas.base import Id

PoolId = Annotated[Id, Path(description="The pool's id.", examples=["city"])]
RrhId = Annotated[Id, Path(description="An RRH of its network.", examples=["rrh-1"])]
NodeId = Annotated[Id, Path(description="A node of its network.", examples=["edge"])]
TaskId = Annotated[Id, Path(description="The task's id.", examples=["task-1"])]
DecisionId = Annotated[Id, Path(description="The decision's id.", examples=["1"])]

NUMBER = r"^[0-9]{1,18}$"
Cursor = Annotated[
    str | None, Query(pattern=NUMBER, description="The `next_cursor` of the page before.")
]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most items in one page.")]


def position(cursor: str | None) -> int | None:
    return None if cursor is None else int(cursor)
