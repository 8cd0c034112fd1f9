"""Approaches across edges, forks and limits."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies import Advisor
from state_estimation.kinematics import distance_covered, speed_for_arrival, travel_time
from tests.support.engine import advise, car, green_between, lane, signal_at, spat, step, until
from v2x_messages import Site

GREEN = until("green", 5000)


def chain():
    """70 km/h, then 50 km/h, then a last edge under a metre long."""
    lanes = [
        lane("far", (-700, 0), (-200, 0), limit=19.4, next=["near"]),
        lane("near", (-200, 0), (-0.5, 0), next=["last"]),
        lane("last", (-0.5, 0), (0, 0)),
    ]
    return Site(area="test", intersections=[signal_at("J1", 0, ("last", "straight", 1))], lanes=lanes)


def fork():
    """Straight on leads to J1, where one can only go straight; the side road leads to J2's left turn."""
    lanes = [
        lane("stem", (-400, 0), (-100, 0), next=["ahead", "side"]),
        lane("ahead", (-100, 0), (0, 0)),
        lane("side", (-100, 0), (-100, 60)),
    ]
    signals = [signal_at("J1", 0, ("ahead", "straight", 1)), signal_at("J2", -100, ("side", "left", 1))]
    return Site(area="test", intersections=signals, lanes=lanes)


def side_street(signalled="near"):
    """A right turn leaves 210 m before the line. Its way through the junction begins on the straight one."""
    lanes = [
        lane("far", (-500, 0), (-210, 0), next=["across", "turn"]),
        lane("across", (-210, 0), (-190, 0), next=["near"], junction=True),
        lane("turn", (-210, 0), (-204, -1), (-200, -4), (-198, -12), next=["side"], junction=True),
        lane("side", (-198, -12), (-198, -90)),
        lane("near", (-190, 0), (0, 0)),
    ]
    return Site(area="test", intersections=[signal_at("J1", 0, (signalled, "straight", 1))], lanes=lanes)


def test_an_approach_runs_500_m_upstream_across_edges():
    assert advise(car(490), spat(GREEN), site=chain()).distance == pytest.approx(490, abs=0.1)
    assert advise(car(520), spat(GREEN), site=chain()).reason == "out_of_range"


def test_a_queue_is_measured_across_edges():
    advisor = Advisor(chain())
    step(advisor, 0, *[car(1 + 7.5 * n, 0, station=n) for n in range(4)], spat(*green_between(30, 60)))
    assert advisor.states()[0].lanes[0].queue_length == pytest.approx(28.5, abs=0.1)


def test_a_lower_limit_ahead_is_obeyed_before_its_sign_and_counted_in_the_arrival():
    assert advise(car(230, 8), spat(until("green", 22)), site=chain()).speed == 13.8
    # 400 m take 20.6 s at 70 km/h, but 24.7 s at the limits.
    assert advise(car(400, 19.4), spat(until("green", 22)), site=chain()).action == "none"


def test_at_a_fork_straight_on_is_assumed_unless_the_turn_rules_it_out():
    signals = spat(GREEN), spat(GREEN, intersection="J2")
    assert advise(car(300), *signals, site=fork()).intersection_id == "J1"
    turning = advise(car(300, turn="left"), *signals, site=fork())
    assert (turning.intersection_id, turning.distance) == ("J2", pytest.approx(260, abs=0.1))


def test_where_traffic_goes_at_a_fork_is_learned_and_kept():
    advisor, now = Advisor(fork()), 0
    for station in range(6):
        for metres in range(0, 110, 10):
            now += 1
            north = max(metres - 30, 0)
            report = car(max(130 - metres, 100), 10, now, station, north, heading=0 if north else 90)
            step(advisor, now, report)
    restarted = Advisor(fork())
    restarted.traffic.restore(advisor.traffic.learned())
    assert step(restarted, 0, car(300))[0].intersection_id == "J2"


@pytest.mark.parametrize("beside", [-1.0, -2.0, -3.0])
@pytest.mark.parametrize("start", [300, 296, 293])
def test_a_car_whose_position_is_off_to_one_side_keeps_its_advice_past_a_side_street(beside, start):
    advisor = Advisor(side_street())
    for now in range(18):
        step(advisor, now, car(start - 13 * now, 13, now, beside=beside), spat(GREEN, at=now))
        assert advisor.advisory("car").action == "go"


@pytest.mark.parametrize("beside", [0.0, -2.0])
@pytest.mark.parametrize("start", [300, 296, 293])
def test_a_car_that_drives_past_a_side_street_is_not_advised_for_the_signal_in_it(beside, start):
    advisor = Advisor(side_street(signalled="side"))
    for now in range(12):
        step(advisor, now, car(start - 13 * now, 13, now, beside=beside), spat(GREEN, at=now))
        assert advisor.advisory("car").action == "none"


def test_a_car_that_turns_into_a_side_street_loses_its_advice_within_the_junction():
    advisor, actions = Advisor(side_street()), []
    path = [(220, 0, 90), (215, 0, 90), (210, 0, 90), (205, -0.8, 100), (201, -3.3, 127), (199, -8, 166)]
    for now, (distance, beside, heading) in enumerate(path):
        step(advisor, now, car(distance, 5, now, beside=beside, heading=heading), spat(GREEN, at=now))
        actions.append(advisor.advisory("car").action)
    assert actions[:3] == ["go"] * 3 and actions[-2:] == ["none"] * 2


def test_vehicles_that_fall_silent_teach_nothing_about_a_fork():
    advisor = Advisor(fork(), "coast")
    step(advisor, 0, *[car(200 + 10 * n, station=n) for n in range(20)])
    step(advisor, 20)
    assert step(advisor, 21, car(300, at=21), spat(*green_between(50, 80), at=21))[0].action == "slow"


@given(st.floats(1, 500), st.floats(0, 30), st.floats(1, 30), st.floats(0.1, 3))
def test_the_three_motion_formulas_agree(distance, speed, target, rate):
    duration = travel_time(distance, speed, target, rate)
    assert distance_covered(duration, speed, target, rate) == pytest.approx(distance, rel=1e-6)
    if abs(target - speed) / rate < duration - 0.01:
        assert math.isclose(speed_for_arrival(distance, duration, speed, rate), target, rel_tol=1e-4)
