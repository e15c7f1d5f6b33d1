"""The `bbu demo` command."""

from typing import Annotated

import typer

from bbu_controller.cli.emulate import NR_FLAGS, RELIABILITY_FLAGS, Rounds, Seed
from bbu_controller.cli.flags import option


def demo(
    port: Annotated[int, option("P", "0 picks a free one.", min=0, max=65535)] = 8000,
    rounds: Rounds = None,
    seed: Seed = 0,
    steady: Annotated[
        bool,
        typer.Option(
            "--steady",
            help="All goes as planned, with no slack: exact channels and cycles, and no failures.",
        ),
    ] = False,
    no_schedule: Annotated[
        bool,
        typer.Option("--no-schedule", help="One constant CPU share per task, as in the paper."),
    ] = False,
) -> None:
    """Decide a ray-traced case, then run the service, its dashboard and both emulators."""
    from bbu_controller.cli.demo.show import run

    ran_flags, nfv_flags = [f"--seed={seed}", *NR_FLAGS], [f"--seed={seed}"]
    if not no_schedule:
        ran_flags += ["--schedule"] if steady else RELIABILITY_FLAGS
    if steady:
        ran_flags += ["--speed-kmh=0", "--csi-error=0", "--sinr-margin-db=0"]
        nfv_flags += ["--steady"]
    run(port, rounds, ran_flags, nfv_flags)
