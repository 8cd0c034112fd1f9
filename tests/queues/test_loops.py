"""Queues from loops, and the modified signal."""

from statistics import fmean

import pytest

from policies.papers.modified_signal import modified_signal, wave_speed
from state_estimation.traffic import Traffic
from tests.support import queues
from tests.support.engine import T0, car
from tests.support.models import observe
from tests.support.queues import CYCLE, RED, Road, passage, show, site_with_loops, standing


@pytest.mark.parametrize(("share", "flow", "metres"), [(0, 600, 6), (0.3, 600, 6), (0.1, 1000, 15)])
def test_loops_give_the_queue_to_within_a_car_or_two_if_it_overflows(share, flow, metres):
    road = Road(share, flow, loops=True).run(180)
    rows = [
        (road.queue(), road.lane.queues.queue.length) for _ in range(420) if road.run(1).time % CYCLE < RED
    ]
    assert fmean(truth for truth, _ in rows) > 15
    assert fmean(abs(ours - truth) for truth, ours in rows) < metres
    assert road.traffic.pool.share.connected == pytest.approx(share, abs=0.12)


def test_a_connected_vehicle_is_not_counted_twice():
    road = Road(share=1, loops=True)
    assert max(road.run(1).lane.queues.unseen_rate for _ in range(300)) == 0
    assert road.lane.queues.line_loop.passages.count > 20


def test_counted_vehicles_are_certain_and_later_ones_are_not():
    road = Road(share=0, loops=True).run(300)
    now, queues = T0 + road.time, road.lane.queues
    counted, variance = queues.unseen(now - 100, now)
    assert counted == round(counted) > 5
    assert variance == 0
    assert queues.unseen(now + 20, now + 50) == pytest.approx((30 * queues.unseen_rate,) * 2)


def test_a_loop_that_fails_is_not_taken_for_an_empty_road():
    road = Road(share=0.3, loops=True).run(600)
    road.loops = False
    now = T0 + road.run(200).time
    assert road.lane.queues.unseen(now - 60, now)[0] == pytest.approx(7, rel=0.4)


def test_bad_passages_are_counted_by_reason():
    traffic = Traffic(site_with_loops())
    show(traffic, 2, passage("line", 1), passage("line", 1), passage("line", 0.5), passage("other", 1))
    assert traffic.rejected == {"repeated": 1, "out_of_order": 1, "unknown_detector": 1}


def modified(at, *ahead):
    return modified_signal(observe(queues.signal(at), *ahead, car(200, at=at), site=site_with_loops(), at=at))


def test_with_nobody_ahead_the_signal_is_the_real_one():
    signal = modified(10)
    assert (signal.case, signal.green_start) == ("clear", T0 + RED)
    assert signal.distance == pytest.approx(200, abs=0.2)


def test_a_standing_queue_moves_the_line_and_the_green():
    signal = modified(10, *standing([1, 8.5, 16], at=10))
    assert signal.case == "standing"
    assert signal.distance == pytest.approx(200 - 23.5, abs=1.1)
    wave = (1 / 1.9) / (1 / 7.5 - 1 / 1.9 / 13.89)
    assert wave_speed(7.5, 1.9, 13.89) == pytest.approx(wave)
    assert signal.green_start - T0 == pytest.approx(RED + signal.queue_length / wave + 1)


def test_a_queue_that_is_yet_to_form_counts_already():
    signal = modified(10, car(100, at=10, station="first"), car(140, at=10, station="second"))
    assert signal.case == "forming"
    assert signal.queue_length == pytest.approx(15, abs=1.1)


def test_behind_moving_traffic_green_starts_when_the_last_has_crossed():
    signal = modified(35, car(139, at=35, station="first"))
    assert (signal.case, signal.queue_length) == ("moving", 0)
    assert signal.green_start - T0 == pytest.approx(45, abs=1)
