"""A service that cannot start says why, and what to do."""

import socket

import pytest

from bbu_controller.errors import InvalidInputError
from bbu_controller.settings import Role, read_settings
from bbu_controller.store.database import Database
from tests.commands import Command
from tests.live import BBU

TOKEN = "s3cret-0123456789abcdef=="


def refusal(folder, *flags):
    with Command(folder, BBU, "serve", *flags) as service:
        assert service.wait() == 2
    (line,) = service.stderr.splitlines()
    return line


def test_a_busy_port(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        assert f"port {port}: Address already in use" in refusal(tmp_path, "--port", port)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["stderr", "stdout"]


def test_a_file_that_is_no_database_is_left_as_it_is(tmp_path):
    (tmp_path / "notes").write_text(text := "Not a database.\n" * 100)
    assert "file is not a database" in refusal(tmp_path, "--port", "0", "--db", "notes")
    assert (tmp_path / "notes").read_text() == text


def test_a_postgresql_that_is_not_there_is_named_without_its_password(tmp_path):
    line = refusal(tmp_path, "--port", "0", "--db", f"postgres://bbu:s3cret@/bbu?host={tmp_path}")
    assert "Cannot open postgresql://bbu:***@/bbu" in line
    assert "s3cret" not in line


@pytest.mark.parametrize("location", ["sqlite://", ":memory:", "mysql:///bbu", "://"])
def test_other_kinds_of_database_are_refused(location):
    with pytest.raises(InvalidInputError, match="sqlite:///PATH"):
        Database(location)


def test_a_public_address_needs_tokens_or_consent(monkeypatch):
    with pytest.raises(InvalidInputError, match="BBU_TOKENS, or pass --allow-anonymous"):
        read_settings(host="0.0.0.0")
    assert read_settings(host="0.0.0.0", allow_anonymous=True).tokens == {}
    monkeypatch.setenv("BBU_TOKENS", f"rrh:north 1={TOKEN}")
    settings = read_settings(host="0.0.0.0")
    assert settings.tokens == {TOKEN: Role("rrh", "north 1")}
    assert "s3cret" not in repr(settings)


@pytest.mark.parametrize(
    "tokens", [TOKEN, f"root={TOKEN}", "admin=s3cret", f"admin={TOKEN},read-only={TOKEN}", " "]
)
def test_faulty_tokens_are_refused_unquoted(monkeypatch, tokens):
    monkeypatch.setenv("BBU_TOKENS", tokens)
    with pytest.raises(InvalidInputError, match=r"BBU_TOKENS: entry \d") as refused:
        read_settings()
    assert "s3cret" not in str(refused.value)


def test_a_flag_goes_before_its_variable(monkeypatch):
    monkeypatch.setenv("BBU_PORT", "8001")
    assert (read_settings(port=None).port, read_settings(port=8002).port) == (8001, 8002)
