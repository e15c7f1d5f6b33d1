"""The solver's kernels are loaded while the service already answers its probes."""

import gc
import logging
import sys
import threading
from concurrent.futures import Future

import bbu_solver
from bbu_controller.store.errors import UnavailableError

log = logging.getLogger(__name__)

_YOUNG_OBJECTS = 20_000
"""A collection follows this many new objects. Python's 700 would start several in every round."""
_SWITCH_INTERVAL_S = 5e-4
"""A busy thread hands over the GIL after this time. A small round asks for it some twenty times,
and would wait Python's 5 ms for each."""


class Readiness:
    """The state of the solver's warm-up. `wait` blocks until it ends, and `check` does not."""

    def __init__(self) -> None:
        self._done: Future[None] = Future()

    def start(self) -> None:
        # A daemon, so that a service that is stopped while it compiles need not finish first.
        threading.Thread(target=self._prepare_process, daemon=True).start()

    def check(self) -> None:
        if not self._done.done():
            raise UnavailableError("The solver's kernels are still being loaded or compiled.")
        self.wait()

    def wait(self) -> None:
        if self._done.exception():
            raise UnavailableError("The solver could not be loaded; the service's log says why.")

    def warm_up(self) -> None:
        try:
            if not bbu_solver.is_compiled():
                log.info("compiling the solver's kernels; /readyz tells when they are ready")
            bbu_solver.warm_up()
        except Exception as error:
            log.exception("the solver could not be loaded")
            self._done.set_exception(error)
        else:
            log.info("ready")
            self._done.set_result(None)

    def _prepare_process(self) -> None:
        self.warm_up()
        gc.freeze()  # Numba leaves so many objects that each full collection would stall a round.
        gc.set_threshold(_YOUNG_OBJECTS)
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
