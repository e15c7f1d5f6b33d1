"""The promises kept against the target, and what the pool has learned."""

from playwright.sync_api import expect

from tests.api.client import Remote
from tests.dashboard.pages import play, visit

TARGET = {"schedule": True, "reliability": 0.99}


def test_a_pool_with_no_target_and_no_progress_shows_nothing(page, server):
    pool = Remote(server).create()
    play(pool, 1)
    with page.expect_response(server.url + pool.url):
        visit(page, pool)
    expect(page.locator(".task")).to_have_count(1)
    expect(page.locator("#reliability")).to_be_hidden()


def test_it_follows_the_promises_and_what_was_learned_between_rounds(page, server):
    kind, pool = "<img src=x>", Remote(server).create(options=TARGET)
    node = {g["task"]: g["node"] for g in play(pool, 1, 2, kind=kind)["accepted"]}
    visit(page, pool)
    expect(page.locator("#promises")).to_contain_text("target 99%")

    ended = {"task": "task-1", "done_cycles": 1.5e6, "ended_ms": 30}
    pool.post(f"/nodes/{node['task-1']}/progress", now_ms=30, progress=[ended])
    expect(page.locator("#promises strong")).to_have_text("100%")
    expect(page.locator("#promises .pill")).to_have_text("on target")
    (learned,) = pool.get()["reliability"]["kinds"]
    median, limit = (f"×{learned[name]:.2f}" for name in ("median_ratio", "limit_ratio"))
    cells = [kind, "1", median, f"±{learned['spread']:.0%}", limit]
    expect(page.locator("#kinds tbody tr > *")).to_have_text(cells)

    missed = {"task": "task-2", "missed": True}
    pool.post(f"/nodes/{node['task-2']}/progress", now_ms=41, progress=[missed])
    expect(page.locator("#promises .pill")).to_have_text("below target")
    expect(page.locator("#promises")).to_contain_text("1 kept and 1 missed")


def test_it_shows_the_margin_that_an_rrhs_uploads_need(page, server):
    pool = Remote(server).create(options=TARGET)
    play(pool, 1, bits=1e6, deadline_ms=100)
    pool.post("/offload", now_ms=5, progress=[{"task": "task-1", "sent_bits": 1e3}])
    (learned,) = pool.get()["reliability"]["rrhs"]
    visit(page, pool, decision=1)
    row = page.locator("#margins tr", has_text="rrh-1")
    expect(row.locator("td")).to_have_text(f"{learned['margin_db']:.1f} dB")


def test_it_gives_the_pools_notice_that_no_progress_is_reported(page, server):
    pool = Remote(server).create(options=TARGET)
    for number in range(6):
        play(pool, number, now_ms=10 * number)
    visit(page, pool)
    warning = pool.get()["reliability"]["warning"]
    expect(page.locator("#reliability .warning")).to_have_text(warning)


def test_the_papers_methods_get_the_round_without_its_slack(page, server):
    pool = Remote(server).create(options=TARGET)
    play(pool, 1)
    visit(page, pool)
    expect(page.locator(".task")).to_have_count(1)
    page.click("#compare")
    expect(page.locator("#comparison td:nth-child(2)")).to_have_text(["1 of 1"] * 5)
    expect(page.locator("#comparison .caption")).to_contain_text("with no slack")
