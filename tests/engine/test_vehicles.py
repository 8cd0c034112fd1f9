"""Reports as vehicles really send them."""

import random
from statistics import fmean

import pytest

from policies import Advisor
from state_estimation.tracking.tracks import TRACK
from tests.support.driving import drive
from tests.support.engine import LIMIT, T0, advise, car, green_between, spat, step, straight_site, until

GREEN = until("green", 500)


def test_a_late_report_is_projected_to_now():
    assert advise(car(200, speed=10, at=-1.5), spat(GREEN)).distance == pytest.approx(185, abs=0.1)


def test_irregular_repeated_and_reordered_reports_keep_the_distance_right():
    advisor, chance, now = Advisor(straight_site()), random.Random(1), 0.0
    while now < 30:
        now += chance.uniform(0.1, 1.0)
        stamps = [now - 0.05, now - 0.05, now - 0.09]
        step(advisor, now, spat(GREEN, at=now))
        for stamp in stamps:
            advisor.ingest(car(450 - 12 * stamp, 12, stamp), reply=True)
        assert step(advisor, now)[0].distance == pytest.approx(450 - 12 * now, abs=0.2)
    assert advisor.traffic.rejected["repeated"] == advisor.traffic.rejected["out_of_order"] > 30


@pytest.mark.parametrize(("at", "reason"), [(-7200, "stale"), (3600, "future")])
def test_a_report_from_another_time_is_counted_and_does_no_harm(at, reason):
    advisor = Advisor(straight_site())
    assert step(advisor, 0, car(100, at=at), spat(until("red", 9000), at=at)) == []
    assert advisor.traffic.rejected == {reason: 2}
    assert step(advisor, 1, car(100, at=1), spat(GREEN, at=1))[0].action == "go"


def test_station_zero_is_a_vehicle():
    (advisory,) = step(Advisor(straight_site()), 0, car(100, station=0), spat(GREEN))
    assert (advisory.station_id, advisory.action) == ("0", "go")


def test_a_jump_starts_a_new_track():
    advisor = Advisor(straight_site())
    step(advisor, 0, car(100), spat(GREEN))
    advisor.ingest(car(400, at=1), reply=True)
    assert step(advisor, 1)[-1].distance == pytest.approx(400, abs=0.1)


def test_a_track_that_moves_impossibly_is_kept_out_of_the_queue():
    advisor = Advisor(straight_site())
    for now in range(6):
        ghost = car(10 + 30 * (now % 2), speed=0, at=now, station="ghost")
        step(advisor, now, car(1, speed=0, at=now), ghost, spat(*green_between(40, 70), at=now))
    assert advisor.states()[0].lanes[0].queue_vehicles == 1


@pytest.mark.parametrize("speed", [0, 10])
@pytest.mark.parametrize(
    "where",
    [
        {"distance": 20, "beside": 7},
        {"distance": 20, "beside": -7},
        {"distance": 20, "heading": 270},
        {"distance": -2},
    ],
)
def test_a_car_that_is_not_on_the_approach_gets_no_advice_and_is_in_no_queue(where, speed):
    advisor = Advisor(straight_site())
    assert step(advisor, 0, car(speed=speed, **where), spat(*green_between(20, 50))) == []
    assert advisor.advisory("car").action == "none"
    assert advisor.states()[0].lanes[0].queue_length == 0


def test_a_car_past_a_stop_line_with_no_lane_beyond_gets_no_advice():
    site = straight_site()
    site = site.model_copy(update={"lanes": [site.lanes[0].model_copy(update={"next": []})]})
    assert advise(car(-3), spat(GREEN), site=site).action == "none"


def test_without_a_heading_the_track_shows_a_car_driving_the_other_way():
    advisor = Advisor(straight_site())
    for now in range(3):
        step(advisor, now, car(100 + LIMIT * now, at=now, heading=None), spat(GREEN, at=now))
    assert advisor.advisories() == []


def test_a_car_waiting_on_the_line_stays_on_the_approach_under_noise():
    advisor, chance = Advisor(straight_site()), random.Random(3)
    for now in range(-6, 60):
        report = car(1 + max(-now, 0) * 2 + chance.gauss(0, 2), 2 * (now < 0), now, beside=chance.gauss(0, 2))
        step(advisor, now, report, spat(*green_between(70, 100), at=now))
        assert now < 0 or advisor.advisory("car").action == "stop"


@pytest.mark.parametrize(("period", "heading"), [(1.0, 90.0), (0.1, 90.0), (1.0, None)])
def test_three_metres_of_noise_neither_misleads_nor_flickers(period, heading):
    trips = [drive(green_between(45, 75), period=period, noise=3, seed=n, heading=heading) for n in range(8)]
    assert all(45 < trip.crossed < 50 for trip in trips)
    assert fmean(trip.changes for trip in trips) <= 3
    assert fmean(abs(error) for trip in trips for error in trip.errors) < 2


def test_a_vehicle_that_falls_silent_is_withdrawn_and_then_forgotten():
    advisor = Advisor(straight_site())
    step(advisor, 0, car(400), spat(GREEN))
    sent = [advisory for now in range(1, 6) for advisory in step(advisor, now, spat(GREEN, at=now))]
    assert (sent[-1].action, sent[-1].reason, sent[-1].time) == ("none", "stale", T0 + 4)
    step(advisor, 12)
    assert advisor.advisory("car") is None


@pytest.mark.parametrize("shift", [-3600, 3600])
def test_a_step_of_the_clock_does_no_lasting_harm(shift):
    advisor = Advisor(straight_site())
    step(advisor, 0, car(400), spat(GREEN))
    sent = step(advisor, shift, car(300, at=shift), spat(*green_between(shift + 30, shift + 60), at=shift))
    assert (sent[-1].action, sent[-1].green_start) == ("slow", T0 + shift + 30)


def test_vehicles_beyond_the_limit_are_counted_and_known_ones_still_served():
    advisor = Advisor(straight_site())
    crowd = [car(100, station=n, beside=500) for n in range(TRACK.max_vehicles + 4)]
    assert step(advisor, 0, car(100), *crowd, spat(GREEN))[0].action == "go"
    assert advisor.traffic.rejected == {"too_many_vehicles": 5}
