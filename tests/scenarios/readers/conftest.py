import re

import pytest

from bbu_controller.errors import BbuError
from bbu_controller.scenarios import building
from bbu_controller.scenarios.inputs import Files, read_inputs


@pytest.fixture
def notes():
    return []


@pytest.fixture
def build(tmp_path, notes):
    """Builds a scenario. A file may be given as its content."""

    def build(count=None, **flags):
        for name in ("topology", "channels", "sites", "users", "tasks"):
            if isinstance(content := flags.get(name), str | bytes):
                flags[name] = tmp_path / f"{name}.in"
                flags[name].write_bytes(content.encode() if isinstance(content, str) else content)
        parameters = {} if count is None else {"tasks": count}
        return building.build(
            read_inputs(Files(**flags), notes.append), "paper", parameters, 0, notes.append
        )

    return build


@pytest.fixture
def settle(build):
    """Expects a refusal that offers each of some flags, and builds again with them."""

    def settle(answers, count=None, **flags):
        with pytest.raises(BbuError) as refusal:
            build(count, **flags)
        for flag, value in answers.items():
            keys = [f"--map '?{entry.split('=')[0]}=" for entry in value] if flag == "map" else []
            for offer in keys or [f"--{flag}"]:
                assert re.search(offer, str(refusal.value))
        return build(count, **flags | answers)

    return settle
