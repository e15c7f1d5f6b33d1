"""The manual's site has every public name, can be searched, and needs no other host."""

import subprocess
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from playwright.sync_api import expect

from tests.dashboard.conftest import browser, page  # noqa: F401 (these are fixtures)
from tests.tools import ROOT

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "sphinx", "--quiet", "--conf-dir", ROOT / "docs/site"]
    subprocess.run([*build, ROOT, folder], check=True)
    return folder


@pytest.fixture
def url(site):
    handler = partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_the_reference_has_the_whole_public_surface(site):
    html = "".join(file.read_text() for file in site.glob("docs/site/reference/*.html"))
    settings = (site / "docs/operations.html").read_text()
    missing = []
    for line in (ROOT / "tests/public_surface.txt").read_text().splitlines():
        name, *parts = line.split()
        if name.startswith("bbu_"):
            signature = html.partition(f'id="{name}"')[2].partition("</dt>")[0]
            absent = [p for p in parts if p not in signature and f'id="{name}.{p}"' not in html]
            is_listed = signature and not absent
        elif name == "bbu":
            is_listed = all(part in html for part in parts)
        else:  # A route; or a setting, whose table is in Operations.
            is_listed = f">{name} {parts[0]}<" in html if parts else name in settings
        if not is_listed:
            missing.append(line)
    assert missing == []


def test_a_search_leads_from_the_front_page_to_the_reference(page, url):  # noqa: F811
    page.goto(url)
    page.get_by_placeholder("Search").fill("noise_w")
    page.keyboard.press("Enter")
    page.get_by_role("link", name="bbu_solver.Network.noise_w").click()
    expect(page.get_by_text("The noise power σ² over the whole band")).to_be_visible()


def test_every_page_loads_without_another_host(page, url, site):  # noqa: F811
    for file in site.rglob("*.html"):
        assert page.goto(f"{url}/{file.relative_to(site)}").ok
