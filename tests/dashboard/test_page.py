"""The page in a real browser."""

import json
import math
import re
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from benchmarks.speed.processes import Process, clean_environment, http_client, wait_until
from tests.support.brokers import tool
from tests.support.engine import car, green_between, spat
from tests.support.service import live_traffic, running_service

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.slow

MARKUP = '<img src=x onerror="document.title=1"><b>bold'
# Where the map shows one of the theme's colours, in CSS pixels: the test finds vehicles as a reader does.
PIXELS = """(name) => {
  const canvas = document.getElementById("map"), found = [];
  const wanted = parseInt(getComputedStyle(canvas).getPropertyValue(`--${name}`).trim().slice(1), 16);
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  for (let at = 0; at < data.length; at += 4) {
    if (data[at + 3] === 255 && (data[at] << 16 | data[at + 1] << 8 | data[at + 2]) === wanted) {
      found.push([at / 4 % canvas.width / devicePixelRatio, at / 4 / canvas.width / devicePixelRatio]);
    }
  }
  return found;
}"""


def slowed(page):
    """Some pixels of the vehicles that are told to slow. Nothing else on the map has their colour."""
    return wait_until(lambda: page.wait_for_timeout(200) or page.evaluate(PIXELS, "slow"), "a slowed vehicle")


def click_at(page, point):
    page.locator("#map").click(position={"x": point[0], "y": point[1]})


@contextmanager
def live_demo(folder):
    with Process(
        [sys.executable, "-m", "sim_bridge", "demo", "--live", "--http", "127.0.0.1:0"], cwd=folder
    ) as demo:
        yield demo.expect(r"Dashboard: (\S+)")[1].rstrip("/")


def test_the_live_demo(visit, tmp_path):
    pytest.importorskip("libsumo")
    with live_demo(tmp_path) as url, http_client(url) as http:
        page = visit(url, reduced_motion="reduce")
        page.click("#zoom-all")
        before = slowed(page)
        expect(page.locator("#liveness")).to_have_text("Live")

        def moved():
            return any(min(math.dist(new, old) for old in before) > 2 for new in slowed(page)[::10])

        wait_until(moved, "vehicles to move")

        def click_shows_advice():
            click_at(page, slowed(page)[0])
            return "#vehicle=" in page.url and re.fullmatch(
                r"(Slow to|Hold|Aim for) \d+ km/h", page.inner_text("#headline")
            )

        wait_until(click_shows_advice, "a click to show advice")
        station = page.inner_text("#vehicle").removeprefix("Vehicle ")
        assert http.get(f"/v1/advisories/{station}").status_code == 200
        assert page.url.endswith(f"#vehicle={station}")

        page.fill("#station", MARKUP)
        page.press("#station", "Enter")
        place = http.get("/dashboard/site").json()["example"]

        def markup_is_on_the_road():
            report = {"station_id": MARKUP, "time": time.time(), "speed": 0, **place}
            http.post("/v1/reports", json=report).raise_for_status()
            page.wait_for_timeout(300)
            return "30 m" in page.inner_text("#facts")

        wait_until(markup_is_on_the_road, "the vehicle whose id is markup")
        assert page.inner_text("#vehicle") == f"Vehicle {MARKUP}"
        assert page.locator("main img, #vehicle *").count() == 0
        assert page.errors == []
        assert all(address.startswith(f"{url}/") for address in page.asked)


def test_a_phone_shows_its_own_vehicle_in_mph_until_the_service_goes(visit, broker):
    with running_service(broker, clock="wall") as rsu, live_traffic(rsu):
        page = visit(f"{rsu.http.base_url}#vehicle=car", 360, 740, is_mobile=True, has_touch=True)
        expect(page.locator("#reason")).to_contain_text("still red")
        page.get_by_role("button", name="mph").tap()
        advised = rsu.http.get("/v1/advisories/car").json()["speed"]
        shown = re.fullmatch(r"Slow to (\d+) mph", page.inner_text("#headline"))
        assert int(shown[1]) == pytest.approx(advised / 0.44704, abs=2)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.errors == []
    expect(page.locator("#notices")).to_contain_text("Connection lost")
    expect(page.locator("#headline")).to_have_text("No advice")


