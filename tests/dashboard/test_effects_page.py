"""The page on the effects of advice, in a real browser."""

import functools

import pytest

from tests.support.effects import drive_street, trial_state
from tests.support.engine import lane, step, straight_site
from tests.support.service import running_service
from v2x_messages.site import Approach, Movement

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.slow

MARKUP = "<b>north"


def three_approaches():
    site = straight_site()
    for name, y, on in ((MARKUP, 300, True), ("south", -300, False)):
        site.lanes.append(lane(name, (20, y), (20, y / 30)))
        movements = [Movement(lane=name, turn="straight", signal_group=2)]
        site.intersections[0].approaches.append(Approach(id=name, advice=on, movements=movements))
    return site


def give_history(advisor):
    drive_street(functools.partial(step, advisor), range(0, 400, 25), 480)
    advisor.restore(trial_state(advisor, "J1_in", extra_time=-2, stops=0.3))
    advisor.restore(trial_state(advisor, MARKUP, extra_time=8, stops=0.3))


def test_the_dashboard_leads_to_each_approachs_verdict(broker, visit, tmp_path):
    with running_service(broker, three_approaches(), policy="glosa", trial=True, token="secret") as rsu:
        rsu.service.worker.ask(lambda: give_history(rsu.service.pipeline.advisor)).result()
        page = visit(rsu.http.base_url)
        page.fill("#token", "secret")
        page.press("#token", "Enter")
        expect(page.locator("#health")).to_contain_text("Harms 1 of 3 approaches")
        page.screenshot(path=tmp_path / "dashboard.png")
        page.errors.clear()
        page.get_by_role("link", name="See each approach").click()

        harmed, helped = (page.locator("#trial tbody tr").nth(row) for row in (0, 1))
        for text in (MARKUP, "Harms", "Switched off", "Next try"):
            expect(harmed).to_contain_text(text)
        expect(harmed.locator("td > span.bad:not(.pill)")).to_contain_text("+1")
        expect(helped).to_contain_text("Helps")
        expect(page.locator("#scorecard tbody tr").first).to_contain_text("On trial16")
        expect(page.locator("#scorecard tbody tr").last).to_contain_text("Off in the site file")
        expect(page.locator("#outcomes")).to_contain_text("slow")
        expect(page.locator("main")).to_contain_text("Unconnected vehicles")
        assert not page.errors and not page.locator("table b").count()
        page.screenshot(path=tmp_path / "effects.png", full_page=True)

        page.set_viewport_size({"width": 375, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        page.emulate_media(media="print")
        expect(page.locator("#print")).to_be_hidden()
