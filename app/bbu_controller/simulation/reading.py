"""The reader of traces: a JSON trace, or a table of tasks with arrival times."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from bbu_controller.errors import InvalidInputError
from bbu_controller.files.disk import read_bytes
from bbu_controller.files.text import Note, decode, ignore
from bbu_controller.scenarios.inputs import Files, about
from bbu_controller.scenarios.readers.arrivals import parse_arrivals
from bbu_controller.scenarios.readers.name_map import NameMap
from bbu_controller.scenarios.readers.sheets import is_archive
from bbu_controller.schemas import Network, Scenario, parse
from bbu_controller.simulation.completion import complete
from bbu_controller.simulation.trace import Trace, with_transport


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
) -> Trace:
    """Read a trace from JSON, or from a CSV or `.xlsx` table of tasks, gzipped or not.

    Args:
        path: The file, or `-` for standard input.
        scenario: The source of whatever a table lacks. The default is the demo network.
        cycles_from: A column to which the tasks' cycles are made proportional.
        bits_from: A column to which the tasks' bits are made proportional.
        mapping: Values of `--map`, such as `deadline=DDL:ms`.
        seed: The seed of the draws that complete a table.
        encoding: The code page of text that is not Unicode, such as `cp1250`.
        note: A function that is called with a sentence for each assumption made.

    Returns:
        The complete trace, with times in ms.

    Raises:
        BbuError: The file is missing, invalid or too large, or an argument does not apply to it.
    """
    names, sizes = Files(map=mapping).name_map(has_trace=True), size_columns(cycles_from, bits_from)
    return read_workload(Path(path), scenario, None, sizes, names, seed, encoding, note)


def size_columns(cycles_from: str | None, bits_from: str | None) -> dict[str, str]:
    named = {"cycles": cycles_from, "bits": bits_from}
    return {field: header for field, header in named.items() if header is not None}


def read_workload(
    path: Path,
    scenario: Scenario | None,
    transport: Network | None,
    sizes: Mapping[str, str],
    names: NameMap,
    seed: int,
    encoding: str | None,
    note: Note,
) -> Trace:
    """Read a trace as `read_trace` does, on the nodes and links of `transport` if it is given."""
    columns = names.of("tasks")
    with about(path, note) as tell:
        data = read_bytes(path)
        if is_archive(data) or not decode(data, encoding).lstrip().startswith(("{", "[")):
            arrivals = parse_arrivals(data, sizes, columns, encoding, tell)
            trace = complete(arrivals, scenario, transport, seed, tell)
        elif scenario or sizes:
            raise InvalidInputError(
                "A JSON trace is complete, and only --topology changes it. A preset, a scenario, "
                "other files and columns of sizes are for a table."
            )
        else:
            trace = with_transport(parse(data, Trace, encoding=encoding, note=tell), transport)
    names.check_all_used()
    return trace
