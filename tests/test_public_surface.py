"""Programs rely on what `public_surface.txt` lists. It may grow, and nothing may leave it."""

import dataclasses
import importlib
import inspect
import json
from pathlib import Path

import typer
from pydantic import BaseModel

from bbu_controller.cli import app
from bbu_controller.settings import Settings
from tests.tools import ROOT

MODULES = {
    "bbu_solver": None,
    "bbu_solver.published": ["lto"],
    "bbu_controller.deciding": ["check", "decide"],
    "bbu_controller.errors": ["BbuError"],
    "bbu_controller.gym": None,
    "bbu_controller.scenarios": None,
    "bbu_controller.schemas": None,
    "bbu_controller.schemas.to_solver": ["to_problem"],
    "bbu_controller.simulation": None,
}


def parts_of(thing):
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        return list(thing.model_fields)
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    return list(inspect.signature(thing).parameters) if inspect.isfunction(thing) else []


def python_names():
    for path, names in MODULES.items():
        module = importlib.import_module(path)
        for name in names or module.__all__:
            yield " ".join([f"{path}.{name}", *parts_of(getattr(module, name))])


def routes():
    for path, methods in json.loads((ROOT / "api-schemas/openapi.json").read_text())[
        "paths"
    ].items():
        for method, operation in methods.items():
            parameters = [p["name"] for p in operation.get("parameters", []) if p["in"] != "path"]
            yield " ".join([method.upper(), path, operation["operationId"], *parameters])


def commands(command, name="bbu"):
    yield " ".join([name, *(flag for parameter in command.params for flag in parameter.opts)])
    for word, below in getattr(command, "commands", {}).items():
        yield from commands(below, f"{name} {word}")


def surface():
    variables = [f"BBU_{name.upper()}" for name in Settings.model_fields]
    return [*python_names(), *routes(), *commands(typer.main.get_command(app)), *variables]


def test_the_public_surface_is_the_pinned_one():
    assert surface() == Path(__file__).with_name("public_surface.txt").read_text().splitlines()
