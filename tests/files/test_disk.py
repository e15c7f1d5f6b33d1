import gzip
import os

import pytest

from bbu_controller.errors import BbuError
from bbu_controller.files.disk import write_atomically


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "out.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(BbuError, match=r"out\.json: No space left"):
        write_atomically(path, b"new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_link_is_written_through_and_gz_is_compressed(tmp_path):
    (tmp_path / "link.gz").symlink_to(tmp_path / "real")
    write_atomically(tmp_path / "link.gz", b"new")
    assert gzip.decompress((tmp_path / "real").read_bytes()) == b"new"
