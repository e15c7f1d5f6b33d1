"""The `bbu simulate` command."""

from dataclasses import replace
from functools import partial
from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from bbu_controller.cli.flags import listed_words, number_or_word, option
from bbu_controller.cli.own_files import OwnFiles, with_own_files
from bbu_controller.cli.studies import Jobs, Scheduler, protect_inputs
from bbu_controller.cli.terminal import note, out, warn
from bbu_controller.errors import InvalidInputError, UnsupportedError, quoted
from bbu_controller.extras import require

DEFAULT_POLICIES = "schedule,static,edf,nearest,random"
"""The default omits the paper's far slower methods. `local` is added if UEs have processors."""
TRUTH_POLICIES = "schedule,least-loaded,slowed,slowed-2,slowed-energy"
"""The default with `--truth` is the engine and the strongest baselines."""
MAX_LOADS = 20
"""The limit on loads in one run, which keeps every task's result at every load in memory."""

_for_table = partial(option, rich_help_panel="What a table of tasks lacks")


@with_own_files
def simulate(
    own: OwnFiles,
    trace: Annotated[
        Path | None,
        typer.Argument(
            help="A trace as JSON, or a table of tasks with arrival times; - is standard input. "
            "Without one, the demo's workload, or the tasks of a preset or of your own files."
        ),
    ] = None,
    policy: Annotated[
        list[str] | None,
        option(
            "P,...",
            "The engine: schedule, static. Baselines: edf, nearest, random, least-loaded, local "
            "and, with --truth, slowed, slowed-2 and slowed-energy. "
            "The paper's methods: jto-ccp, asm, dto.",
            show_default=f"{DEFAULT_POLICIES}, and local if UEs have processors",
        ),
    ] = None,
    truth: Annotated[
        bool,
        typer.Option(
            "--truth",
            help="Play moving UEs, fading, lost blocks and misdeclared cycles, and count the "
            f"deadlines really met. The default policies are then {TRUTH_POLICIES}.",
        ),
    ] = False,
    load: Annotated[
        list[str] | None,
        option(
            "X,...", "Tasks arrive this many times as fast; a file is sped up.", show_default="1"
        ),
    ] = None,
    rounds: Annotated[
        int | None,
        option(
            "N", "Tasks arrive for this many rounds.", min=1, show_default="300, or the whole file"
        ),
    ] = None,
    seed: Annotated[int, option("N", "Sets the tasks drawn.", min=0)] = 0,
    round_ms: Annotated[
        float | None, option("MS", "Between rounds.", show_default="10, or the trace's own")
    ] = None,
    settings: Annotated[
        list[str] | None,
        option(
            "NAME=VALUE",
            "For all policies: a solver option, a field of the radio such as receiver=mmse, "
            "the UEs' local_cpu_hz and local_energy_coefficient, a parameter of the preset, "
            "or one of --truth such as speed_kmh=50. Repeatable.",
            "--set",
        ),
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
    folder: Annotated[Path | None, option("DIR", "Write CSV and plots here.", "--out")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    preset: Annotated[
        str | None, _for_table("NAME", "A preset supplies what the file lacks, and not the demo.")
    ] = None,
    scenario: Annotated[
        Path | None, _for_table("FILE", "A Scenario supplies what the file lacks.")
    ] = None,
    cycles_from: Annotated[
        str | None, _for_table("COLUMN", "Make the cycles proportional to this column.")
    ] = None,
    bits_from: Annotated[
        str | None, _for_table("COLUMN", "Make the bits proportional to this column.")
    ] = None,
    spread_ms: Annotated[
        float | None,
        _for_table("MS", "The step of a coarse clock. Tasks with one time are spread over it."),
    ] = None,
) -> None:
    """Play a workload through a pool, with no service, and compare policies on the same tasks."""
    from bbu_controller.cli.policy_trials import play, propose_round_ms
    from bbu_controller.cli.simulation_settings import split_settings
    from bbu_controller.cli.workloads import Workload
    from bbu_controller.files.disk import naming
    from bbu_controller.scenarios.readers.tasks.arrivals import LogFlags
    from bbu_controller.simulation.export import TABLES, to_data, write_tables
    from bbu_controller.simulation.policies import policy_for
    from bbu_controller.simulation.report import classes_table, losses_tables, totals_table
    from bbu_controller.simulation.trace import check_playable
    from bbu_controller.simulation.trials import PolicyTrial
    from bbu_controller.simulation.true_network import check_size

    policies = listed_words(policy or [TRUTH_POLICIES if truth else DEFAULT_POLICIES])
    loads, given = _loads(load or ["1"]), split_settings(own.parameters(settings), truth, seed)
    for name in policies:
        policy_for(name)  # A misspelt name stops the command before anything is played.
    if folder:
        require("matplotlib", extra="plots", purpose="bbu simulate --out")
        protect_inputs([trace, scenario, *own.files.paths.values()], folder, TABLES)

    files = replace(own.files, trace=trace, log=LogFlags(cycles_from, bits_from, spread_ms))
    workload = Workload(files, preset, scenario, given.preset, seed)
    traces = given.equipped(workload.traces(loads, rounds, round_ms))
    has_processors = any(task.local for each in traces.values() for task in each.tasks)
    if has_processors and not policy:
        policies.append("local")
    elif "local" in policies and not has_processors:
        warn("No UE has a processor, so local serves nothing. Try --set local_cpu_hz=1e9.")
    for each in traces.values():
        check_playable(each)
        if truth:
            check_size(each)
    if folder:
        with naming(folder):
            folder.mkdir(parents=True, exist_ok=True)

    trials = [
        PolicyTrial(x, traces[x], name, given.options, given.truth)
        for x in traces
        for name in policies
    ]
    if not (runs := play(trials, jobs, scheduler)):
        raise UnsupportedError("No policy could play this workload.")
    if json:
        typer.echo(dumps({"results": [to_data(run) for run in runs]}, indent=2))
    else:
        out.print(classes_table(runs), "", totals_table(runs))
        for table in losses_tables(runs):
            out.print("", table)
    propose_round_ms(traces, runs, given.options)
    if folder:
        from bbu_controller.simulation.charts import draw_charts

        paths = [*write_tables(folder, runs), *draw_charts(folder, runs, given.options.reliability)]
        note(f"Wrote {', '.join(path.name for path in paths)} in {folder}.")
        if not any(run.result.served for run in runs):
            note("No task was served, so there is nothing to plot.")


def _loads(flags: list[str]) -> list[float]:
    loads = set()
    for word in listed_words(flags):
        if isinstance(number := number_or_word(word), str):
            raise InvalidInputError(f"Expected numbers for --load, not {quoted(word)}.")
        loads.add(number)
    if len(loads) > MAX_LOADS:
        raise InvalidInputError(f"Expected at most {MAX_LOADS} loads, not {len(loads)}.")
    return sorted(loads)
