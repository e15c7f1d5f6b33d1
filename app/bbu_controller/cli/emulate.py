"""The `bbu emulate ran` and `bbu emulate nfv` commands."""

import os
import time
from collections.abc import Generator
from contextlib import closing
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from bbu_controller.cli.flags import option
from bbu_controller.cli.interrupts import until_interrupted
from bbu_controller.cli.terminal import err, note, out
from bbu_controller.errors import InvalidInputError

if TYPE_CHECKING:
    from pydantic import BaseModel

    from bbu_controller.emulators.client import PoolClient
    from bbu_controller.emulators.tally import Tally

Model = TypeVar("Model", bound="BaseModel")

POOL = "demo"
SPEED_KMH, CSI_ERROR, CSI_AGE_MS = 3.0, 0.01, 2.0
MARGIN_DB = 2.0
"""This SINR margin keeps missed deadlines under 1% in the default conditions (docs/demo.md)."""
DELIVERY_MS = 3.0
"""The time allowed on the wall clock for a decision to be stored, sent and read."""

NR_FLAGS = (
    "--receiver=mmse",
    "--mcs-table=nr-64qam",
    "--efficiency=0.78",
    "--subbands=4",
    "--choose-rrh",
)
"""The flags of `bbu emulate ran` for the demo's 5G radio."""
RELIABILITY_FLAGS = ("--reliability=0.995", "--misdeclared")
"""The flags with which the demo's pool must learn how much slack its promises need."""

_PROGRESS_S = 5

app = typer.Typer(
    help="Play a radio network or its compute nodes against a running service.",
    epilog="If the service needs a token, put one with the role admin in BBU_TOKEN.",
    no_args_is_help=True,
)


def _figure(limit: float, metavar: str, text: str) -> Any:
    def check(value: float | None) -> float | None:
        if value is not None and not 0 <= value <= limit:  # Typer's own range lets NaN through.
            raise typer.BadParameter(f"expected 0 to {limit:g}, not {value:g}.")
        return value

    return option(metavar, text, callback=check)


Url = Annotated[str, option("URL", "The service.", "--url")]
Pool = Annotated[str, option("NAME", "The pool to play in.")]
Seed = Annotated[int, option("N", "Sets every random draw.", min=0)]
Rounds = Annotated[int | None, option("N", "Stop after this many, with a summary.", min=1)]
Json = Annotated[bool, typer.Option("--json", help="Print the totals as a JSON line per round.")]


