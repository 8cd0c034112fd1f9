import math

import pytest

from state_estimation.risk import CycleMeter, expected_conflicts, shockwave_area
from state_estimation.summary import intersection_state
from state_estimation.traffic import Traffic
from tests.support.engine import car, straight_site
from tests.support.queues import CYCLE, Road, show


def platoons(*places, speed=12.0):
    """Places are (distance, lane)."""
    traffic = Traffic(straight_site(lanes=2))
    show(traffic, 0, *(car(d, speed, station=str(d), beside=3.2 * lane) for d, lane in places))
    return intersection_state(traffic, traffic.site.intersections[0]).platoons


def test_platoons_merge_across_lanes_and_know_their_gaps():
    first, second = platoons((80, 0), (105, 1), (130, 0), (200, 0), (300, 1), (320, 1), (340, 1))
    assert (first.station_ids, first.gap, first.speed) == (["80", "105", "130"], None, 12)
    assert (second.head, second.tail, second.gap) == pytest.approx((300, 340, 170), abs=0.3)


def test_too_few_or_too_far_apart_is_no_platoon():
    assert not platoons((80, 0), (100, 0))
    assert not platoons((80, 0), (120, 0), (160, 0))
    assert not platoons((80, 0), (110, 0), (140, 0), speed=4)


def test_conflicts_follow_the_published_model_within_its_data():
    assert expected_conflicts(11.58, 1.05) == pytest.approx(1.58, abs=0.01)
    assert expected_conflicts(0, 1) == 0
    assert math.isfinite(expected_conflicts(30, 1e6))


def test_only_standing_vehicles_add_area():
    assert shockwave_area([0, 0.5, 9], seconds=10) == pytest.approx(0.15)


@pytest.mark.parametrize(("share", "loops"), [(1, False), (0.2, True)])
def test_a_cycles_area_and_outflow_match_the_road(share, loops):
    road, area, crossed = Road(share, loops=loops).run(4 * CYCLE - 3), 0.0, set()
    before = {each.name for each in road.cars if each.distance < 0}
    for _ in range(CYCLE):
        area += shockwave_area((each.speed for each in road.run(1).cars), 1)
        crossed |= {each.name for each in road.cars if each.distance < 0} - before
    state = road.lane.state()
    assert state.shockwave_area == pytest.approx(area, rel=0.25)
    assert state.outflow * CYCLE == pytest.approx(len(crossed), abs=1.1)
    assert state.expected_conflicts == pytest.approx(expected_conflicts(len(crossed), area), rel=0.25)


def test_a_cycle_with_a_hole_in_it_is_not_reported():
    meter = CycleMeter()
    for now in range(130):
        meter.advance(now, green=now % 60 > 30, known=now != 70, standing_metres=10, unseen_rate=0)
    assert meter.last is None
    for now in range(130, 190):
        meter.advance(now, green=now % 60 > 30, known=True, standing_metres=10, unseen_rate=0)
    assert meter.last.area == pytest.approx(0.6)
