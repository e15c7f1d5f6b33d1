"""A library whose undocumented parts the product uses is held to the series that is tested."""

import re
import tomllib

import pytest

from tests.tools import ROOT

UNDOCUMENTED = {
    "numba": r"\b_nrt\b|no_cpython_wrapper|numba\.core|magic_tuple",
    "pydantic": r"__pydantic_(fields_set|extra|private)__|__setstate__",
    "uvicorn": r"server_state",
}


@pytest.mark.parametrize("library", UNDOCUMENTED)
def test_it_has_an_upper_bound_exactly_while_such_parts_are_used(library):
    files = [file for folder in ("app", "solver") for file in (ROOT / folder).rglob("*.py")]
    is_used = any(re.search(UNDOCUMENTED[library], file.read_text()) for file in files)
    pins = (ROOT / "constraints.txt").read_text()
    major, minor = re.search(rf"^{library}==(\d+)\.(\d+)", pins, re.MULTILINE).groups()
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (need,) = (need for need in needs if re.match(rf"{library}[\[>]", need))
    assert need.partition("<")[2] == (f"{major}.{int(minor) + 1}" if is_used else "")
