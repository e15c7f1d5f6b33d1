"""The flags and the trial runner that `bbu sweep`, `reproduce` and `simulate` share."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bbu_controller.cli.flags import option
from bbu_controller.cli.terminal import err, note, out, warm_up
from bbu_controller.errors import InvalidInputError, printable

if TYPE_CHECKING:
    from bbu_controller.experiments.running import Results
    from bbu_controller.experiments.trial import Trial
    from bbu_controller.experiments.workers import Workers

Folder = Annotated[Path, option("DIR", "Where to write. Run again to resume from it.", "--out")]
Jobs = Annotated[int | None, option("N", "Local processes.", min=1, show_default="one per core")]
Scheduler = Annotated[
    str | None, option("ADDRESS", "Run on a Dask cluster, e.g. tcp://127.0.0.1:8786.")
]

_RESUME = "Finished trials are kept, and the same command resumes."


def run(
    trials: Sequence["Trial"], folder: Path, jobs: int | None, scheduler: str | None
) -> "Results":
    from bbu_controller.experiments.running import run_trials
    from bbu_controller.experiments.workers import WorkerLostError

    wanted = {trial.key: trial for trial in trials}
    workers = workers_for(jobs, scheduler)
    try:
        return run_trials(wanted, folder, workers, err)
    except KeyboardInterrupt:
        note(f"Interrupted. {_RESUME}")
        raise typer.Exit(130) from None
    except WorkerLostError:
        note(_RESUME)
        raise


def workers_for(jobs: int | None, scheduler: str | None) -> "Workers[Any]":
    """Return the workers that `--jobs` or `--scheduler` asks for."""
    from bbu_controller.experiments.workers import on_cluster, on_cores

    if scheduler is not None and jobs is not None:
        raise InvalidInputError("Give --jobs or --scheduler, but not both.")
    if scheduler is not None:
        return partial(on_cluster, scheduler)
    warm_up()  # Once here, and not in every process at the same time.
    return partial(on_cores, jobs)


def protect_inputs(inputs: Iterable[Path | None], folder: Path, outputs: Iterable[str]) -> None:
    """Refuse a folder in which one of the named outputs would replace an input file."""
    read = {path.resolve() for path in inputs if path}
    for name in outputs:
        if (folder / name).resolve() in read:
            raise InvalidInputError(
                f"{folder / name} is an input, and the results would overwrite it. "
                "Give --out another folder."
            )


def list_files(paths: Iterable[Path]) -> None:
    for path in paths:
        out.print(printable(str(path)), soft_wrap=True)
