"""The dashboard in a real browser, against real stations and handsets."""

import re

import pytest
from browser import CHROMIUM, MISSING, chromium, dashboard
from live import handset, station, wait_for
from playwright.sync_api import expect

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason=MISSING)
expect.set_options(timeout=60_000)
NAME = '<img src=x onerror="x()">'


@pytest.fixture
def browser():
    with chromium() as opened:
        yield opened


def rate_shown(page):
    return float(page.inner_text("#rate").replace("–", "0"))


def test_from_no_users_to_a_finished_run_the_page_shows_what_rest_does(browser):
    flags = ["--antennas=32", "--users=3", "--intervals=300", "--clock=lockstep", "--loss=0.1"]
    with station(*flags) as bs, dashboard(browser, bs.url) as page:
        expect(page.locator("#notice")).to_contain_text("No users yet")
        expect(page.locator("#notice-command")).to_have_text(f"tcqlab ue --url {bs.url} --count 3")
        with (
            handset(bs.url, "--count=2", f"--name={NAME}"),
            handset(bs.url, "--scheme=nr-type2"),
        ):
            summary = bs.wait_until_finished()
        users = bs.get("/v1/users")
        expect(page.locator("#state")).to_have_text("Finished")
        expect(page.locator("#rate")).to_have_text(f"{summary['sum_rate']:.2f}")
        expect(page.locator("#sgcs")).to_have_text(f"{summary['sgcs']:.3f}")
        for row, user in zip(page.locator("#users tr").all(), users, strict=True):
            cells = [f"{user['sinr_db']:.1f}".replace("-", "−"), f"{user['rate']:.2f}"]
            cells += [f"{user['sgcs']:.3f}", "0", str(user["reports_lost"])]
            expect(row.locator("td")).to_have_text(
                [re.compile(user["scheme"]), str(user["bits_per_report"]), *cells]
            )
            expect(row.locator("bdi")).to_have_text(user["name"] or "")
        assert page.locator("#users img").count() == 0

        # By keyboard, through each user: only the trellis scheme has a constellation to draw.
        page.locator("#users input").first.focus()
        for user in users:
            expect(page.locator(".chosen").first).to_have_text(f"user {user['id']}")
            expect(page.locator("#frame-label")).to_contain_text("interval")
            expect(page.locator("#constellation-key")).to_be_visible(
                visible=user["scheme"] == "diff-tcq"
            )
            expect(page.locator("#pattern-chart path").first).to_be_attached()
            page.keyboard.press("ArrowDown")

        page.set_viewport_size({"width": 360, "height": 700})
        wait_for(lambda: page.evaluate("document.documentElement.scrollWidth") <= 360, seconds=10)
        assert page.errors == []
        loaded = page.evaluate("performance.getEntriesByType('resource').map(e => e.name)")
        assert {name.startswith(bs.url) for name in loaded} == {True}


def test_a_control_needs_the_token_and_changes_the_rate_and_a_lost_station_shows(browser):
    secret = {"TCQLAB_TOKEN": "sesame"}
    with (
        station("--antennas=32", "--expiry-s=60", env=secret) as bs,
        handset(bs.url, "--count=2", env=secret),
        dashboard(browser, bs.url) as page,
    ):
        wait_for(lambda: rate_shown(page) > 8)
        page.fill("#snr", "-20")
        page.press("#snr", "Enter")
        expect(page.locator("#outcome")).to_contain_text("enter the station’s token")
        assert bs.get("/v1/cell")["scenario"]["snr_db"] == 10
        page.fill("#token", "sesame")
        page.press("#token", "Enter")
        expect(page.locator("#outcome")).to_contain_text("Applied")
        wait_for(lambda: rate_shown(page) < 1)

        page.locator("label", has_text="MF").click()
        for control, value in (("#loss", "25"), ("#delay", "3")):
            page.fill(control, value)
            page.press(control, "Enter")
        wanted = {"snr_db": -20, "precoder": "mf", "loss": 0.25, "delay": 3}
        wait_for(lambda: wanted.items() <= bs.get("/v1/cell")["scenario"].items())
        assert page.errors == []

        bs.process.kill()
        expect(page.locator("#notice")).to_contain_text("Station unreachable")
        expect(page.locator("#snr")).to_be_disabled()


def test_a_cell_that_scores_every_nth_interval_says_so_and_draws_one_unbroken_curve(browser):
    flags = ["--antennas=8", "--intervals=100", "--interval-ms=20", "--score-every=7"]
    with station(*flags, "--expiry-s=60") as bs, handset(bs.url):
        bs.wait_until_finished()
        with dashboard(browser, bs.url) as page:
            expect(page.locator("#scenario")).to_contain_text("One interval in 7 is scored")
            curve = page.locator("#rate-chart path.line.station")
            expect(curve).to_have_attribute("d", re.compile(r"^M[^M]+$"))


def test_the_tiles_reach_back_to_a_scored_interval(browser):
    with (
        station("--antennas=8", "--score-every=211", "--expiry-s=60") as bs,
        handset(bs.url),
        dashboard(browser, bs.url) as page,
    ):
        expect(page.locator("#rate-note")).to_contain_text("last 211 intervals")
