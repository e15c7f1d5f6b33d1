"""Errors on the wire (RFC 9457)."""

from typing import Self

from pydantic import Field

from bbu_controller.errors import BbuError
from bbu_controller.schemas.base import Output


class FieldError(Output):
    """One faulty field."""

    pointer: str = Field(description="A JSON pointer into the body.", examples=["/tasks/0/bits"])
    detail: str = Field(description="What was expected.", examples=["Expected a number, not true."])


class ProblemDocument(Output):
    """An error, served as `application/problem+json`."""

    type: str = Field(description="`code`, as a URI.", examples=["urn:bbu:problem:invalid_input"])
    title: str = Field(
        description="The same for every error of a code.", examples=["Invalid input"]
    )
    status: int = Field(description="The HTTP status.", examples=[422])
    code: str = Field(description="Stable, for programs.", examples=["invalid_input"])
    detail: str = Field(description="What went wrong this time.", examples=["1 field is invalid."])
    errors: list[FieldError] = Field(description="Empty unless particular fields are at fault.")

    @classmethod
    def from_error(cls, error: BbuError, status: int) -> Self:
        """Return the document of an error that is answered with this HTTP status."""
        return cls(
            type=f"urn:bbu:problem:{error.code}",
            title=error.title,
            status=status,
            code=error.code,
            detail=error.detail,
            errors=[FieldError(pointer=f.pointer, detail=f.detail) for f in error.faults],
        )
