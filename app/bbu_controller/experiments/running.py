"""Run trials, keeping each result as it arrives."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from bbu_controller.experiments.journal import Journal
from bbu_controller.experiments.trial import Row, Trial
from bbu_controller.experiments.workers import Workers

Results = dict[str, list[Row]]
"""The rows of each trial, by `Trial.key`."""


def run_trials(
    wanted: Mapping[str, Trial], folder: Path, workers: Workers[list[Row]], console: Console
) -> Results:
    """Run the trials that the folder's journal lacks, and return all the journal's results."""
    journal = Journal(folder, console.print)
    missing = [trial for key, trial in wanted.items() if key not in journal.results]
    done = len(wanted) - len(missing)
    if done:
        console.print(f"{done} of {len(wanted)} trials are already in the journal.")
    if missing:
        columns = *Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn()
        finished = workers(missing, console.print)
        with Progress(*columns, console=console) as progress, closing(finished):
            bar = progress.add_task("Trials", total=len(wanted), completed=done)
            for key, rows in finished:
                journal.add(key, rows)
                progress.advance(bar)
    return journal.results
