"""What a vehicle is told, for each thing a signal can say."""

import math

import pytest

from policies import Advisor
from tests.support.driving import arrival, drive
from tests.support.engine import LIMIT, T0, advise, car, green_between, spat, step, straight_site, until

RULES = pytest.mark.parametrize("policy", ["glide", "glosa"])


@RULES
def test_mid_green_needs_no_start_margin(policy):
    for distance in (100, 5):
        advisory = advise(car(distance), spat(until("green", 30)), policy=policy)
        assert (advisory.action, advisory.speed, advisory.green_end) == ("go", None, T0 + 30)


@RULES
def test_a_slow_car_may_be_told_a_higher_speed(policy):
    advisory = advise(car(200, speed=5), spat(*green_between(18, 48)), policy=policy)
    assert 5 < advisory.speed <= LIMIT
    assert 18 < arrival(advisory, 5) < 24


@RULES
@pytest.mark.parametrize(("distance", "speed"), [(0, 0), (0, 10), (200, 0)])
def test_no_speed_or_no_distance_gives_finite_advice(policy, distance, speed):
    advisory = advise(car(distance, speed), spat(*green_between(18, 48)), policy=policy)
    assert advisory.distance == pytest.approx(distance, abs=0.1)
    assert advisory.speed is None or (math.isfinite(advisory.speed) and 4 <= advisory.speed <= LIMIT)
    assert (advisory.action == "none") == (speed == 10)  # Too late to stop, so the driver decides.


@RULES
def test_a_queue_makes_the_arrival_later(policy):
    signal = spat(*green_between(12, 42))
    waiting = [car(1 + 7.5 * n, speed=0, station=f"q{n}") for n in range(5)]
    alone = advise(car(150), signal, policy=policy)
    behind = advise(car(150), *waiting, signal, policy=policy)
    assert (alone.action, behind.action) == ("slow", "slow")
    assert (alone.reason, behind.reason) == ("red_ahead", "queue_ahead")
    assert 12 < arrival(alone, LIMIT) < 16
    assert arrival(behind, LIMIT) > 12 + 5 * 1.9


def test_a_queue_longer_than_the_green_overflows_into_the_next():
    waiting = [car(1 + 7.5 * n, speed=0, station=f"q{n}") for n in range(9)]
    signal = spat(*green_between(20, 30, cycle=40))
    assert advise(car(380), signal).green_start == T0 + 20
    assert advise(car(380), *waiting, signal).green_start == T0 + 60


@RULES
@pytest.mark.parametrize(
    "events",
    [
        [{"state": "red"}],
        [until("red", 10), until("yellow", 13), until("red", 50), until("yellow", 53)],
        [until("red", 10), until("green", 10), until("yellow", 13)],
        [until("red", 0.001)] * 60,
        [],
    ],
)
def test_a_group_that_is_never_green_gets_none_with_a_reason(policy, events):
    advisory = advise(car(150), spat(*events), policy=policy)
    assert advisory.action == "none"
    assert advisory.reason


@RULES
def test_red_yellow_is_not_green(policy):
    advisory = advise(
        car(150), spat(until("red", 10), until("red_yellow", 13), until("green", 40)), policy=policy
    )
    assert (advisory.action, advisory.green_start) == ("slow", T0 + 13)
    assert arrival(advisory, LIMIT) > 13


@RULES
def test_yellow_is_never_aimed_at(policy):
    signal = spat(until("green", 10), until("yellow", 14), until("red", 30), until("green", 60))
    assert advise(car(150), signal, policy=policy).action == "none"  # It would just catch the yellow.
    later = advise(car(185), signal, policy=policy)
    assert (later.action, later.green_start) == ("slow", T0 + 30)


@pytest.mark.parametrize("state", ["dark", "flashing", "unknown"])
def test_a_signal_out_of_service_withdraws_advice_at_once(state):
    advisor = Advisor(straight_site())
    assert step(advisor, 0, car(300), spat(*green_between(30, 60)))[0].action == "slow"
    (withdrawal,) = step(advisor, 0.1, spat({"state": state}, until("green", 60), at=0.1))
    assert (withdrawal.action, withdrawal.speed, withdrawal.reason) == ("none", None, "signal_off")
    assert advisor.advisories() == []


def test_a_silent_feed_withdraws_advice_on_a_timer():
    advisor = Advisor(straight_site())
    step(advisor, 0, car(300), spat(*green_between(30, 60)))
    sent = [advisory for tenth in range(1, 31) for advisory in step(advisor, tenth / 10)]
    assert (sent[-1].action, sent[-1].reason) == ("none", "feed_silent")
    assert advisor.advisories() == []


def test_the_newest_signal_report_wins():
    advisory = advise(car(300), spat(*green_between(30, 60)), spat(until("green", 50), at=-1))
    assert (advisory.action, advisory.green_start) == ("slow", T0 + 30)


@RULES
def test_an_actuated_green_is_sure_only_until_its_minimum(policy):
    signal = spat({"state": "green", "min_end": T0 + 10})
    assert advise(car(100), signal, policy=policy).action == "go"
    assert advise(car(200), signal, policy=policy).action == "none"


@RULES
def test_an_actuated_red_is_surely_over_only_at_its_maximum(policy):
    green = {"state": "green", "min_end": T0 + 60}
    assert advise(car(200), spat({"state": "red", "min_end": T0 + 5}, green), policy=policy).action == "none"
    red = {"state": "red", "min_end": T0 + 5, "likely_end": T0 + 10, "max_end": T0 + 25}
    bounded = advise(car(200), spat(red, green), policy=policy)
    assert bounded.action == "none" or arrival(bounded, LIMIT) > 25
    assert advise(car(450), spat(red, green), policy=policy).action == "go"


def test_advice_names_the_group_that_it_is_for():
    signal = spat(until("green", 40), others={2: green_between(25, 40)})
    unstated, left = advise(car(200), signal), advise(car(200, turn="left"), signal)
    assert (unstated.signal_group, unstated.action) == (1, "go")
    assert (left.signal_group, left.green_start) == (2, T0 + 25)


def test_a_group_missing_from_the_feed_spares_the_other_lanes():
    advisor = Advisor(straight_site(lanes=2))
    sent = step(advisor, 0, car(100), car(100, station="b", beside=3.2), spat(until("green", 40)))
    assert {a.station_id: (a.signal_group, a.action, a.reason) for a in sent} == {
        "car": (1, "go", "green_ahead"),
        "b": (3, "none", "group_missing"),
    }


@RULES
@pytest.mark.parametrize("start", [38, 50, 70])
def test_a_driver_who_follows_the_advice_crosses_early_in_the_green(policy, start):
    trip = drive(green_between(start, start + 30), policy=policy)
    assert start + 0.5 < trip.crossed < start + 4
    assert trip.slowest >= 4
    assert trip.changes <= 4


def test_advice_is_sent_on_change_and_before_it_expires():
    trip = drive(green_between(45, 75), period=0.1)
    assert len(trip.advisories) < trip.crossed / 2
    for earlier, later in zip(trip.advisories, trip.advisories[1:], strict=False):
        assert later.time < earlier.valid_until
    assert (trip.advisories[-1].action, trip.advisories[-1].reason) == ("none", "passed")
