"""The writer of CSV files."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from bbu_controller.files.disk import write_atomically


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Path:
    """Write a CSV file, with None as an empty cell. The caller escapes any text from users."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(spelled, row) for row in rows)
    write_atomically(path, text.getvalue().encode())
    return path


def spelled(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
