"""A benchmark measures this checkout as a service and, if asked to, release 0.2 beside it."""

import io
import subprocess
import tarfile
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.live import Server

NAME, COMMIT = "0.2", "3451d11"
_REPOSITORY = Path(__file__).parents[1]


def add_argument(parser):
    """Give a benchmark the flag `--release`."""
    parser.add_argument(
        "--release",
        type=Path,
        metavar="DIR",
        help=f"measure release {NAME} too, from this folder; it is unpacked there if need be",
    )


@contextmanager
def services(source=None, databases=("old.db", "new.db")):
    """Start the services, on the same Python and libraries, and yield them by name.

    This checkout comes last, and has the last of the databases. The release runs only if it has a
    folder `source`, into which it is unpacked from git if it is not there.
    """
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        servers = {}
        if source:
            source = source.resolve()
            if not (source / "solver").exists():
                _unpack(source)
            old = Server(folder, db=databases[0])
            old.variables = {"PYTHONPATH": f"{source / 'app'}:{source / 'solver'}"}
            servers[f"release {NAME}"] = stack.enter_context(old)
        servers["this checkout"] = stack.enter_context(Server(folder, db=databases[-1]))
        yield servers


def _unpack(folder):
    command = ["git", "-C", _REPOSITORY, "archive", COMMIT, "app", "solver"]
    archive = subprocess.run(command, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
