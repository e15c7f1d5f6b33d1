"""Readers and writers of whole files."""

import gzip
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bbu_controller.errors import BbuError, NotFoundError, printable
from bbu_controller.files.text import MAX_BYTES, unpack

STANDARD_STREAM = Path("-")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name in front of any error that arises within."""
    name = "standard input" if path == STANDARD_STREAM else printable(str(path))
    try:
        yield
    except BbuError as error:
        raise type(error)(f"{name}: {error.detail}", error.faults) from None
    except OSError as error:
        kind = NotFoundError if isinstance(error, FileNotFoundError) else BbuError
        raise kind(f"{name}: {error.strerror or error}.") from None


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    """Return the content of a file, or of standard input for `-`, decompressed if it is gzip."""
    if path == STANDARD_STREAM:
        return unpack(sys.stdin.buffer.read(max_bytes + 1), max_bytes)
    with path.open("rb") as file:
        return unpack(file.read(max_bytes + 1), max_bytes)


def write_atomically(path: Path, data: bytes) -> None:
    """Replace a file whole or not at all. A name that ends in `.gz` gets gzip."""
    if path.suffix == ".gz":
        data = gzip.compress(data, compresslevel=6, mtime=0)
    with naming(path):
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # A device or a pipe must not be replaced.
            return
        target = path.resolve()
        temporary = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            with temporary.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
