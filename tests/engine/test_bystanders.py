"""Whom a slowed vehicle holds up: those behind it before a turn bay, at a junction or at a signal."""

import math

import pytest

from policies import Advisor
from policies.glide.bystanders import make_way_by
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario
from tests.support.driving import arrival
from tests.support.engine import LIMIT, T0, car, green_between, lane, signal_at, spat, step, until
from tests.support.glide import answering
from v2x_messages import Site

POLICIES = ["coast", None]


def advised(policy, *others, straight_from=10, bay=60):
    """A left turn 350 m out, whose green begins at 50 s."""
    lanes = [lane("in_0", (-500, 0), (0, 0), road="in"), lane("in_1", (-bay, 3.2), (0, 3.2), road="in")]
    node = signal_at("J1", 0, ("in_0", "straight", 1), ("in_1", "left", 2))
    advisor = Advisor(Site(area="test", intersections=[node], lanes=lanes), policy or answering())
    signal = spat(*green_between(straight_from, straight_from + 35), others={2: green_between(50, 70)})
    step(advisor, 0, car(350, turn="left"), *others, signal)
    return advisor


def going_straight(distance):
    return car(distance, station="other", turn="straight")


@pytest.mark.parametrize("policy", POLICIES)
def test_it_is_not_slowed_in_front_of_a_vehicle_that_has_green(policy):
    advisory = advised(policy, going_straight(355)).advisory("car")
    assert (advisory.action, advisory.reason) == ("none", "no_gain")


def test_it_is_slowed_only_until_the_turn_of_the_vehicle_behind():
    advisory = advised(None, going_straight(400), straight_from=40).advisory("car")
    assert arrival(advisory, LIMIT) == pytest.approx(40, abs=1)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("distance", "conditions"),
    [(300, {}), (400, {"bay": 500}), (400, {"straight_from": 55})],
    ids=["other is ahead", "lanes have parted", "other's green is later"],
)
def test_it_is_slowed_in_full_where_that_holds_nobody_up(policy, distance, conditions):
    advisory = advised(policy, going_straight(distance), **conditions).advisory("car")
    assert arrival(advisory, LIMIT) == pytest.approx(51.4, abs=1)


@pytest.mark.parametrize(("own_lane", "arrives"), [(0, 51.4), (1, 40)], ids=["far lane", "beside the bay"])
def test_on_a_wider_road_only_the_lane_that_feeds_the_bay_makes_way(own_lane, arrives):
    lanes = [lane(f"in_{n}", (-500, 3.2 * n), (0, 3.2 * n), road="in") for n in (0, 1)]
    lanes.append(lane("bay", (-60, 6.4), (0, 6.4), road="in"))
    node = signal_at("J1", 0, ("in_0", "straight", 1), ("in_1", "straight", 1), ("bay", "left", 2))
    advisor = Advisor(Site(area="test", intersections=[node], lanes=lanes), answering())
    signal = spat(*green_between(50, 70), others={2: green_between(40, 48)})
    turning = car(400, station="other", beside=3.2, turn="left")
    step(advisor, 0, car(350, beside=3.2 * own_lane, turn="straight"), turning, signal)
    assert arrival(advisor.advisory("car"), LIMIT) == pytest.approx(arrives, abs=1)


@pytest.mark.parametrize(("unseen_rate", "due"), [(0.2, T0 + 40), (0.01, math.inf)])
def test_it_makes_way_for_unseen_vehicles_where_one_is_expected(unseen_rate, due):
    policy, views = answering(), []
    propose = policy.propose
    policy.propose = lambda seen: views.extend(seen) or propose(seen)
    advised(policy, straight_from=40)
    (seen,) = views
    lanes = tuple(
        each if each is seen.lane else each._replace(unseen_rate=unseen_rate) for each in seen.approach.lanes
    )
    assert make_way_by(seen._replace(approach=seen.approach._replace(lanes=lanes))) == due


