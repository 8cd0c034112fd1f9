"""The platoon model's 46 inputs, its rule gate, and sites that are not like its paper's."""

from collections import Counter

import pytest
from pytest import approx

from policies import Advisor
from policies.papers.platoon_inputs import INPUTS, OUTPUTS, speed_for_limit
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario
from tests.support.engine import advise, car, green_between, lane, signal_at, spat, step, straight_site, until
from tests.support.models import card, policy
from v2x_messages import Site
from v2x_messages.site import Approach, Movement

RED = green_between(21, 60)


def platoon_policy(*speeds):
    return policy(card(INPUTS, OUTPUTS, controller="platoon", control_step=5), [*speeds, *[13.89] * 8][:8])


def cars(speed, *distances, at=0):
    return [car(each - speed * at, speed, at=at, station=f"at{each}") for each in distances]


def test_the_inputs_of_table_1():
    model = platoon_policy(9, 10)
    advisor = Advisor(straight_site(), model)
    step(advisor, -3, spat(until("green", -2), *RED, at=-3))
    step(advisor, -2, spat(*RED, at=-2))
    step(advisor, 0, spat(*RED), *cars(6, 20, 40, 60), *cars(12, 150, 180, 210, 240))
    (row,) = model.batches[0]
    assert len(row) == 46
    assert row[:9] == approx([2, 1, 1, 2, 6, 6, 12, 12, 150 - 60], abs=0.05)
    assert row[9:36] == ([0] * 8 + [225]) * 3
    assert row[36:] == approx([0, 2, *[50 / 3.6] * 8])


def test_it_decides_every_5_seconds_and_sees_its_last_actions():
    model = platoon_policy(9, 10)
    advisor = Advisor(straight_site(), model)
    for at in range(7):
        step(advisor, at, spat(*RED, at=at), *cars(9, 200, at=at))
    assert len(model.batches) == 2 and model.batches[1][0][38:40] == [9, 10]


def test_each_platoon_gets_its_own_speed():
    advisor = Advisor(straight_site(), platoon_policy(9, 10))
    step(advisor, 0, spat(*green_between(50, 80)), *cars(11, 80, 100, 120), *cars(11, 170, 190, 210))
    assert [advisor.advisory(f"at{each}").speed for each in (80, 120, 170, 190)] == [9, 9, 10, 10]


@pytest.mark.parametrize(
    ("events", "distance", "advice"),
    [
        (RED, 200, ("slow", 8.5)),
        ([until("green", 40)], 200, ("go", None)),
        (green_between(5, 60), 200, ("go", None)),
        (RED, 240, ("none", None)),
    ],
    ids=["arrives on red", "clears the green", "red ends in time", "beyond 225 m"],
)
def test_the_rule_gate(events, distance, advice):
    given = advise(spat(*events), car(distance), policy=platoon_policy(8.5))
    assert (given.action, given.speed) == advice


def test_speeds_at_other_limits():
    assert speed_for_limit(40 / 3.6, 50 / 3.6) == approx(40 / 3.6)
    assert [3.6 * speed_for_limit(kmh / 3.6, 30 / 3.6) for kmh in (0, 30, 50)] == approx([18, 18, 30])
    assert [3.6 * speed_for_limit(kmh / 3.6, 70 / 3.6) for kmh in (30, 50, 99)] == approx([30, 70, 70])


def test_a_fifth_approach_is_a_second_row_of_the_same_call():
    node = signal_at("J1", 0, ("in0", "straight", 1))
    node.approaches[:] = [
        Approach(id=f"a{n}", movements=[Movement(lane=f"in{n}", turn="straight", signal_group=1)])
        for n in range(5)
    ]
    lanes = [lane(f"in{n}", (-500, 30 * n), (0, 30 * n)) for n in range(5)]
    model = platoon_policy(8.5, 13, 8.8)
    advisor = Advisor(Site(area="star", intersections=[node], lanes=lanes), model)
    step(advisor, 0, spat(*RED), car(200, beside=30, station="second"), car(200, beside=120, station="fifth"))
    assert [len(batch) for batch in model.batches] == [2]
    assert (advisor.advisory("second").speed, advisor.advisory("fifth").speed) == (8.8, 8.5)


def test_where_30_km_h_cannot_avoid_the_stop_it_says_so_and_the_guard_has_nothing_to_mend():
    advisor = Advisor(straight_site(), platoon_policy(8.5))
    (advice,) = step(advisor, 0, spat(*green_between(40, 70)), car(200))
    assert (advice.action, advice.speed) == ("stop", 8.5)
    assert not advisor.counts["guard_corrected"] + advisor.counts["guard_withheld"]


@pytest.mark.parametrize(("lanes", "right", "slowed"), [(1, 0, True), (1, 0.3, False), (2, 0.3, True)])
def test_a_single_lane_is_left_alone_if_its_traffic_was_seen_to_turn_right(lanes, right, slowed):
    """The vehicles state no turn, as in a plain CAM."""
    scenario = load_scenario("crossroads", narrow=lanes == 1, length=240, flow=1200, left=0, right=right)
    advisor, reasons = Advisor(scenario.site, platoon_policy(8.5)), Counter()

    def count(world):
        if world.time > 300:
            tracks = advisor.traffic.tracks.items()
            north = (name for name, track in tracks if track.lane and track.lane.spec.id == "north_in_0")
            reasons.update(advisor.advisory(name).reason for name in north)

    run(scenario, 1, Options(end=420, send_turn=False), advisor, count)
    assert (reasons["red_ahead"] > 0, reasons["shared_right_turn_lane"] > 0) == (slowed, not slowed)
