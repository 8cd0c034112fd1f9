"""A slow vehicle whose rough position is just past the stop line may be before it, or inside the junction."""

import pytest

from policies import Advisor
from tests.support.engine import car, green_between, lane, signal_at, spat, step, straight_site
from v2x_messages import Site

# Distances and speeds, a second apart, of a car that comes to a stand 4 m past the line.
HALTING = [(20, 11), (9, 9), (-1, 6), (-4, 2), *((-4 - n / 4, 0) for n in range(12))]


def actions(advisor, motion, green):
    told = []
    for now, (distance, speed) in enumerate(motion):
        step(advisor, now, car(distance, speed, now, position_error=6), spat(*green, at=now))
        told.append(advisor.advisory("car").action)
    return told


def test_a_car_whose_position_drifts_over_the_line_on_red_is_still_waiting():
    advisor = Advisor(straight_site())
    assert actions(advisor, HALTING, green_between(40, 70))[-1] == "stop"
    assert advisor.states()[0].lanes[0].queue_vehicles == 1


@pytest.mark.parametrize("green_end", [1.5, 3, 8])
def test_a_car_that_enters_before_red_and_waits_in_the_junction_is_not_told_to_stop(green_end):
    advisor = Advisor(straight_site())
    assert set(actions(advisor, HALTING, green_between(-20, green_end))[2:]) == {"none"}
    assert advisor.advisory("car").reason == "too_close"


def test_the_first_car_of_a_queue_is_advised_until_it_moves_into_the_junction():
    motion = [(9, 7), (3, 5), (-1, 2), *[(-2, 0)] * 5, (-3, 1.5), (-4, 1), *[(-5, 0)] * 15]
    told = actions(Advisor(straight_site()), motion, green_between(7, 15))
    assert (told[4], set(told[8:])) == ("stop", {"none"})


def test_a_car_that_has_entered_one_junction_is_advised_for_the_next():
    lanes = [lane("in", (-500, 0), (0, 0), next=["on"]), lane("on", (0, 0), (300, 0))]
    signals = [signal_at("J1", 0, ("in", "straight", 1)), signal_at("J2", 300, ("on", "straight", 1))]
    advisor, green = Advisor(Site(area="test", intersections=signals, lanes=lanes)), green_between(-20, 500)
    for now, (distance, speed) in enumerate([*HALTING[:6], (-7, 4), (-13, 8), (-22, 10), (-33, 12)]):
        feeds = spat(*green, at=now), spat(*green, at=now, intersection="J2")
        step(advisor, now, car(distance, speed, now, position_error=6), *feeds)
    assert (advisor.advisory("car").action, advisor.advisory("car").intersection_id) == ("go", "J2")


@pytest.mark.parametrize("speed", [1.5, 2.5, 3.5])
def test_a_car_that_crawls_round_a_tight_corner_is_not_held_at_the_line(speed):
    lanes = [lane("in", (-500, 0), (0, 0), next=["out"]), lane("out", (0, 0), (3, 0), (3, -200))]
    advisor = Advisor(Site(area="test", intersections=[signal_at("J1", 0, ("in", "right", 1))], lanes=lanes))
    for now in range(int(26 / speed)):
        past = now * speed - 10
        turned = max(past - 3, 0)
        report = car(
            -min(past, 3), speed, now, beside=-turned, heading=180 if turned else 90, position_error=6
        )
        step(advisor, now, report, spat(*green_between(40, 70), at=now))
    assert (advisor.advisory("car").action, advisor.advisory("car").reason) == ("none", "passed")
