"""The reader of traces: a JSON trace, or a table of tasks with arrival times."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bbu_controller.errors import InvalidInputError
from bbu_controller.files.text import Note, ignore
from bbu_controller.scenarios.inputs import Files, Inputs, about, read_inputs
from bbu_controller.scenarios.readers.tables.table import Row, Table
from bbu_controller.scenarios.readers.tasks.arrivals import Arrivals, LogFlags
from bbu_controller.scenarios.readers.tasks.task_table import resolve
from bbu_controller.schemas import Network, Scenario, parse
from bbu_controller.simulation.completion import complete, stays
from bbu_controller.simulation.trace import Trace, with_transport

_MAX_DRAWN_UES = 240
"""The UEs drawn for a log, over all its sites. Each has a channel to every site, so more share."""


def read_trace(
    path: Path | str,
    *,
    scenario: Scenario | None = None,
    cycles_from: str | None = None,
    bits_from: str | None = None,
    mapping: Sequence[str] = (),
    seed: int = 0,
    encoding: str | None = None,
    note: Note = ignore,
    spread_ms: float | None = None,
    skip_bad_rows: bool = False,
) -> Trace:
    """Read a trace from JSON or from a table of tasks in text, `.xlsx` or JSON Lines.

    Args:
        path: The file, gzipped or not, or `-` for standard input.
        scenario: The source of whatever a table lacks. The default is the demo network.
        cycles_from: A column to which the tasks' cycles are made proportional.
        bits_from: A column to which the tasks' bits are made proportional.
        mapping: Values of `--map`, such as `deadline=DDL:ms`.
        seed: The seed of the draws that complete a table.
        encoding: The code page of text that is not Unicode, such as `cp1250`.
        note: A function that is called with a sentence for each figure read and assumption made.
        spread_ms: The step of a coarse clock, over which tasks with one arrival time are spread.
        skip_bad_rows: Whether to leave out and count the rows with an empty or impossible cell.

    Returns:
        The complete trace, with times in ms.

    Raises:
        BbuError: The file is missing, invalid or too large, or an argument does not apply to it.
    """
    log = LogFlags(cycles_from, bits_from, spread_ms)
    files = Files(
        trace=Path(path), log=log, map=mapping, encoding=encoding, skip_bad_rows=skip_bad_rows
    )
    inputs = read_inputs(files, note)
    with about(Path(path), note) as tell:
        for figure, source, unit, extent in inputs.summary[Path(path)]:
            tell(f"Read {figure} from {source}{unit and f' ({unit})'}: {extent}.")
    return to_trace(inputs, scenario, None, seed, note)


def to_trace(
    inputs: Inputs, scenario: Scenario | None, transport: Network | None, seed: int, note: Note
) -> Trace:
    """Return the trace among the inputs, on the nodes and links of `transport` if it is given."""
    files = inputs.files
    with about(files.paths["trace"], note) as tell:
        if isinstance(inputs.trace, Arrivals):
            return complete(inputs.trace, scenario, transport, seed, tell)
        if scenario or files.log != LogFlags():
            raise InvalidInputError(
                "A JSON trace is complete, and only --topology changes it. A preset, a scenario, "
                "other files, columns of sizes and --spread-ms are for a table."
            )
        trace = parse(inputs.trace or b"", Trace, encoding=files.encoding, note=tell)
        return with_transport(trace, transport)


def with_users_at_sites(inputs: Inputs, note: Note) -> Inputs:
    """Return the inputs with a UE for each user of a log at each site that its tasks name.

    They stay as they are unless there are sites, and no positions of users.
    """
    log, sites, path = inputs.trace, inputs.sites, inputs.files.trace
    if not (isinstance(log, Arrivals) and "rrh" in log.table.headers):
        return inputs
    if inputs.users or not (sites and path):
        return inputs
    with about(path, note) as tell:
        resolve(log.table, "rrh", sites.ids, tell)
    users_at = Counter(site for _, site in set(stays(log.table)) if site)
    if not users_at:
        return inputs
    most = max(1, _MAX_DRAWN_UES // len(users_at))
    homes = [site for site in sites.ids for _ in range(min(users_at[site], most))]
    rows = [Row(f"UE {k}", {"ue": f"drawn-{k}", "rrh": site}) for k, site in enumerate(homes, 1)]
    table = Table({"ue": "ue", "rrh": log.table.headers["rrh"]}, rows)
    return replace(inputs, files=replace(inputs.files, tasks=path), tasks=table)
