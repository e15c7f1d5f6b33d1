"""The errors that the solver raises."""


class InvalidProblemError(ValueError):
    """A problem or an option is malformed. The message names the field."""


class UnsupportedError(ValueError):
    """A method cannot honour an option or a size. The message says what to do instead."""

    def __init__(self, message: str, field: str = "method") -> None:
        super().__init__(message)
        self.field = field
        """The field of `Options` or `Problem` that is at fault."""
