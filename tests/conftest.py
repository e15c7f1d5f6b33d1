from contextlib import ExitStack

import pytest

from tests.live import Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A ready service with default settings, shared by all tests: give your pool its own name."""
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def serve(tmp_path):
    """Start services of this test's own, such as `serve(max_pools=1)`. They share one folder."""
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(Server(tmp_path, **settings))
