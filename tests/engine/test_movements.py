"""Which way a vehicle will go, when it does not say."""

import json
import math
import random
from collections import Counter
from statistics import fmean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policies import Advisor
from state_estimation.traffic import Traffic
from tests.support.engine import (
    T0,
    advise,
    car,
    green_between,
    lane,
    signal_at,
    spat,
    step,
    straight_site,
    until,
)
from v2x_messages import Site
from v2x_messages.site import Approach, Intersection, Movement

GREEN = until("green", 5000)


def with_bay(exits=True):
    """Two lanes straight on (groups 1 and 2), and a left-turn bay (group 3) that begins 60 m out."""
    lanes = [
        lane(f"in_{n}", (-start, 3.2 * n), (0, 3.2 * n), road="in") for n, start in enumerate((500, 500, 60))
    ]
    lanes += [lane("on", (20, 0), (200, 0)), lane("up", (12, 15), (12, 200))] * exits
    movements = [
        Movement(lane=f"in_{n}", turn=turn, signal_group=n + 1, to_lane=to if exits else None)
        for n, (turn, to) in enumerate([("straight", "on"), ("straight", "on"), ("left", "up")])
    ]
    node = Intersection(id="J1", lat=52, lon=13, approaches=[Approach(id="in", movements=movements)])
    return Site(area="test", intersections=[node], lanes=lanes)


def turns(traffic, *reports):
    """Each turn's chance for `car` after these reports."""
    for report in reports:
        traffic.update([report], report.time)
    found = Counter()
    for movement, chance in traffic.tracks["car"].chances:
        found[movement.turn] += chance
    return found


def left_chance(report, site=None):
    return turns(Traffic(site or straight_site()), report)["left"]


def turn_left(traffic, vehicles, beside=0.0, colour=None, **more):
    """These many vehicles come up to the line, one after another, and leave to the north."""
    path = [(distance, beside, 90) for distance in range(55, 0, -10)]
    path += [(-5, beside + 2, 60), *((-12, north, 0) for north in range(12, 60, 10))]
    now = max(traffic.now - T0, 0)
    for station in range(vehicles):
        for distance, north, heading in path:
            now += 1
            reports = [car(distance, 10, now, station, north, heading, **more)]
            if colour:
                shown = until("yellow" if distance == 55 else colour, now + 60)
                reports.append(spat(GREEN, others={2: [shown]}, at=now))
            traffic.update(reports, T0 + now)
        now += 20
    return now


@pytest.mark.parametrize("distance", [30, 100, 250])
def test_the_left_indicator_gets_advice_for_the_left_group(distance):
    signals = spat(GREEN, others={2: green_between(60, 80)})
    straight, left = (advise(car(distance, 10, indicator=side), signals) for side in ("off", "left"))
    assert (straight.signal_group, straight.action) == (1, "go")
    assert left.signal_group == 2
    assert left.action != "go"


def test_a_stated_turn_outweighs_the_indicator():
    assert left_chance(car(30, turn="straight", indicator="left")) == 0
    assert left_chance(car(30, turn="left", indicator="off")) == 1


def test_an_indicator_that_is_off_says_little_and_less_far_out():
    unsaid, far, near = (left_chance(car(d, indicator=i)) for d, i in ((15, None), (300, "off"), (15, "off")))
    assert unsaid == pytest.approx(0.2)
    assert unsaid > far > 0.15 > near > 0.05
    assert left_chance(car(15, indicator="hazard")) == unsaid


def test_an_indicator_that_may_mean_a_change_of_lane_says_less():
    outer, inner = (left_chance(car(200, beside=y, indicator="left"), with_bay()) for y in (0, 3.2))
    assert outer < 0.8 < 0.9 < inner


def test_the_indicator_is_held_through_messages_that_leave_it_out():
    traffic = Traffic(straight_site())
    reports = [car(50 - n, 10, n / 10, indicator="left" if n == 0 else None) for n in range(20)]
    assert turns(traffic, *reports[:10])["left"] > 0.9
    assert turns(traffic, *reports[10:])["left"] < 0.2


def test_the_lane_next_to_a_bay_may_turn_left_until_the_bay_begins():
    before, beside, inside = (
        left_chance(car(d, beside=y), with_bay()) for d, y in ((90, 3.2), (20, 3.2), (20, 6.4))
    )
    assert before > 0.25
    assert beside < 0.05
    assert inside > 0.8


def test_a_step_sideways_is_a_change_of_lane_even_when_the_position_is_half_a_lane_out():
    def drive(*sideways):
        reports = (car(90 - 10 * n, 10, n, beside=y, position_error=5) for n, y in enumerate(sideways))
        return turns(Traffic(with_bay()), *reports)["left"]

    assert drive(*[4.8] * 8) < 0.5
    assert drive(*[4.8] * 4, *[8.0] * 4) > 0.9


def test_a_rough_position_leaves_the_lane_in_doubt():
    sure, rough = (left_chance(car(20, beside=3.2, position_error=error), with_bay()) for error in (1, 7))
    assert sure < 0.05 < 0.1 < rough


