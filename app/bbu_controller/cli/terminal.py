"""Terminal output for all commands. Results go to `out`; errors, notes and progress to `err`.

A command reports a failure by raising a `BbuError`. Neither console reads markup, so pass users'
text through `printable` and style it with `rich.text.Text`.
"""

import io
import sys
from typing import Any

import typer
from rich.console import Console
from rich.text import Text
from typer.core import TyperGroup

from bbu_controller.errors import BbuError, printable

out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)


class ReportingGroup(TyperGroup):
    """A command group that turns a `BbuError` from any command into a message and exit status 2."""

    def invoke(self, ctx: Any) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # Not every console can show every name.
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except BbuError as error:
            _say("error", "bold red", error.detail)
            for fault in error.faults:
                if fault.detail != error.detail:
                    err.print(f"  {printable(str(fault))}", soft_wrap=True)
            raise typer.Exit(2) from None


def note(sentence: str) -> None:
    _say("note", "cyan", sentence)


def warn(sentence: str) -> None:
    _say("warning", "yellow", sentence)


def warm_up() -> None:
    """Load the solver's kernels, saying so if they must be compiled first."""
    import bbu_solver

    if not bbu_solver.is_compiled():
        note("Compiling the solver's kernels, since none are cached yet: about a minute.")
    bbu_solver.warm_up()


def _say(label: str, style: str, sentence: str) -> None:
    err.print(Text.assemble((f"{label}: ", style), printable(sentence)), soft_wrap=True)
