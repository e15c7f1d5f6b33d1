"""The dashboard and /docs in a real Chromium, behind a real HAProxy, under a path prefix."""

import subprocess
from contextlib import suppress

import httpx
import pytest
from playwright.sync_api import expect

from tests.api.client import Remote
from tests.dashboard.pages import play
from tests.live import Server, free_port, wait_until
from tests.tools import tool

pytestmark = pytest.mark.slow

CONFIG = """
defaults
    mode http
    timeout connect 2s
    timeout client 120s
    timeout server 120s

listen site
    bind 127.0.0.1:{port}
    http-request deny deny_status 404 unless {{ path /bbu }} || {{ path_beg /bbu/ }}
    {rewrite}
    server bbu 127.0.0.1:{service}
"""
REWRITES = {"kept": "", "stripped": r"http-request replace-path ^/bbu(/.*) \1"}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("prefixed"), root_path="/bbu") as running:
        yield running


@pytest.fixture(params=REWRITES)
def site(request, service, tmp_path):
    """The URL of a proxy that serves nothing outside /bbu."""
    port, file = free_port(), tmp_path / "haproxy.cfg"
    file.write_text(CONFIG.format(port=port, service=service.port, rewrite=REWRITES[request.param]))
    url = f"http://127.0.0.1:{port}"

    def is_up():
        with suppress(httpx.TransportError):
            return httpx.head(f"{url}/bbu/readyz", trust_env=False).is_success

    with subprocess.Popen([tool("haproxy"), "-db", "-f", file]) as proxy:
        try:
            wait_until(is_up)
            yield url
        finally:
            proxy.kill()


def test_the_dashboard_follows_a_pool_and_the_docs_call_the_service(page, service, site):
    failed, pool = [], Remote(service).create()
    page.on("response", lambda response: response.status < 400 or failed.append(response.url))
    page.goto(f"{site}/bbu#pool={pool.name}")
    expect(page.locator("#notice")).to_contain_text("No decisions yet")
    play(pool, 1, 2)
    expect(page.locator(".task")).to_have_count(2)
    expect(page.locator("#status")).to_have_text("Live")

    page.get_by_role("link", name="API").click()
    health = page.locator("#operations-health-getHealth")
    health.locator(".opblock-summary-control").click()
    health.get_by_role("button", name="Try it out").click()
    with page.expect_response(f"{site}/bbu/healthz") as answer:
        health.get_by_role("button", name="Execute").click()
    assert answer.value.json() == {"status": "ok"}
    assert failed == []