def test_an_empty_site_with_a_token_says_how_to_send_a_report_and_that_works(visit, broker):
    tool("curl")
    with running_service(broker, clock="wall", token="secret") as rsu:
        page = visit(rsu.http.base_url)
        for token, sign in (("wrong", "That token was refused"), ("secret", "No vehicle has reported yet")):
            page.fill("#token", token)
            page.press("#token", "Enter")
            expect(page.get_by_text(sign)).to_be_visible()
        command = page.inner_text("#first-report")
        assert "secret" not in command

        def send_once():
            once = ["sh", "-c", command.replace("sleep 1", "break")]
            answer = subprocess.check_output(once, env=clean_environment(RSU_TOKEN="secret"), timeout=60)
            assert json.loads(answer)["intersection_id"] == "J1"
            page.wait_for_timeout(500)
            return page.inner_text("#reason") == "The signal’s timing is not known yet."

        wait_until(send_once, "the first vehicle")
        expect(page.locator("#welcome")).to_be_hidden()


def test_watch_only_refusals_and_a_stopped_clock_are_plain(visit, broker):
    with running_service(broker, shadow=True) as rsu:
        page = visit(rsu.http.base_url, reduced_motion="reduce")
        expect(page.locator("#notices")).to_contain_text("none is sent to vehicles")
        ticks = iter(range(10_000))

        def tick():
            at = next(ticks) / 10
            rsu.tick(
                at,
                spat(*green_between(at + 20, at + 50), at=at),
                car(180, at=at),
                car(9, at=-60, station="late"),
            )
            page.wait_for_timeout(200)
            return page.inner_text("#headline").startswith("Slow to")

        wait_until(tick, "advice")
        assert page.inner_text("#vehicle") == "Not sent to vehicle car"
        expect(page.locator("#health")).to_contain_text("Too old: check the sender’s clock")

        before = slowed(page)[0]
        page.locator("#map").press("ArrowLeft")
        wait_until(lambda: slowed(page)[0][0] == pytest.approx(before[0] + 60, abs=4), "the map to pan")

        expect(page.locator("#liveness")).to_have_text("Clock stopped")
        expect(page.locator("#headline")).to_have_text("No advice")
        assert page.errors == []


def test_a_late_green_counts_against_the_forecast(visit, broker):
    with running_service(broker) as rsu:
        page = visit(rsu.http.base_url)
        # It is promised for 14 s, and comes at 17 s.
        for at, start in ((0, 14), (1, 14), (10, 17), (17, 17)):
            rsu.tick(at, spat(*green_between(start, 50), at=at), car(100 - at, 1, at))
            expect(page.locator("#facts")).to_contain_text(f"{100 - at} m")
        expect(page.locator("#health")).to_contain_text("3.0 s, mean of 1")


def test_reasons_that_the_page_does_not_know_still_read(visit, broker):
    with running_service(broker) as rsu:
        page = visit(rsu.http.base_url)
        explain = "async (reason) => (await import('./static/reasons.js')).explainAdvice('none', reason)"
        assert page.evaluate(explain, "ice_on_road") == "Ice on road."
        assert page.evaluate(explain, "constructor") == "Constructor."
        assert page.evaluate(explain, "handed_over:passed") == (
            "You have crossed the stop line. The model left this case to its fallback."
        )


def test_the_drivers_view_shows_the_band_and_the_chance(visit, broker):
    with running_service(broker) as rsu:
        page = visit(f"{rsu.http.base_url}#vehicle=car")
        expect(page.locator("#headline")).to_have_text("Not reporting")
        (advisory,) = rsu.tick(0, spat(*green_between(25, 55)), car(250, turn="straight"))
        low, high = (round(3.6 * speed) for speed in advisory["speed_range"])
        expect(page.locator("#band")).to_have_text(f"Green at {low} to {high} km/h")
        expect(page.locator("#facts")).to_contain_text(
            f"chance{math.floor(100 * advisory['chance'] + 1e-9)}%"
        )
        _, start, length, _ = map(float, page.get_attribute("#dial-band", "stroke-dasharray").split())
        assert start / (start + length) == pytest.approx(low / high, abs=0.03)
        expect(page.locator("#band")).to_be_empty()  # The ticks have stopped, so the advice is hidden.


def test_a_problem_is_named_with_its_intersection_and_what_to_check(visit, broker):
    with running_service(broker) as rsu:
        rsu.tick(0, spat(*green_between(25, 55)))
        rsu.tick(20)
        notices = visit(rsu.http.base_url).locator("#notices")
        expect(notices).to_contain_text(
            "Signal feed silent.At J1 (groups 1, 2): The signal reports have stopped."
        )
