"""`glide` promises a green only with room for what may go wrong. Each pair differs in one cause."""

import pytest

from policies import Advisor
from tests.support.engine import (
    LIMIT,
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

UNSURE = ("none", "green_unsure")


def told(*reports, site=None):
    advisory = advise(*reports, site=site)
    return UNSURE if (advisory.action, advisory.reason) == UNSURE else advisory.action


def green_until(end):
    return spat(until("green", end), until("yellow", end + 3), *green_between(end + 60, end + 90))


def standing(count):
    return [car(1 + 7.5 * n, 0, station=n) for n in range(count)]


def test_a_long_queue_needs_more_room_where_others_can_cut_in():
    reports = car(300), *standing(10)
    assert told(*reports, spat(*green_between(30, 60))) == "slow"
    assert told(*reports, spat(*green_between(30, 55))) == UNSURE
    assert told(*reports, spat(*green_between(30, 60)), site=straight_site(2)) == UNSURE
    assert told(*reports, spat(*green_between(30, 70)), site=straight_site(2)) == "slow"


def test_an_end_of_green_that_is_only_assumed_gets_no_second_margin():
    reports, site = (car(300), *standing(5)), straight_site(2)
    assert told(*reports, spat(*green_between(30, 45)), site=site) == UNSURE
    assert told(*reports, spat(until("red", 30)), site=site) == "slow"


def test_a_junction_on_the_way_counts_only_in_traffic():
    stream = [car(330 + 30 * n, station=n) for n in range(4)]
    assert told(car(300), green_until(30), site=joined_at(250)) == "go"
    assert told(car(300), *stream, green_until(30), site=joined_at(250)) == UNSURE
    assert told(car(300), *stream, green_until(30), site=joined_at(320)) == "go"
    assert told(car(300), *stream, green_until(50), site=joined_at(250)) == "go"


def test_a_bus_may_have_a_stop_to_make():
    assert told(car(300, length=5), green_until(30)) == "go"
    assert told(car(300, length=12), green_until(30)) == UNSURE
    assert told(car(60, length=12), green_until(30)) == "go"


def test_crawling_behind_someone_far_from_any_queue_is_promised_nothing():
    leader = car(285, 3, station="leader")
    assert told(car(300, 3), green_until(90)) == "go"
    assert told(car(300, 3), leader, green_until(90)) == UNSURE
    assert told(car(300, 3), leader, green_until(150), site=straight_site(limit=5.6)) == "go"


@pytest.mark.parametrize(("yields", "oncoming", "advice"), [(1, 0, "go"), (1, 30, UNSURE), (0, 30, "go")])
def test_a_turn_that_gives_way_needs_time_to_find_a_gap(yields, oncoming, advice):
    node = signal_at("J1", 0, ("in", "left", 1))
    node.approaches[0].movements[0].yields = bool(yields)
    node.approaches += signal_at("opposite", 20, ("back", "straight", 1)).approaches
    lanes = [lane("in", (-500, 0), (0, 0)), lane("back", (500, 10), (20, 10))]
    stream = [car(-30 - 15 * n, 8, station=n, beside=10, heading=270) for n in range(oncoming)]
    site = Site(area="test", intersections=[node], lanes=lanes)
    assert told(car(200), *stream, green_until(20), site=site) == advice


@pytest.mark.parametrize(("ahead", "advice"), [(6, "slow"), (9, UNSURE)])
def test_nothing_is_promised_behind_a_crowd_that_can_change_lanes(ahead, advice):
    """The crowd has a green before this vehicle's, so only its overflow can do harm."""
    crowd = [car(10 + 15 * n, station=f"{n}-{y}", beside=y) for n in range(ahead) for y in (0, 3.2)]
    plan = [until("green", 25), until("yellow", 28), *green_between(60, 90)]
    assert told(car(480), *crowd, spat(*plan, others={3: plan}), site=straight_site(2)) == advice
    assert told(car(480), *crowd[::2], spat(*plan)) == "slow"


def test_a_promise_that_stands_needs_no_margin():
    advisor = Advisor(joined_at(250))
    step(advisor, 0, car(300), green_until(30))
    stream = [car(330 + 30 * n, at=1, station=n) for n in range(4)]
    step(advisor, 1, car(300 - LIMIT, at=1), *stream)
    assert advisor.advisory("car").action == "go"
    assert advisor.advisory("0").reason == "green_unsure"


def with_unseen(*reports):
    advisor = Advisor(straight_site())
    share = advisor.traffic.pool.share
    for n in range(200):
        share.on_passage(matched=n % 4 == 0)
    assert share.connected == pytest.approx(0.25, abs=0.05)
    step(advisor, 0, *reports)
    return advisor.advisory("car")


def test_unseen_drivers_may_be_in_the_way():
    assert told(car(400), green_until(33)) == "go"
    assert with_unseen(car(400), green_until(33)).reason == "green_unsure"
    assert with_unseen(car(400), green_until(60)).action == "go"


def test_it_keeps_back_from_where_unseen_vehicles_may_stand():
    reports = car(400), spat(*green_between(40, 70))
    assert with_unseen(*reports).speed < advise(*reports).speed - 0.2
