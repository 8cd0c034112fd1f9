"""The default policy: what it tells a driver, and when it holds back."""

import pytest

from policies import Advisor
from tests.support.driving import arrival
from tests.support.engine import (
    LIMIT,
    T0,
    advise,
    car,
    green_between,
    joined_at,
    lane,
    signal_at,
    spat,
    step,
    straight_site,
    until,
)
from v2x_messages import Site

RED = spat(*green_between(40, 70))


def test_with_room_it_coasts_and_with_less_it_slows_harder():
    roomy, tight = advise(car(400), RED), advise(car(250), RED)
    assert (roomy.action, roomy.acceleration) == ("slow", -0.32)
    assert (tight.action, tight.acceleration) == ("slow", -0.8)
    assert arrival(roomy, LIMIT) == pytest.approx(41.4, abs=0.3)


def test_a_stop_that_cannot_be_avoided_is_rolled_up_to():
    advisory = advise(car(120), RED)
    assert (advisory.action, advisory.speed) == ("stop", 4.0)


@pytest.mark.parametrize("later", [[], [{"state": "green", "min_end": T0 + 50}]])
def test_a_red_with_a_known_end_is_enough_to_slow_for(later):
    assert advise(car(240), spat(until("red", 24), *later)).action == "slow"


def test_each_vehicle_gets_its_own_slot():
    sent = step(Advisor(straight_site()), 0, *[car(350 + 25 * n, station=n) for n in range(4)], RED)
    first, *_, last = [arrival(advisory, LIMIT) for advisory in sent]
    assert 3 * 1.5 < last - first < 3 * 2.5


def test_a_slow_driver_is_urged_on_only_when_a_green_depends_on_it():
    signal = spat(until("green", 26), *green_between(60, 90))
    assert advise(car(200, 11), signal).speed is None
    assert advise(car(300, 11), signal).speed == 13.8
    followers = [car(225 + 25 * n, 11, station=n) for n in range(3)]
    assert advise(car(200, 11), *followers, signal).speed == 13.8


def test_it_does_not_slow_for_a_green_whose_start_depends_on_traffic():
    red = {"state": "red", "min_end": T0 + 20, "max_end": T0 + 35}
    advisory = advise(car(300), spat(red, {"state": "green", "min_end": T0 + 60}))
    assert (advisory.action, advisory.reason) == ("none", "signal_adapts")


def test_it_does_not_slow_a_left_turner_in_front_of_traffic_that_has_green():
    lanes = [
        lane("shared", (-500, 0), (-60, 0), next=["through", "bay"]),
        lane("through", (-60, 0), (0, 0), road="in"),
        lane("bay", (-60, 3.2), (0, 3.2), road="in"),
    ]
    node = signal_at("J1", 0, ("through", "straight", 1), ("bay", "left", 2))
    site = Site(area="test", intersections=[node], lanes=lanes)
    reports = car(300, turn="left"), spat(until("green", 30), others={2: green_between(35, 50)})
    assert advise(*reports, site=site).action == "slow"
    assert advise(*reports, car(340, station="b", turn="straight"), site=site).reason == "would_block"


def test_it_leaves_room_for_the_platoon_from_the_signal_behind():
    lanes = [lane("first", (-500, 0), (-300, 0), next=["second"]), lane("second", (-300, 0), (0, 0))]
    upstream = signal_at("J0", -300, ("first", "straight", 1))
    upstream.approaches[0].movements[0].to_lane = "second"
    site = Site(
        area="test", intersections=[upstream, signal_at("J1", 0, ("second", "straight", 1))], lanes=lanes
    )
    signals = RED, spat(until("green", 60), intersection="J0")
    platoon = [car(310 + 20 * n, station=n) for n in range(8)]
    assert advise(car(280), *signals, site=site).action == "slow"
    assert advise(car(280), *signals, *platoon, site=site).reason == "junction_behind"


def test_it_does_not_slow_on_a_road_whose_traffic_mostly_turns_off():
    lanes = [
        lane("stem", (-450, 0), (-100, 0), next=["ahead", "side"]),
        lane("ahead", (-100, 0), (0, 0)),
        lane("side", (-100, 0), (-100, 60)),
    ]
    advisor = Advisor(
        Site(area="test", intersections=[signal_at("J1", 0, ("ahead", "straight", 1))], lanes=lanes)
    )
    for station in range(3):
        step(advisor, 2 * station - 10, car(105, 10, 2 * station - 10, station))
        step(advisor, 2 * station - 9, car(100, 10, 2 * station - 9, station, beside=8, heading=0))
    step(advisor, 0, car(400), RED)
    assert advisor.advisory("car").reason == "shared_road"


@pytest.mark.parametrize(
    ("junction", "distance", "followers", "held_back"),
    [
        (250, 300, 2, True),
        (250, 200, 2, True),
        (250, 70, 2, False),
        (480, 170, 2, False),
        (250, 300, 1, False),
    ],
)
def test_a_stream_is_not_slowed_near_a_side_street(junction, distance, followers, held_back):
    stream = [car(distance + 30 * n, station=n) for n in range(1, followers + 1)]
    advice = advise(car(distance), RED, *stream, site=joined_at(junction))
    assert (advice.reason == "side_streets") == held_back
    assert (advice.speed is None) == held_back


def test_a_vehicle_that_has_been_slowed_is_not_let_go_for_a_side_street():
    advisor = Advisor(joined_at(250))
    step(advisor, 0, car(300), RED)
    stream = [car(330 + 30 * n, at=1, station=n) for n in range(2)]
    step(advisor, 1, car(286.5, 13.1, at=1), *stream)
    assert advisor.advisory("car").action == "slow"
    assert advisor.advisory("0").reason == "side_streets"
