"""The parser turns the bytes of a file or a request body into a valid model, or says why not."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from bbu_controller.errors import Fault, InvalidInputError, TooLargeError
from bbu_controller.files.disk import naming, read_bytes
from bbu_controller.files.json_text import load_json, pointer
from bbu_controller.files.text import Note, decode, unpack
from bbu_controller.schemas.base import Flaw, M
from bbu_controller.schemas.error_messages import explain
from bbu_controller.schemas.limits import MAX_CHANNELS, MAX_FAULTS
from bbu_controller.schemas.scenario import Scenario
from bbu_solver.support.collector import collector_paused

_TOO_MANY_TO_LIST = 100_000
"""Pydantic lists all of its errors or none, and a million take seconds."""
_CHANNELS_AT_ONCE = 10_000
"""Pydantic holds the GIL throughout a call, and takes some 30 ms for this many channels."""


def parse(
    data: bytes, model: type[M], *, encoding: str | None = None, note: Note | None = None
) -> M:
    """Read JSON in any common encoding, gzipped or not.

    Args:
        data: The bytes of a file or of a request's body.
        model: The model to build, such as `Scenario`.
        encoding: The character set, for bytes that do not show their own. UTF-8 is the default.
        note: A function that hears of a guessed code page. Without it, a Scenario keeps the guess
            for `warnings`, and any other model is refused where it would take a guess.

    Returns:
        The valid model.

    Raises:
        MalformedError: The bytes are not JSON.
        InvalidInputError: Fields are invalid. Its `faults` point at each.
        TooLargeError: The document, or a list in it, exceeds a limit.
    """
    guesses: list[str] = []
    if note is None and issubclass(model, Scenario):
        note = guesses.append
    with collector_paused():  # Looking for cycles would nearly double the time.
        document = load_json(decode(unpack(data), encoding, note))  # The text is freed here.
        _build_channels(document, model)
        parsed = validate(document, model)
    if isinstance(parsed, Scenario):
        parsed.guesses.extend(guesses)
    return parsed


def read(path: Path, model: type[M], *, encoding: str | None = None, note: Note | None = None) -> M:
    """Read a file as `parse` reads bytes.

    Args:
        path: The file, or `-` for standard input.
        model: The model to build, such as `Scenario`.
        encoding: The character set, as for `parse`.
        note: A function that hears of a guessed code page, as for `parse`.

    Returns:
        The valid model.

    Raises:
        BbuError: The file cannot be read, or `parse` refuses it. The message names the file.
    """
    with naming(path):
        return parse(read_bytes(path), model, encoding=encoding, note=note)


def validate(document: object, model: type[M]) -> M:
    """Build a model from plain data.

    Args:
        document: Dictionaries, lists, strings and numbers, as JSON gives them.
        model: The model to build, such as `Scenario`.

    Returns:
        The valid model.

    Raises:
        InvalidInputError: Fields are invalid. Its `faults` point at each.
        TooLargeError: A list exceeds its limit.
    """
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


def _build_channels(document: object, model: type[M]) -> None:
    """Turn a long list of channels into models piece by piece, so that other threads get turns.

    This stops at a faulty piece, which `validate` then reports with its place in the whole.
    """
    csi = document.get("csi") if isinstance(document, dict) else None
    if isinstance(csi, list) and len(csi) > _CHANNELS_AT_ONCE and "csi" in model.model_fields:
        piece: TypeAdapter[list[object]] = TypeAdapter(
            model.model_fields["csi"].rebuild_annotation()
        )
        with suppress(ValidationError):
            for start in range(0, min(len(csi), MAX_CHANNELS), _CHANNELS_AT_ONCE):
                end = start + _CHANNELS_AT_ONCE
                csi[start:end] = piece.validate_python(csi[start:end])


def _invalid(faults: list[Fault]) -> InvalidInputError:
    if len(faults) == 1:
        return InvalidInputError("1 field is invalid.", faults)
    count = f"At least {MAX_FAULTS}" if len(faults) == MAX_FAULTS else len(faults)
    return InvalidInputError(f"{count} fields are invalid.", faults)
