"""Pydantic's errors, reworded in the terms of JSON."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from bbu_controller.errors import printable, quoted, suggestion
from bbu_controller.schemas.base import Place

_EXPECTED = {
    "bool_type": "true or false",
    "dict_type": "an object",
    "finite_number": "a finite number",
    "float_type": "a number",
    "greater_than": "a number above {gt:g}",
    "greater_than_equal": "a number of at least {ge:g}",
    "int_type": "a whole number",
    "less_than": "a number below {lt:g}",
    "less_than_equal": "a number of at most {le:g}",
    "list_type": "a list",
    "literal_error": "{expected}",
    "model_type": "an object",
    "string_too_long": "at most {max_length} characters",
    "string_too_short": "at least one character",
    "string_type": "a string",
    "string_unicode": "valid Unicode",
}


def explain(error: ErrorDetails, model: type[BaseModel]) -> str:
    """Return one or two sentences on what was expected at the error's place in the model."""
    kind, context, place = error["type"], error.get("ctx", {}), error["loc"]
    if kind in _EXPECTED:
        expected = _EXPECTED[kind].format(**context).replace("'", '"')
        return f"Expected {expected}, not {quoted(error['input'])}."
    match kind:
        case "missing":
            return "Expected this field, but it is missing."
        case "extra_forbidden":
            known = _fields_at(model, place[:-1])
            hint = suggestion(str(place[-1]), known) or f" Expected one of: {', '.join(known)}."
            return f"Unknown field.{hint}"
        case "too_long":
            return f"Expected no more entries than the limit of {context['max_length']:,}."
        case "too_short":
            return f"Expected {context['min_length']} or more entries."
        case "string_pattern_mismatch" if not error["input"].isprintable():
            return f"Expected no control characters, not {quoted(error['input'])}."
    message = printable(error["msg"].removeprefix("Value error, ").removesuffix("."))
    return message if error["msg"].endswith("?") else f"{message}."


def _fields_at(model: type[BaseModel], place: Place) -> list[str]:
    for step in place:
        if isinstance(step, str) and step in model.model_fields:
            model = next(_models_in(model.model_fields[step].annotation), model)
    return list(model.model_fields)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
