"""The site file's advice settings for an approach or an intersection."""

import json

import pytest

from policies import Advisor
from rsu_service.settings import site_digest
from rsu_service.splitting import split_site
from tests.support.engine import advise, car, green_between, spat, step, straight_site
from v2x_messages import Site, load_site
from v2x_messages.errors import InputError
from v2x_messages.site import save_site

RED = spat(*green_between(45, 75))


def site_with(intersection=None, **approach):
    content = straight_site().model_dump()
    content["intersections"][0].update(intersection or {})
    content["intersections"][0]["approaches"][0].update(approach)
    return Site.model_validate(content)


@pytest.mark.parametrize("site", [site_with(advice=False), site_with({"advice": False}, advice=True)])
def test_switched_off_gives_no_advice_but_still_estimates(site):
    advisor = Advisor(site)
    for at in range(4):
        step(
            advisor,
            at,
            spat(*green_between(45, 75), at=at),
            car(1, 0, at, "first"),
            car(300 - 14 * at, at=at),
        )
    assert (advisor.advisory("car").action, advisor.advisory("car").reason) == ("none", "switched_off")
    state = advisor.states()[0]
    assert state.lanes[0].queue_length > 0 and state.groups[0].source == "feed"


def test_advice_starts_at_the_reach_and_does_not_flicker_there():
    advisor, told = Advisor(site_with({"reach": 100}, reach=300), "glosa"), []
    for at, distance in enumerate((303, 294, 306)):
        step(advisor, at, spat(*green_between(45, 75), at=at), car(distance, 9 if at < 2 else 0, at))
        told.append(advisor.advisory("car").reason == "out_of_range")
    assert told == [True, False, False]


def test_the_nearest_floor_holds():
    assert advise(RED, car(300), policy="glosa").speed < 8
    for site in (site_with({"min_speed": 9}), site_with({"min_speed": 3}, min_speed=9)):
        advice = advise(RED, car(300), policy="glosa", site=site)
        assert advice.action == "stop" and (advice.speed or 9) >= 9


def test_settings_survive_saving_and_splitting_and_unused_ones_are_not_written(tmp_path):
    site = site_with({"min_speed": 6}, advice=False, reach=200)
    save_site(split_site(site, 1)[0], tmp_path / "part.json")
    assert load_site(tmp_path / "part.json").advice_settings() == {"J1_in": (False, 200, 6)}
    assert straight_site().model_dump()["intersections"][0]["approaches"][0].keys() == {"id", "movements"}


def test_settings_do_not_change_the_name_of_the_state_file():
    assert site_digest(site_with({"reach": 200}, advice=False, min_speed=6)) == site_digest(straight_site())


def test_a_reach_beyond_the_tracked_length_is_refused(tmp_path):
    content = straight_site().model_dump()
    content["intersections"][0]["reach"] = 800
    (tmp_path / "site.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match="raise the site's `approach_length`"):
        load_site(tmp_path / "site.json")
