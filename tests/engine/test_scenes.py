"""What a policy sees of the lanes beside the one that it is asked about."""

import pytest

from policies import Advisor
from policies.base import Silent
from state_estimation.lanes import REFRESH_PERIOD
from tests.support.engine import T0, car, green_between, spat, step, straight_site


class Neighbour(Silent):
    def propose(self, views):
        self.beside = views[0].scene.lanes["in_1"].vehicles
        return super().propose(views)


def beside_at(policy, advisor, at, *reports):
    """The left lane's vehicles, as seen when a car in the right lane asks for advice."""
    advisor.ingest(car(300, 10, at), reply=True)
    step(advisor, at, *reports)
    return policy.beside


@pytest.fixture
def watching():
    policy = Neighbour()
    advisor = Advisor(straight_site(lanes=2), policy)
    beside_at(policy, advisor, 0, spat(*green_between(40, 70)), car(200, 10, station="left", beside=3.2))
    return policy, advisor


def test_another_lane_is_copied_only_when_it_is_refreshed(watching):
    ages = []
    for tenth in range(1, 12):
        at = tenth / 10
        (left,) = beside_at(*watching, at, car(200 - tenth, 10, at, "left", 3.2))
        ages.append(T0 + at - left.reported)
    assert min(ages) == 0 and max(ages) == pytest.approx(REFRESH_PERIOD - 0.1, abs=0.01)


def test_a_vehicle_that_leaves_another_lane_is_gone_at_once(watching):
    assert beside_at(*watching, 0.1, car(199, 10, 0.1, "left", beside=90)) == ()
