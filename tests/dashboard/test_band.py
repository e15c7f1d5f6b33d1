"""The view of the band: each upload's sub-bands at its serving RRH, and handovers."""

import numpy as np
import pytest
from playwright.sync_api import expect

from bbu_controller.schemas.channel import encode_iq
from tests.api.client import Remote
from tests.dashboard.pages import play, visit
from tests.pool.examples import ANTENNAS, channel, network, task

SUBBANDS = 17
RADIO = {"receiver": "mmse", "mcs_table": "nr-64qam", "subbands": SUBBANDS}


def pool_with_subbands(server, **options):
    return Remote(server).create(network=network(radio=RADIO), options=options)


def test_a_radio_without_subbands_has_no_view_of_the_band(page, server):
    pool = Remote(server).create()
    play(pool, 1)
    visit(page, pool)
    expect(page.locator(".task")).to_have_count(1)
    expect(page.locator("#band")).to_be_hidden()


def test_each_upload_is_drawn_on_its_subbands(page, server):
    pool = pool_with_subbands(server)
    grants = play(pool, *range(8), bits=2e4)["accepted"]
    assert any(grant["first_subband"] for grant in grants)
    visit(page, pool)
    expect(page.locator("#radio")).to_contain_text("17 sub-bands")
    expect(page.locator("[data-rrh=rrh-1] .grants .grant")).to_have_count(len(grants))
    expect(page.locator("[data-rrh=rrh-2] .grants .grant")).to_have_count(0)
    layers = np.zeros(SUBBANDS, int)
    for grant in grants:
        row = page.locator(f".grant[data-task={grant['task']}]")
        band, bar = (row.locator(part).bounding_box() for part in (".spectrum", ".upload"))
        drawn = np.array([bar["x"] - band["x"], bar["width"]]) * SUBBANDS / band["width"]
        assert drawn == pytest.approx([grant["first_subband"], grant["subbands"]], abs=0.1)
        expect(row.locator(".mcs")).to_have_text(f"MCS {grant['mcs']}")
        layers[grant["first_subband"] :][: grant["subbands"]] += 1

    for shape in ("[data-rrh=rrh-1] polygon.upload", "[data-rrh=rrh-2] polygon.elsewhere"):
        floor, *heights = page.locator(shape).evaluate("p => [...p.points].map(({y}) => y)")
        assert [floor - y for y in heights[:-1:2]] == layers.tolist()


def test_a_handover_moves_the_upload_and_names_the_rrh_that_it_left(page, server):
    name = "<img src=x>"
    pool = pool_with_subbands(server, choose_rrh=True)
    pool.post("/rrhs/rrh-2/csi", csi=[channel(1)])
    pool.post("/rrhs/rrh-1/tasks", tasks=[task(1, id=name)])
    pool.post("/offload")
    visit(page, pool)
    expect(page.locator("[data-rrh=rrh-2] .from")).to_have_text("reported by rrh-1")

    pool.post("/rrhs/rrh-1/csi", csi=[channel(1)])
    pool.post("/rrhs/rrh-2/csi", csi=[channel(1, amplitude=1e-9)])
    pool.post("/offload", now_ms=0.5)
    expect(page.locator("[data-rrh=rrh-1] .from")).to_have_text("handed over from rrh-2")
    expect(page.locator("#band .id")).to_have_text([name])
    expect(page.locator("#band img")).to_have_count(0)
    assert "rrh-1 → bbu" in page.locator(".task").get_attribute("title")


def test_the_papers_methods_get_one_vector_on_the_whole_band(page, server):
    pool = pool_with_subbands(server, choose_rrh=True)
    re, im = 1e-4 * np.random.default_rng(0).normal(size=(2, 3 * ANTENNAS))
    forms = {"re": re.tolist(), "im": im.tolist()}, {"iq_base64": encode_iq(im + 1j * re)}
    csi = [{"ue": f"ue-{n}", "vectors": 3, **form} for n, form in enumerate(forms)]
    pool.post("/rrhs/rrh-1/csi", csi=csi)
    pool.post("/rrhs/rrh-1/tasks", tasks=[task(0), task(1)])
    pool.post("/offload")
    visit(page, pool)
    expect(page.locator(".task")).to_have_count(2)
    page.click("#compare")
    expect(page.locator("#comparison td:nth-child(2)")).to_have_text(["2 of 2"] * 5)
    expect(page.locator("#comparison .caption")).to_contain_text("uses the whole band")
