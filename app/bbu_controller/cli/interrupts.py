"""Signal handling for commands that run until they are stopped."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_STOPS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def until_interrupted() -> Iterator[None]:
    """End the block quietly on Ctrl-C or SIGTERM, and ignore further signals during clean-up."""

    def interrupt(*_: object) -> None:
        for stop in _STOPS:
            signal.signal(stop, signal.SIG_IGN)
        raise KeyboardInterrupt

    for stop in _STOPS:
        signal.signal(stop, interrupt)
    with suppress(KeyboardInterrupt):
        yield
