"""What a new engine makes of standing vehicles."""

import pytest

from state_estimation.traffic import Traffic
from tests.support.engine import T0, car, straight_site
from tests.support.queues import CYCLE, RED, Road, show, standing


def queued(lane):
    return [track.queued for track in lane.tracks]


@pytest.mark.parametrize("count", [0, 1, 3, 5])
def test_it_reports_just_the_cars_that_it_sees(count):
    state = show(Traffic(straight_site()), 0, *standing(1 + 7.5 * n for n in range(count))).state()
    assert state.queue_vehicles == count
    assert state.queue_length == pytest.approx(7.5 * count - 1.5 if count else 0, abs=0.2)
    assert state.shockwave_area is state.expected_conflicts is state.outflow is None


def test_it_needs_no_signal():
    traffic = Traffic(straight_site())
    traffic.update(standing([2, 9, 16]), T0)
    assert traffic.lanes["in_0"].state().queue_vehicles == 3


def test_a_gap_holds_unseen_cars_but_a_lorry_is_one_vehicle():
    assert show(Traffic(straight_site()), 0, *standing([1, 23.5])).state().queue_vehicles == 4
    lorry_and_car = car(1, 0, station="lorry", length=18), car(21.5, 0)
    assert show(Traffic(straight_site()), 0, *lorry_and_car).state().queue_vehicles == 2


def test_a_car_far_behind_the_queue_is_not_in_it():
    lane = show(Traffic(straight_site()), 0, *standing([1, 8.5, 200]))
    assert queued(lane) == [True, True, False]
    assert lane.state().queue_length == pytest.approx(13.5, abs=0.2)


def test_a_queue_in_the_next_lane_explains_a_car_far_out():
    traffic = Traffic(straight_site(lanes=2))
    for at in (0, 1):
        beside = standing((1 + 7.5 * n for n in range(25)), at, beside=3.2)
        lane = show(traffic, at, *beside, car(170, 0, at))
    assert queued(lane) == [True]


def test_a_car_that_stands_through_a_green_is_parked_until_it_moves():
    traffic = Traffic(straight_site())
    states = [queued(show(traffic, at, car(40, 0, at))) for at in range(80)]
    assert states[RED] == [True]
    assert states[55] == states[79] == [False]
    show(traffic, 80, car(38, 3, 80))
    assert queued(show(traffic, 81, car(36, 0, 81))) == [True]


def test_a_discharged_lane_reads_nothing_in_the_next_red_too():
    road = Road(share=1).run(89)
    assert road.lane.state().queue_length > 0
    road.flow = 0
    road.run(80)
    for _ in range(60):
        state = road.run(1).lane.state()
        assert (state.queue_length, state.queue_vehicles) == (0, 0)


def test_one_gap_does_not_prove_that_vehicles_are_unseen():
    traffic = Traffic(straight_site())
    for at in range(90):
        rolled = max(at - 35, 0)
        lane = show(traffic, at, *([car(31 - rolled**2, 2 * rolled, at)] if rolled < 9 else []))
    assert lane.queues.unseen_rate == lane.state().queue_length == 0


def test_two_long_gaps_do_though_hardly_anyone_has_crossed():
    traffic = Traffic(straight_site())
    for at in range(3 * CYCLE):
        rolled = max(at % CYCLE - 35, 0)
        cars = [car(31 - rolled**2, 2 * rolled, at, station=at // CYCLE)] if at > CYCLE and rolled < 9 else []
        lane = show(traffic, at, *cars)
    assert lane.queues.unseen_rate > 0.1
