"""What a report says about its sender: its kind, its position's error and its changing id."""

import pytest

from policies import Advisor
from policies.base import Policy, Proposal
from tests.support.engine import T0, advise, car, green_between, spat, step, straight_site, until

GREEN = until("green", 500)


def red(at):
    return spat(*green_between(40, 70), at=at)


def queue_of(advisor):
    return sum(lane.queue_vehicles for lane in advisor.states()[0].lanes)


@pytest.mark.parametrize("kind", ["tram", "cyclist", "pedestrian", "roadside_unit"])
def test_other_road_users_get_no_car_advice_and_no_place_in_a_queue(kind):
    advisor = Advisor(straight_site())
    others = car(100, 6, station_type=kind), car(1, 0, station="waiting", station_type=kind)
    assert step(advisor, 0, *others, red(0)) == []
    # A BSM names its kind only now and then.
    assert step(advisor, 1, car(94, 6, 1), car(1, 0, 1, "waiting"), red(1)) == []
    assert (advisor.advisory("car").reason, queue_of(advisor)) == ("not_car_traffic", 0)


@pytest.mark.parametrize("kind", [None, "unknown", "car", "bus", "motorcycle", "heavy_truck"])
def test_motor_vehicles_are_advised(kind):
    assert advise(car(100, station_type=kind), spat(GREEN)).action == "go"


def test_advice_ends_while_the_stated_position_error_is_large():
    advisor, answers = Advisor(straight_site()), []
    for now, error in enumerate([5, 40.94, 5]):
        (advisory,) = step(
            advisor, now, car(200 - 13 * now, 13, now, position_error=error), spat(GREEN, at=now)
        )
        answers.append(advisory.reason if advisory.action == "none" else advisory.action)
    assert answers == ["go", "position_unsure", "go"]


def test_a_moderate_position_error_widens_the_road():
    assert advise(car(100, beside=7), spat(GREEN)).reason == "off_road"
    assert advise(car(100, beside=7, position_error=7), spat(GREEN)).action == "go"


def test_a_standing_car_that_changes_its_id_is_one_car():
    advisor = Advisor(straight_site())
    for now in range(8):
        sent = step(advisor, now, car(1, 0, now, "old" if now < 4 else "new"), red(now))
        assert queue_of(advisor) == 1
        if now == 4:
            assert [(each.station_id, each.action) for each in sent] == [("old", "none"), ("new", "stop")]
            assert sent[0].reason == "id_changed"
    assert advisor.advisory("old") is None
    assert advisor.traffic.tracks["new"].waited == 7


class Counting(Policy):
    name = "counting"

    def propose(self, views):
        for seen in views:
            seen.memory["asked"] = self.asked = seen.memory.get("asked", 0) + 1
            self.had_advice = seen.previous is not None
        return [Proposal("go", "green_ahead")] * len(views)


@pytest.mark.parametrize("period", [0.5, 1, 2])
def test_a_moving_car_keeps_its_history_and_the_policys_memory_under_a_new_id(period):
    policy = Counting()
    advisor = Advisor(straight_site(), policy)
    for n, station in enumerate("aaab"):
        now = n * period
        sent = step(advisor, now, car(300 - 13 * now, 13, now, station), spat(GREEN, at=now))
    assert (sent[-1].station_id, sent[-1].action, policy.asked, policy.had_advice) == ("b", "go", 4, True)
    assert list(advisor.traffic.tracks) == ["b"]
    assert advisor.traffic.tracks["b"].natural_arrival == pytest.approx(T0 + 300 / 13.89, abs=0.01)


@pytest.mark.parametrize(
    "neighbour",
    [{"beside": 3.2}, {"distance": 15}, {"speed": 8}, {"length": 12.0}, {"station_type": "cyclist"}],
    ids=str,
)
def test_a_neighbour_that_is_first_heard_between_two_reports_is_another_vehicle(neighbour):
    advisor = Advisor(straight_site(lanes=2))
    step(advisor, 0, car(10, 0, length=4.5))
    step(advisor, 0.5, car(**{"distance": 10, "speed": 0, "at": 0.5, "station": "next", **neighbour}))
    assert set(advisor.traffic.tracks) == {"car", "next"}


def test_two_that_seem_to_be_in_one_place_are_two_as_soon_as_both_report():
    advisor = Advisor(straight_site(lanes=2))
    for n in range(6):
        step(advisor, n / 2, car(10, 0, n / 2, "ab"[n % 2], beside=1.6), red(n / 2))
        assert n < 2 or set(advisor.traffic.tracks) == {"a", "b"}


def test_two_neighbours_that_change_ids_together_keep_their_own_tracks():
    advisor = Advisor(straight_site(lanes=2))
    step(advisor, 0, car(10, 0, 0, "a"), car(10, 0, 0, "b", 3.2))
    tracks = list(advisor.traffic.tracks.values())
    step(advisor, 1, car(10, 0, 1, "d", 3.2), car(10, 0, 1, "c"))
    assert advisor.traffic.tracks == dict(zip("cd", tracks, strict=True))


def test_a_late_report_under_the_old_id_does_not_bring_it_back():
    advisor = Advisor(straight_site())
    for now, at, station in [(0, 0, "old"), (1, 1, "new"), (1.1, 0.9, "old")]:
        step(advisor, now, car(1, 0, at, station))
    assert (list(advisor.traffic.tracks), advisor.traffic.rejected) == (["new"], {"out_of_order": 1})
