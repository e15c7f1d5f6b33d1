"""The errors of the store."""

from bbu_controller.errors import BbuError, NotFoundError, quoted


class UnavailableError(BbuError):
    """The service cannot do its work just now. It recovers by itself once the cause is gone."""

    code = "unavailable"
    title = "Service unavailable"


class StoreFormatError(UnavailableError):
    code = "store_format"
    title = "Unknown store format"


def no_such_pool(pool_id: str) -> NotFoundError:
    return NotFoundError(f"No pool is called {quoted(pool_id)}. PUT /v1/pools/{{pool}} makes one.")


def no_such_task(task_id: str) -> NotFoundError:
    return NotFoundError(f"The pool has no task {quoted(task_id)}, or keeps it no longer.")
