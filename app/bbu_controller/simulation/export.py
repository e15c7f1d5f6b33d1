"""The results of a simulation as data for JSON, and as CSV files."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from bbu_controller.experiments.csv_output import write_csv
from bbu_controller.simulation.result import Result

TABLES = ("summary.csv", "classes.csv", "tasks.csv")
"""The names of the files that `write_tables` writes."""

_RESULT_COLUMNS = ("outcome", "node", "latency_ms", "tx_energy_j", "compute_energy_j")
_FORMULA_OPENINGS = ("=", "+", "-", "@")
"""A spreadsheet runs a cell that starts with one of these as a formula."""

Record = dict[str, Any]


class Run(NamedTuple):
    """The result of one policy at one load."""

    load: float
    result: Result


def to_data(run: Run) -> Record:
    """Return a run as data for JSON, without the figures that are undefined."""
    classes = [_present(record) for record in _classes(run.result)]
    return _present(_totals(run)) | {"classes": classes, "losses": run.result.losses}


def write_tables(folder: Path, runs: Sequence[Run]) -> list[Path]:
    """Write the totals, the classes and the tasks of all runs as CSV, and return the paths."""
    classes = (_key(run) | record for run in runs for record in _classes(run.result))
    tasks = (record for run in runs for record in _tasks(run))
    contents = zip(TABLES, (map(_totals, runs), classes, tasks), strict=True)
    return [_write(folder / name, records) for name, records in contents]


def _key(run: Run) -> Record:
    return {"policy": run.result.policy, "load": run.load}


def _totals(run: Run) -> Record:
    figures = {k: value for k, value in vars(run.result).items() if not isinstance(value, list)}
    return _key(run) | figures


def _classes(result: Result) -> list[Record]:
    return [{"class": kind.name, **asdict(kind)} for kind in result.classes]


def _tasks(run: Run) -> Iterator[Record]:
    for result in run.result.task_results:
        task = result.task
        yield _key(run) | {
            "task": task.id,
            "ue": task.ue,
            "created_ms": repr(task.created_ms),  # Unix time needs all its digits.
            **{name: getattr(task, name) for name in ("deadline_ms", "cycles", "bits")},
            **{name: getattr(result, name) for name in _RESULT_COLUMNS},
            "local": int(result.local),
            "true_cycles": result.true_cycles,
        }


def _present(record: Record) -> Record:
    """Return a record without its undefined figures."""
    return {name: value for name, value in record.items() if value is not None}


def _write(path: Path, records: Iterable[Record]) -> Path:
    remaining = iter(records)
    first = next(remaining)
    rows = ([_escaped(cell) for cell in record.values()] for record in chain([first], remaining))
    return write_csv(path, list(first), rows)


def _escaped(cell: object) -> object:
    """Return a cell with an apostrophe in front if a spreadsheet would run it as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_OPENINGS)
    return f"'{cell}" if is_formula else cell