@app.command()
def ran(
    url: Url = "http://127.0.0.1:8000",
    pool: Pool = POOL,
    rounds: Rounds = None,
    seed: Seed = 0,
    pace: Annotated[
        float | None,
        _figure(1e3, "N", "Rounds per second; 0 is flat out. By default 5, or 0 with --rounds."),
    ] = None,
    method: Annotated[str, option("NAME", "The pool's method.")] = "jto",
    sinr_margin_db: Annotated[
        float | None,
        _figure(100, "DB", "The pool's SINR margin. By default 2, or 0 with --reliability."),
    ] = None,
    speed_kmh: Annotated[float, _figure(500, "KMH", "How fast users move.")] = SPEED_KMH,
    csi_error: Annotated[
        float, _figure(1, "X", "Estimation error, as a share of a channel's mean power.")
    ] = CSI_ERROR,
    csi_age_ms: Annotated[
        float, _figure(1e3, "MS", "How old channels are when they are reported.")
    ] = CSI_AGE_MS,
    json: Json = False,
    schedule: Annotated[
        bool, typer.Option("--schedule", help="The pool schedules CPU over time, and may defer.")
    ] = False,
    receiver: Annotated[
        str | None, option("NAME", "How RRHs combine: mrc or mmse.", show_default="mrc")
    ] = None,
    mcs_table: Annotated[
        str | None,
        option(
            "NAME",
            "Rates come from this MCS table, such as nr-64qam.",
            show_default="Shannon's rate",
        ),
    ] = None,
    wall_clock: Annotated[
        bool,
        typer.Option("--wall-clock", help="Play in real time: a late decision makes late tasks."),
    ] = False,
    efficiency: Annotated[
        float | None, option("X", "The share of the band that carries data.", show_default="1")
    ] = None,
    subbands: Annotated[
        int | None,
        option("N", "Divide the band, with a reported channel for each part.", show_default="1"),
    ] = None,
    choose_rrh: Annotated[
        bool, typer.Option("--choose-rrh", help="The pool picks each RRH, and may hand over.")
    ] = False,
    reliability: Annotated[
        float | None,
        option(
            "X",
            "The share of promises to keep, such as 0.995. The emulator then also plays the "
            "nodes, and reports progress. It implies --schedule.",
        ),
    ] = None,
    misdeclared: Annotated[
        bool, typer.Option("--misdeclared", help="Tasks need other cycles than they declare.")
    ] = False,
) -> None:
    """Moving users send tasks, apply the granted powers, and judge the deadlines."""
    from bbu_controller.emulators.ran import emulate
    from bbu_controller.physics import Conditions
    from bbu_controller.schemas import Options, Radio

    if wall_clock and pace is not None:
        raise typer.BadParameter("the wall clock sets the pace.", param_hint="'--pace'")
    if sinr_margin_db is None:
        sinr_margin_db = MARGIN_DB if reliability is None else 0
    options = _from_flags(
        Options,
        method=method,
        sinr_margin_db=sinr_margin_db,
        schedule=schedule or reliability is not None or None,
        choose_rrh=choose_rrh or None,
        reliability=reliability,
        control_delay_ms=DELIVERY_MS if wall_clock else None,
    )
    radio = _from_flags(
        Radio, receiver=receiver, mcs_table=mcs_table, efficiency=efficiency, subbands=subbands
    )
    if pace is None:
        pace = 0 if rounds or wall_clock else 5
    with _client(url, pool) as client:
        conditions = Conditions(speed_kmh, csi_error, csi_age_ms)
        given = radio if radio.model_fields_set else None
        run = emulate(client, conditions, options, seed, rounds, given, wall_clock, misdeclared)
        _report("RAN", run, json, pace)


@app.command()
def nfv(
    url: Url = "http://127.0.0.1:8000",
    pool: Pool = POOL,
    rounds: Rounds = None,
    seed: Seed = 0,
    steady: Annotated[
        bool, typer.Option("--steady", help="No node shrinks or fails, and no task ends early.")
    ] = False,
    json: Json = False,
) -> None:
    """The pool's nodes run their grants, shrink, fail and return, and judge the deadlines."""
    from bbu_controller.emulators.nfv import emulate

    with _client(url, pool) as client:
        _report("NFV", emulate(client, seed, steady, rounds), json)


def _from_flags(model: type[Model], **flags: object) -> Model:
    """Return a model in which each flag that is not None sets the field of its name."""
    from bbu_controller.schemas import validate

    try:
        return validate({name: value for name, value in flags.items() if value is not None}, model)
    except InvalidInputError as error:
        fault = error.faults[0]
        flag = f"--{fault.pointer[1:].replace('_', '-')}"
        raise typer.BadParameter(fault.detail, param_hint=f"'{flag}'") from None


def _client(url: str, pool: str) -> "PoolClient":
    from bbu_controller.emulators.client import PoolClient

    return PoolClient(url, pool, os.environ.get("BBU_TOKEN", "").strip(), note)


def _report(name: str, run: Generator["Tally", None, None], json: bool, pace: float = 0) -> None:
    from bbu_controller.cli.tallies import progress_line, summary

    tally, shown_s, round_s = None, time.monotonic(), time.monotonic()
    with until_interrupted(), closing(run):
        for tally in run:
            if json:
                typer.echo(tally.model_dump_json())
            elif time.monotonic() - shown_s > _PROGRESS_S:
                err.print(progress_line(tally), soft_wrap=True)
                shown_s = time.monotonic()
            if pace:
                time.sleep(max(0, round_s + 1 / pace - time.monotonic()))
                round_s = time.monotonic()
    if tally and not json:
        out.print(summary({name: tally}))
