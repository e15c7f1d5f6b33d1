"""The executors of trials: this machine's cores, or a Dask cluster."""

import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from importlib.metadata import version
from typing import Protocol, TypeVar

import joblib

from bbu_controller.errors import BbuError, InvalidInputError, quoted
from bbu_controller.experiments.journal import RELEASE
from bbu_controller.extras import require
from bbu_controller.files.text import Note

CONNECT_S = 10

R_co = TypeVar("R_co", covariant=True)


class Runnable(Protocol[R_co]):
    """A trial of any kind: a unit of work that can be pickled, with a key that names its result."""

    @property
    def key(self) -> str: ...

    def run(self) -> R_co: ...


class WorkerLostError(BbuError):
    """A worker ended before its trial did."""


Finished = Generator[tuple[str, R_co], None, None]
"""A generator of each trial's key and result, in any order. Closing it cancels the rest."""

Workers = Callable[[Sequence[Runnable[R_co]], Note], Finished[R_co]]


def on_cores(jobs: int | None, trials: Sequence[Runnable[R_co]], note: Note) -> Finished[R_co]:
    """Run the trials in so many processes, or in one per core."""
    jobs = min(jobs or joblib.cpu_count(), len(trials))
    parallel = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* adjusting the input task iterator")
        try:
            yield from parallel(map(joblib.delayed(_run), trials))
        except BrokenExecutor:
            raise WorkerLostError("A worker process died, perhaps out of memory.") from None


def on_cluster(scheduler: str, trials: Sequence[Runnable[R_co]], note: Note) -> Finished[R_co]:
    distributed = require("distributed", extra="dask", purpose="--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InvalidInputError(
            f"No Dask scheduler answers at {quoted(scheduler)}: {error}"
        ) from None
    with client:
        if not client.nthreads():
            note("Waiting for the cluster's first worker.")
            client.wait_for_workers(1)
        releases = client.run(version, "bbu-controller", on_error="return")
        for worker, release in releases.items():
            if release != RELEASE:
                raise BbuError(f"The worker {worker} needs bbu-controller {RELEASE} installed.")
        futures = client.map(_run, trials, pure=False)
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except (CancelledError, OSError, distributed.KilledWorker) as error:
            raise WorkerLostError(f"The cluster lost a trial: {error}") from None


def _run(trial: Runnable[R_co]) -> tuple[str, R_co]:
    return trial.key, trial.run()
