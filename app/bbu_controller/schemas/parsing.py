"""From the bytes of a file or a request body to a valid model, or to an error that says why not."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from bbu_controller.errors import Fault, InvalidInputError, TooLargeError
from bbu_controller.files.disk import naming, read_bytes
from bbu_controller.files.json_text import load_json, pointer
from bbu_controller.files.text import Note, decode, unpack
from bbu_controller.schemas.base import Flaw
from bbu_controller.schemas.error_messages import explain
from bbu_controller.schemas.limits import MAX_FAULTS
from bbu_controller.schemas.scenario import Scenario

M = TypeVar("M", bound=BaseModel)

_TOO_MANY_TO_LIST = 100_000
"""Pydantic lists all of its errors or none, and a million take seconds."""


def parse(
    data: bytes, model: type[M], *, encoding: str | None = None, note: Note | None = None
) -> M:
    """Read JSON in any common encoding, gzipped or not.

    `note` hears of a guessed code page. Without it, a Scenario keeps the guess for `warnings`,
    and any other model is refused where it would take a guess.
    """
    guesses: list[str] = []
    if note is None and issubclass(model, Scenario):
        note = guesses.append
    with _collector_paused():
        document = load_json(decode(unpack(data), encoding, note))  # The text is freed here.
        parsed = validate(document, model)
    if isinstance(parsed, Scenario):
        parsed.guesses.extend(guesses)
    return parsed


def read(path: Path, model: type[M], *, encoding: str | None = None, note: Note | None = None) -> M:
    """`parse` a file, or standard input for `-`. Errors name the file."""
    with naming(path):
        return parse(read_bytes(path), model, encoding=encoding, note=note)


def validate(document: object, model: type[M]) -> M:
    """Build a model from plain data."""
    try:
        return model.model_validate(document)
    except ValidationError as failure:
        if failure.error_count() > _TOO_MANY_TO_LIST:
            raise InvalidInputError(f"{failure.error_count():,} fields are invalid.") from None
        errors = failure.errors(include_url=False)[:MAX_FAULTS]
    faults = [Fault(pointer(error["loc"]), explain(error, model)) for error in errors]
    if any(error["type"] == "too_long" for error in errors):
        raise TooLargeError("A list is longer than its limit.", faults)
    raise _invalid(faults)


def reject(flaws: Iterable[Flaw]) -> None:
    """Raise the error of `validate` if a check outside any model finds flaws."""
    if faults := [Fault(pointer(place), detail) for place, detail in islice(flaws, MAX_FAULTS)]:
        raise _invalid(faults)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Parsing makes many objects and no cycles. Looking for some would nearly double its time."""
    if not gc.isenabled():  # Another thread has paused it, and will resume it.
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _invalid(faults: list[Fault]) -> InvalidInputError:
    if len(faults) == 1:
        return InvalidInputError("1 field is invalid.", faults)
    count = f"At least {MAX_FAULTS}" if len(faults) == MAX_FAULTS else len(faults)
    return InvalidInputError(f"{count} fields are invalid.", faults)
