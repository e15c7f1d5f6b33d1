"""The flags and the trial runner that `bbu sweep` and `bbu reproduce` share."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bbu_controller.cli.flags import option
from bbu_controller.cli.terminal import err, note, out, warm_up
from bbu_controller.errors import InvalidInputError, printable

if TYPE_CHECKING:
    from bbu_controller.experiments.running import Results
    from bbu_controller.experiments.trial import Trial

Folder = Annotated[Path, option("DIR", "Where to write. Run again to resume from it.", "--out")]
Jobs = Annotated[int | None, option("N", "Local processes.", min=1, show_default="one per core")]
Scheduler = Annotated[
    str | None, option("ADDRESS", "Run on a Dask cluster, e.g. tcp://127.0.0.1:8786.")
]


def run(
    trials: Sequence["Trial"], folder: Path, jobs: int | None, scheduler: str | None
) -> "Results":
    from bbu_controller.experiments.running import run_trials
    from bbu_controller.experiments.workers import RESUME, on_cluster, on_cores

    if scheduler is not None and jobs is not None:
        raise InvalidInputError("Give --jobs or --scheduler, but not both.")
    wanted = {trial.key: trial for trial in trials}
    if scheduler is None:
        warm_up()  # Once here, and not in every process at the same time.
    try:
        workers = partial(on_cores, jobs) if scheduler is None else partial(on_cluster, scheduler)
        return run_trials(wanted, folder, workers, err)
    except KeyboardInterrupt:
        note(f"Interrupted. {RESUME}")
        raise typer.Exit(130) from None


def list_files(paths: Iterable[Path]) -> None:
    for path in paths:
        out.print(printable(str(path)), soft_wrap=True)