def test_under_drift_the_chances_are_honest_and_the_movement_does_not_flicker():
    traffic, chance, outcomes, changes = Traffic(with_bay()), random.Random(1), [], 0
    for station in range(200):
        place, error, before = chance.choice([0, 0, 1, 1, 2]), chance.gauss(0, 2.25), None
        for second in range(20):
            now = 40 * station + second
            error = error * math.exp(-1 / 30) + chance.gauss(0, 2.25 * math.sqrt(1 - math.exp(-2 / 30)))
            traffic.update([car(30, 0, now, station, 3.2 * place + error)], T0 + now)
            track = traffic.tracks[str(station)]
            changes += before is not None and track.movement is not before
            before = track.movement
        if track.movement:
            outcomes.append((track.movement.lane == f"in_{place}", 1 - track.lane_doubt))
    right, stated = map(fmean, zip(*outcomes, strict=True))
    assert len(outcomes) > 190
    assert right > 0.65
    assert stated == pytest.approx(right, abs=0.08)
    assert changes < 200


@pytest.mark.parametrize(
    "site", [straight_site(), with_bay(), with_bay(exits=False)], ids=["shared", "bay", "bare"]
)
def test_turning_shares_are_learned_from_the_exits_and_kept(site):
    traffic, bay = Traffic(site), len(site.intersections[0].approaches[0].movements) == 3
    probe = car(200, beside=3.2 * bay)
    turn_left(traffic, 12, beside=6.4 * bay)
    restarted = Traffic(site)
    restarted.restore(json.loads(json.dumps(traffic.learned())))
    assert left_chance(probe, site) < 0.35
    assert turns(restarted, probe)["left"] > 0.75
    assert restarted.tracks["car"].movement.turn == "left"


@pytest.mark.parametrize(("colour", "share"), [("red", 0.75), ("green", 0)])
def test_turning_on_red_is_learned_and_kept(colour, share):
    traffic, restarted = Traffic(straight_site()), Traffic(straight_site())
    turn_left(traffic, 9, colour=colour)
    restarted.restore(json.loads(json.dumps(traffic.learned())))
    assert restarted.on_red.shares == pytest.approx({"left": share, "right": 0.1}, abs=0.01)


def test_learned_state_from_before_turning_on_red_still_opens():
    traffic, restarted = Traffic(straight_site()), Traffic(straight_site())
    turn_left(traffic, 12)
    learned = traffic.learned()
    del learned["movements"]["on_red"]
    restarted.restore(learned)
    assert turns(restarted, car(200))["left"] > 0.75


def test_a_lane_gives_its_own_shares():
    traffic = Traffic(straight_site())
    turn_left(traffic, 4)
    shares = {movement.turn: share for movement, share in traffic.lanes["in_0"].movement_shares()}
    assert shares == pytest.approx({"straight": 0.4, "left": 0.6}, abs=0.01)


def test_where_nobody_indicates_off_comes_to_say_nothing():
    traffic = Traffic(straight_site())
    now = turn_left(traffic, 60, indicator="off")
    share = traffic.lanes["in_0"].movement_shares()[1][1]
    assert turns(traffic, car(15, at=now, indicator="off"))["left"] == pytest.approx(share, abs=0.01)


def test_learned_state_from_before_turning_shares_still_opens():
    learned = Traffic(straight_site()).learned()
    del learned["movements"]
    advisor = Advisor(straight_site())
    advisor.traffic.restore(learned)
    assert step(advisor, 0, car(100), spat(GREEN))[0].signal_group == 1


@settings(derandomize=True, max_examples=60)
@given(
    st.lists(
        st.fixed_dictionaries(
            {
                "beside": st.floats(-6, 12),
                "indicator": st.sampled_from([None, "left", "right", "off", "hazard"]),
                "turn": st.sampled_from([None, None, "left", "straight", "u_turn"]),
                "position_error": st.none() | st.floats(0, 20),
            }
        ),
        max_size=12,
    )
)
def test_whatever_is_reported_the_chances_sum_to_one(reports):
    traffic = Traffic(with_bay())
    for second, fields in enumerate(reports):
        total = turns(traffic, car(100 - 10 * second, 10, second, **fields)).total()
        track = traffic.tracks["car"]
        assert total == pytest.approx(1 if track.route else 0)
        assert track.route is None or any(way is track.movement for way, _ in track.chances)


def split_lane():
    """One lane that becomes two straight on, 60 m before the line."""
    lanes = [lane(f"in_{n}", (-start, 3.2 * n), (0, 3.2 * n), road="in") for n, start in enumerate((500, 60))]
    node = signal_at("J1", 0, ("in_0", "straight", 1), ("in_1", "straight", 1))
    return Traffic(Site(area="test", intersections=[node], lanes=lanes))


def test_vehicles_are_spread_over_the_lanes_into_which_theirs_splits_and_stay_there():
    traffic = split_lane()
    for now in range(5):
        reports = [car(200 + 30 * n - 13 * now, 13, at=now, station=f"car{n}") for n in range(4)]
        traffic.update(reports, T0 + now)
        assert [traffic.tracks[f"car{n}"].movement.lane for n in range(4)] == ["in_0", "in_1"] * 2


def test_once_the_lanes_have_parted_each_vehicle_counts_in_its_own():
    traffic = split_lane()
    for now in range(16):
        reports = [car(170 + 15 * n - 10 * now, 10, at=now, station=f"car{n}") for n in range(2)]
        traffic.update(reports, T0 + now)
    assert [traffic.tracks[f"car{n}"].movement.lane for n in range(2)] == ["in_0", "in_0"]
