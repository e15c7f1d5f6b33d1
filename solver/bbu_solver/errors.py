"""The errors that the solver raises."""


class InvalidProblemError(ValueError):
    """A problem or an option is malformed. The message names the field."""


class UnsupportedError(ValueError):
    """A method cannot honour an option or a size. The message says what to do instead.

    Args:
        message: A sentence that names the method and what it lacks.
        field: The field of `Options` or `Problem` that is at fault.
    """

    def __init__(self, message: str, field: str = "method") -> None:
        super().__init__(message)
        self.field = field
        """The field of `Options` or `Problem` that is at fault."""