@pytest.mark.usefixtures("public_data")
def test_a_real_intersection_with_bays_off_single_lanes_is_not_harmed():
    scenario = load_scenario("salt-lake-city:site=116,control=fixed,load=0.7")
    before, after = (
        run(scenario, 1, Options(end=600), advice).scores() for advice in (None, Advisor(scenario.site))
    )
    assert after["travel_time"] < 1.05 * before["travel_time"]
    assert after["fuel"] < 0.97 * before["fuel"]


def after_a_signal(policy, metres_past, *plans):
    """The last advice to a car that left a signal 400 m before its own. That one has a plan a second."""
    lanes = [lane("before", (-600, 0), (-400, 0), next=["in"]), lane("in", (-400, 0), (0, 0))]
    first = signal_at("J0", -400, ("before", "straight", 1))
    first.approaches[0].movements[0].to_lane = "in"
    site = Site(area="test", intersections=[first, signal_at("J1", 0, ("in", "straight", 1))], lanes=lanes)
    advisor = Advisor(site, policy or answering())
    for now, plan in enumerate(plans):
        signals = spat(*plan, at=now, intersection="J0"), spat(*green_between(45, 75), at=now)
        step(advisor, now, car(400 - metres_past - LIMIT * now, at=now), *signals)
    return advisor.advisory("car")


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    ("metres_past", "plan", "reason"),
    [
        (30, [until("green", 12)], "no_gain"),
        (30, [until("green", 3)], "red_ahead"),
        (120, [until("green", 12)], "red_ahead"),
        (30, green_between(20, 50), "red_ahead"),
        (30, [{"state": "green"}], "red_ahead"),
    ],
    ids=["in its way", "green is ending", "far enough on", "red", "no end is known"],
)
def test_it_is_not_slowed_where_that_would_spread_back_to_a_green(policy, metres_past, plan, reason):
    assert after_a_signal(policy, metres_past, plan).reason == reason


@pytest.mark.parametrize("policy", POLICIES)
def test_one_who_is_slowing_carries_on_when_the_signal_before_turns_green(policy):
    assert after_a_signal(policy, 30, green_between(1, 40), [until("green", 40)]).action == "slow"


def by_a_side_street(policy, distance, green_from):
    """The advice to a car on a road that a side street joins 250 m before the signal."""
    lanes = [
        lane("before", (-500, 0), (-250, 0), next=["in"]),
        lane("side", (-250, -80), (-250, 0), next=["in"]),
        lane("in", (-250, 0), (0, 0)),
    ]
    site = Site(area="test", intersections=[signal_at("J1", 0, ("in", "straight", 1))], lanes=lanes)
    advisor = Advisor(site, policy or answering())
    step(advisor, 0, car(distance), spat(*green_between(green_from, green_from + 30)))
    return advisor.advisory("car")


def test_it_coasts_but_does_not_crawl_toward_a_junction():
    assert 350 / arrival(by_a_side_street(None, 350, 70), LIMIT) == pytest.approx(0.8 * LIMIT, abs=0.2)


def test_the_rule_leaves_alone_one_who_would_crawl_through_a_junction():
    assert by_a_side_street("coast", 350, 70).reason == "no_gain"


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(("distance", "green_from"), [(350, 30), (240, 50)], ids=["no crawl", "past it"])
def test_a_junction_does_not_limit_other_slowing(policy, distance, green_from):
    advisory = by_a_side_street(policy, distance, green_from)
    assert arrival(advisory, LIMIT) == pytest.approx(green_from + 1.4, abs=1)


@pytest.mark.parametrize(("followers", "is_early"), [(2, False), (13, True)])
def test_it_is_early_only_if_a_single_file_would_not_get_through_the_green(followers, is_early):
    lanes = [lane("in_0", (-500, 0), (0, 0), road="in"), lane("in_1", (-60, 3.2), (0, 3.2), road="in")]
    node = signal_at("J1", 0, ("in_0", "straight", 1), ("in_1", "straight", 1))
    advisor = Advisor(Site(area="test", intersections=[node], lanes=lanes), answering())
    behind = [car(270 + 17 * n, station=f"car{n}") for n in range(followers)]
    step(advisor, 0, car(250), *behind, spat(*green_between(45, 60)))
    assert (arrival(advisor.advisory("car"), LIMIT) < 42) == is_early
