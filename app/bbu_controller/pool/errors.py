"""The errors of a pool, beyond those of any input."""

from bbu_controller.errors import BbuError, ConflictError


class BusyError(BbuError):
    """A limit on what is kept or queued has been reached. The same request may succeed later."""

    code = "limit_reached"
    title = "Limit reached"


class ClockError(ConflictError):
    code = "clock_went_back"
    title = "The clock cannot go back"
