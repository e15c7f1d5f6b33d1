"""The executors of trials: this machine's cores, or a Dask cluster."""

import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from dataclasses import dataclass
from importlib.metadata import version

import joblib

from bbu_controller.errors import BbuError, InvalidInputError, quoted
from bbu_controller.experiments.journal import RELEASE
from bbu_controller.experiments.trial import Row, Trial
from bbu_controller.extras import require

CONNECT_S = 10
RESUME = "Finished trials are kept, and the same command resumes."

Finished = Generator[tuple[str, list[Row]], None, None]
"""A generator of each trial's key and result, in any order. Closing it cancels the rest."""


@dataclass(frozen=True)
class LocalCores:
    jobs: int | None = None
    """The number of processes, or None for one per core."""

    def run(self, trials: Sequence[Trial], note: Callable[[str], None]) -> Finished:
        jobs = min(self.jobs or joblib.cpu_count(), len(trials))
        parallel = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* adjusting the input task iterator")
            try:
                yield from parallel(map(joblib.delayed(_run), trials))
            except BrokenExecutor:
                raise BbuError(f"A worker process died, perhaps out of memory. {RESUME}") from None


@dataclass(frozen=True)
class DaskCluster:
    scheduler: str

    def run(self, trials: Sequence[Trial], note: Callable[[str], None]) -> Finished:
        distributed = require("distributed", extra="dask", purpose="--scheduler")
        try:
            client = distributed.Client(self.scheduler, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InvalidInputError(
                f"No Dask scheduler answers at {quoted(self.scheduler)}: {error}"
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
                raise BbuError(f"The cluster lost a trial. {RESUME} {error}") from None


Workers = LocalCores | DaskCluster


def _run(trial: Trial) -> tuple[str, list[Row]]:
    return trial.key, trial.run()
