"""A CPU schedule as one line of text."""

import math
from collections.abc import Sequence

from bbu_controller.schemas import CpuStep

COLUMNS = 28
"""This width leaves room for a table's names and figures in a terminal of 80 columns."""

_BLOCKS = " ▁▂▃▄▅▆▇█"
_ASCII = " .:-=+*#"


def sparkline(steps: Sequence[CpuStep], end_ms: float, ascii_only: bool) -> str:
    """Return a bar per column, whose height is the mean speed as a share of the task's peak."""
    levels = _ASCII if ascii_only else _BLOCKS
    column_ms, peak_hz = end_ms / COLUMNS, max(step.cpu_hz for step in steps)

    def height(from_ms: float) -> int:
        work = sum(
            step.cpu_hz * max(0, min(step.to_ms, from_ms + column_ms) - max(step.from_ms, from_ms))
            for step in steps
        )
        return math.ceil(round(work / column_ms / peak_hz, 3) * (len(levels) - 1))

    return "".join(levels[height(column * column_ms)] for column in range(COLUMNS))
