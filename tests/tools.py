"""Programs that pip cannot install. `.ci/install-tools` brings them."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def lacking(what):
    """Skip the test; but in CI, where nothing may be absent, fail it."""
    reason = f"{what} is not installed; see .ci/install-tools"
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def tool(name):
    return shutil.which(name) or lacking(name)
