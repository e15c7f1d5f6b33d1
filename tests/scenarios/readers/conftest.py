import pytest

from bbu_controller.scenarios.building import Files, from_files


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
        return from_files(Files(**flags), "paper", parameters, 0, notes.append)

    return build
