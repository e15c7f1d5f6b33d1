import csv

from typer.testing import CliRunner

from bbu_controller.cli import app

PNG = b"\x89PNG"


def bbu(*words, status=0):
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))
