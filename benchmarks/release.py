"""Release 0.2 runs as a service beside this checkout, which is measured against it."""

import io
import subprocess
import tarfile
import tempfile
from contextlib import contextmanager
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
        help=f"a copy of release {NAME}, or a new folder to keep one in, so that it compiles once",
    )


@contextmanager
def services(source=None, databases=("old.db", "new.db")):
    """Start the release and this checkout, on the same Python and libraries, and yield both.

    The release comes from the folder `source`, and is unpacked from git if it is not there.
    """
    with tempfile.TemporaryDirectory() as folder:
        source = (source or Path(folder) / "release").resolve()
        if not (source / "solver").exists():
            _unpack(source)
        old, new = (Server(folder, db=database) for database in databases)
        old.variables = {"PYTHONPATH": f"{source / 'app'}:{source / 'solver'}"}
        with old, new:
            yield old, new


def _unpack(folder):
    command = ["git", "-C", _REPOSITORY, "archive", COMMIT, "app", "solver"]
    archive = subprocess.run(command, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
