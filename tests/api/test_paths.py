"""HEAD requests, and a service under a path prefix."""

import re

import pytest

from bbu_controller.errors import InvalidInputError
from bbu_controller.settings import read_settings
from tests.api.client import Remote, problem
from tests.live import Server, wait_until

PREFIX = "/ran/bbu"


@pytest.fixture(scope="module")
def prefixed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefixed")
    with Server(folder, root_path=f"{PREFIX}/", max_event_readers=1) as running:
        yield running


@pytest.mark.parametrize(
    "path", ["/healthz", "/readyz", "/", "/docs", "/static/api.js", "/v1/pools/none", "/nowhere"]
)
def test_head_answers_as_get_does_without_the_body(server, path):
    head, get = server.http.head(path), server.http.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    for name in ("content-type", "content-length"):
        assert head.headers[name] == get.headers[name]


def test_head_changes_nothing_and_keeps_no_stream_open(prefixed):
    pool = Remote(prefixed).create()
    assert pool.send("HEAD", "/offload").headers["allow"] == "POST"
    for _ in range(3):
        wait_until(lambda: pool.send("HEAD", "/events").status_code == 200, 10)
    assert "last_decision" not in pool.get()
    assert '"method": "HEAD"' in prefixed.log.read_text()
    assert '"level": "error"' not in prefixed.log.read_text()


@pytest.mark.parametrize("sent", [PREFIX, ""], ids=["kept", "stripped"])
def test_a_proxy_may_keep_the_prefix_or_strip_it(prefixed, sent):
    pool, http = Remote(prefixed), prefixed.http
    pool.url = sent + pool.url
    pool.create().submit(1)
    assert len(pool.post("/offload")["accepted"]) == 1
    assert all(http.get(sent + path).is_success for path in ("/", "/static/api.js", "/readyz"))
    assert http.get(f"{sent}/openapi.json").json()["servers"] == [{"url": PREFIX}]
    links = re.findall(r"""(?:href=|src=|url: )["'](/[^"']+)""", http.get(f"{sent}/docs").text)
    assert len(links) == 4
    assert all(link.startswith(f"{PREFIX}/") and http.head(link).is_success for link in links)
    for path in ("/nowhere", "/static/nowhere"):
        assert f" {PREFIX}/docs" in problem(http.get(sent + path), 404, "not_found")["detail"]
    assert "/readyz" not in prefixed.log.read_text()


def test_the_bare_prefix_leads_to_the_dashboard(prefixed):
    assert prefixed.http.get(PREFIX).headers["location"] == f"{PREFIX}/"
    problem(prefixed.http.get(f"{PREFIX}healthz"), 404, "not_found")


@pytest.mark.parametrize(
    "text", ["bbu", "//bbu", "/a b", "/a/../b", "/бб", "/a?b", "/'", "/v1", "/docs/bbu"]
)
def test_a_prefix_that_cannot_work_is_refused(text):
    with pytest.raises(InvalidInputError, match="BBU_ROOT_PATH: Expected a path"):
        read_settings(root_path=text)
