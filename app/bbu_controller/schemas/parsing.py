"""From the bytes of a file or a request body to a valid model, or to an error that says why not."""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from bbu_controller.errors import Fault, InvalidInputError, TooLargeError
from bbu_controller.files.disk import naming, read_bytes
from bbu_controller.files.json_text import load_json, pointer
from bbu_controller.files.text import MAX_BYTES, Note, decode, ignore, unpack
from bbu_controller.schemas.base import Flaw
from bbu_controller.schemas.limits import MAX_FAULTS
from bbu_controller.schemas.wording import explain

M = TypeVar("M", bound=BaseModel)


def parse(
    data: bytes,
    model: type[M],
    *,
    max_bytes: int = MAX_BYTES,
    encoding: str | None = None,
    note: Note = ignore,
) -> M:
    """Read JSON in any common encoding, gzipped or not. `note` hears of a guessed code page."""
    return validate(load_json(decode(unpack(data, max_bytes), encoding, note)), model)


def read(path: Path, model: type[M], *, encoding: str | None = None, note: Note = ignore) -> M:
    """`parse` a file, or standard input for `-`. Errors name the file."""
    with naming(path):
        return parse(read_bytes(path), model, encoding=encoding, note=note)


def validate(document: object, model: type[M]) -> M:
    """Build a model from plain data."""
    try:
        return model.model_validate(document)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    faults = [Fault(pointer(error["loc"]), explain(error, model)) for error in errors[:MAX_FAULTS]]
    if any(error["type"] == "too_long" for error in errors[:MAX_FAULTS]):
        raise TooLargeError("A list is longer than its limit.", faults)
    raise _invalid(faults)


def reject(flaws: Iterable[Flaw]) -> None:
    """Raise the error of `validate` if a check outside any model finds flaws."""
    if faults := [Fault(pointer(place), detail) for place, detail in islice(flaws, MAX_FAULTS)]:
        raise _invalid(faults)


def _invalid(faults: list[Fault]) -> InvalidInputError:
    if len(faults) == 1:
        return InvalidInputError("1 field is invalid.", faults)
    count = f"At least {MAX_FAULTS}" if len(faults) == MAX_FAULTS else len(faults)
    return InvalidInputError(f"{count} fields are invalid.", faults)
