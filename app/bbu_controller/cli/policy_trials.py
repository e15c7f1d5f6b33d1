"""The trials of `bbu simulate`, run in this process or side by side on a sweep's workers."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial

from rich.progress import Progress

from bbu_controller.cli.studies import workers_for
from bbu_controller.cli.terminal import err, note, warn
from bbu_controller.errors import UnsupportedError, quoted
from bbu_controller.schemas import Options
from bbu_controller.simulation.export import Run
from bbu_controller.simulation.result import SERVED, Result
from bbu_controller.simulation.round_wait import loss_to_waiting
from bbu_controller.simulation.trace import Trace
from bbu_controller.simulation.trials import PolicyTrial

_MIN_TASKS_FOR_WORKERS = 1_000
"""Trials with fewer tasks in all end in about the time that a worker takes to load the solver."""


def play(trials: Sequence[PolicyTrial], jobs: int | None, scheduler: str | None) -> list[Run]:
    """Return a run per trial, in order. A policy that refuses is left out with a warning."""
    workers = workers_for(jobs, scheduler)
    sizes = {trial.key: len(trial.trace.tasks) for trial in trials}
    is_small = jobs is None and sum(sizes.values()) < _MIN_TASKS_FOR_WORKERS
    outcomes: dict[str, Result | UnsupportedError] = {}
    with Progress(console=err, transient=True, disable=not err.is_terminal) as progress:
        bar = progress.add_task("Tasks", total=sum(sizes.values()))
        if scheduler is None and (is_small or jobs == 1 or len(trials) == 1):
            for trial in trials:  # Only in this process can the bar move with every round.
                outcomes[trial.key] = trial.run(partial(progress.advance, bar))
                progress.update(bar, completed=sum(map(sizes.__getitem__, outcomes)))
        else:
            with closing(workers(trials, note)) as finished:
                for key, outcome in finished:
                    outcomes[key] = outcome
                    progress.advance(bar, sizes[key])

    runs = []
    for trial in trials:
        if isinstance(outcome := outcomes[trial.key], Result):
            runs.append(Run(trial.load, outcome))
        else:
            warn(f"{trial.policy} has no result at load {trial.load:g}: {outcome.detail}")
    return runs


def propose_round_ms(traces: Mapping[float, Trace], runs: Sequence[Run], options: Options) -> None:
    """Propose a shorter interval between rounds, if the wait for a round has cost a task."""
    for load, trace in traces.items():
        results = (each for run in runs if run.load == load for each in run.result.task_results)
        lost = {each.task.id: each.task for each in results if each.outcome != SERVED}
        if found := loss_to_waiting(trace, lost.values(), options):
            note(
                f"Tasks are lost to the wait for a round, which comes every {trace.round_ms:g} ms: "
                f"{quoted(found.task.id)} waits {found.wait_ms:.3g} ms, and its deadline is "
                f"{found.task.deadline_ms:.3g} ms. Try --round-ms {found.proposed_ms:g}."
            )
            return
