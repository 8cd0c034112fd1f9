"""What the `glide` model is told about how traffic is getting on."""

import pytest

from policies import Advisor
from policies.glide.inputs import Inputs
from tests.support.engine import LIMIT, car, green_between, lane, signal_at, spat, step, straight_site, until
from tests.support.glide import answering
from v2x_messages import Site


def last_row(moments, site=None, green=60):
    """The inputs of the farthest vehicle, after each `(time, cars)` at a green that ends then."""
    policy = answering()
    advisor = Advisor(site or straight_site(), policy)
    for now, cars in moments:
        events = until("green", green), *green_between(green + 40, green + 70)
        step(advisor, now, *cars, spat(*events, at=now, others={2: events}))
        if policy.batches:
            latest = [Inputs(*row) for batch in policy.batches for row in batch]
            policy.batches.clear()
    return max(latest, key=lambda row: row.distance)


def braking(rate, per_second=1):
    times = [n / per_second for n in range(6 * per_second + 1)]
    return [(t, [car(300 - LIMIT * t + rate * t * t / 2, LIMIT - rate * t, t)]) for t in times]


@pytest.mark.parametrize("per_second", [1, 4, 10])
def test_braking_is_read_alike_at_any_rate_of_reports(per_second):
    row = last_row(braking(1.5, per_second))
    assert row.acceleration == pytest.approx(-1.5, abs=0.1)
    assert row.seen_for == pytest.approx(6, abs=0.3)


def test_the_crossing_slips_only_for_a_vehicle_that_falls_behind():
    assert last_row(braking(0)).slip == pytest.approx(0, abs=0.1)
    assert last_row(braking(1.5)).slip > 1


def crawling(speed, seconds):
    return [(t, [car(400 - speed * t, speed, t)]) for t in range(seconds)]


def test_a_lane_that_crawls_at_green_is_noticed():
    assert last_row(crawling(12, 22)).lane_stalled < 0.03
    assert last_row(crawling(2, 22)).lane_stalled > 0.25


def test_a_lane_whose_vehicles_lose_their_green_is_noticed():
    assert last_row(crawling(12, 22), green=40).lane_lost < 0.005
    assert last_row(crawling(4, 31), green=40).lane_lost > 0.01


@pytest.mark.parametrize(("turn", "held_up"), [("left", True), ("straight", False)])
def test_a_vehicle_ahead_that_must_give_way_is_counted_with_the_traffic_that_it_waits_for(turn, held_up):
    node = signal_at("J1", 0, ("in", "straight", 1), ("in", "left", 1))
    node.approaches[0].movements[1].yields = True
    node.approaches += signal_at("opposite", 0, ("oncoming", "straight", 2)).approaches
    lanes = [lane("in", (-500, 0), (0, 0)), lane("oncoming", (520, 4), (20, 4))]
    moments = [
        (t, [car(14 * (t - n) - 60, 14, t, f"oncoming{n}", 4, 270) for n in range(0, t + 1, 3) if t - n < 6])
        for t in range(20)
    ]
    moments.append((20, [car(60, 5, 20, "ahead", turn=turn), car(200, at=20, turn="straight")]))
    row = last_row(moments, Site(area="test", intersections=[node], lanes=lanes))
    assert row.slowest_ahead == 5
    assert (row.yielders >= 1, row.oncoming_flow > 0.01) == (held_up, held_up)
