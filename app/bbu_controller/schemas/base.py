"""The parts that all models of the wire format share."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from operator import is_
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import InitErrorDetails, PydanticCustomError

from bbu_controller.errors import quoted, suggestion
from bbu_controller.schemas.limits import MAX_FAULTS, MAX_ID_LENGTH

M = TypeVar("M", bound=BaseModel)

_set = object.__setattr__


class Input(BaseModel):
    """A model that users send. Nothing is coerced, and no field is ignored."""

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, frozen=True)


class Output(BaseModel):
    """A model that users receive. Fields may be added, so readers ignore those they do not know."""

    model_config = ConfigDict(allow_inf_nan=False, frozen=True)


Id = Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH, pattern=r"^[^\x00-\x1f\x7f]*$")]

Whole = BeforeValidator(lambda v: int(v) if isinstance(v, float) and v.is_integer() else v)
"""This lets an integer be written as 32.0, as JSON Schema does. It goes last in `Annotated`."""


def optional(description: str, **constraints: Any) -> Any:
    """Return a field of type `T | None` that is omitted, in JSON and its schema, and never null."""
    return Field(
        default=None,
        description=description,
        exclude_if=partial(is_, None),
        json_schema_extra=_drop_null,
        **constraints,
    )


def _drop_null(schema: dict[str, Any]) -> None:
    schema.pop("default", None)
    if "anyOf" in schema:
        (kind,) = (kind for kind in schema.pop("anyOf") if kind != {"type": "null"})
        schema.update(kind)


Place = tuple[str | int, ...]
Flaw = tuple[Place, str]
"""A place within a model and what was expected there, for rules that span several fields."""


def refuse(flaws: Iterable[Flaw]) -> None:
    """Fail a validator if there are flaws. Pydantic adds the path to the model to each place."""
    errors = [
        InitErrorDetails(
            type=PydanticCustomError("flaw", "{detail}", {"detail": detail}), loc=place, input=None
        )
        for place, detail in islice(flaws, MAX_FAULTS)
    ]
    if errors:
        raise ValidationError.from_exception_data("input", errors)


class Consistent(Input):
    """An input with rules that span several fields. They are checked once each field is valid."""

    def _flaws(self) -> Iterable[Flaw]:
        raise NotImplementedError

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        refuse(self._flaws())
        return self


def within(place: Place, flaws: Iterable[Flaw]) -> Iterator[Flaw]:
    return (((*place, *inner), detail) for inner, detail in flaws)


def to_bytes(model: BaseModel, exclude: set[str] | None = None) -> bytes:
    """Return `model_dump_json` in UTF-8, at half its cost for a small model."""
    return model.__pydantic_serializer__.to_json(model, exclude=exclude)


def assemble(model: type[M], **fields: Any) -> M:
    """Return an unchecked model from all its fields in order, faster than `model_construct`."""
    built = object.__new__(model)
    _set(built, "__dict__", fields)
    _set(built, "__pydantic_fields_set__", set(fields))
    _set(built, "__pydantic_extra__", None)
    _set(built, "__pydantic_private__", None)
    return built


def duplicates(values: Sequence[object]) -> Iterator[tuple[int, int]]:
    """Yield the index of each value that came before, with the index where it first came."""
    if len(set(values)) == len(values):
        return
    first: dict[object, int] = {}
    for index, value in enumerate(values):
        if first.setdefault(value, index) != index:
            yield index, first[value]


def repeated_ids(ids: list[str], field: str = "id") -> Iterator[Flaw]:
    for index, first in duplicates(ids):
        yield (index, field), f"Expected a unique {field}; entry {first} has {quoted(ids[first])}."


def dangling(name: str, kind: str, known: Iterable[str]) -> str:
    return f"Expected the id of {kind}, but none is called {quoted(name)}.{suggestion(name, known)}"
