"""No policy gets bad advice past the guard."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policies import Advisor
from policies.base import Policy, Proposal
from tests.support.driving import arrival
from tests.support.engine import LIMIT, T0, advise, car, green_between, spat, step, straight_site, until

SITE = straight_site()


class Fixed(Policy):
    name = "fixed"

    def __init__(self, proposal):
        self.proposal = proposal

    def propose(self, views):
        if isinstance(self.proposal, Exception):
            raise self.proposal
        return [self.proposal] * len(views)


@pytest.mark.parametrize("seconds", [19.9, 30.1])
def test_a_speed_that_just_misses_the_green_is_corrected(seconds):
    speed = 200 / seconds
    advisor = Advisor(SITE, Fixed(Proposal("slow", "test", speed)))
    (advisory,) = step(advisor, 0, car(200, speed), spat(*green_between(20, 30)))
    assert 20.5 <= arrival(advisory, speed) <= 29.5
    assert advisor.counts["guard_corrected"] == 1


@pytest.mark.parametrize(
    "proposal", [Proposal("slow", "test", 13.0), Proposal("go", "test"), Proposal("stop", "test")]
)
def test_advice_that_is_plainly_wrong_is_withheld(proposal):
    advisor = Advisor(SITE, Fixed(proposal))
    (advisory,) = step(advisor, 0, car(200), spat(*green_between(25, 35)))
    assert (advisory.action, advisor.counts["guard_withheld"]) == ("none", 1)


def test_a_limit_below_the_floor_leaves_no_speed_to_advise():
    advisory = advise(car(60, 3), spat(*green_between(25, 55)), site=straight_site(limit=3.0))
    assert advisory.speed is None


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (RuntimeError("broken"), "policy_failed"),
        (Proposal("slow", "test", math.nan), "policy_failed"),
        (Proposal("slow", "test", 8.0, math.inf), "policy_failed"),
        (None, "handed_over"),
    ],
)
def test_the_rule_answers_for_a_policy_that_cannot(answer, cause):
    advisor = Advisor(SITE, Fixed(answer))
    (advisory,) = step(advisor, 0, car(300), spat(*green_between(30, 60)))
    assert (advisory.action, advisory.policy, advisory.reason) == ("slow", "glide", f"{cause}:red_ahead")
    assert advisor.counts[cause] == 1


def test_advice_in_force_is_replaced_when_the_signal_changes_under_it():
    advisor = Advisor(SITE)
    assert step(advisor, 0, car(200), spat(until("green", 30)))[0].action == "go"
    (advisory,) = step(advisor, 0.01, spat(until("green", 5), *green_between(30, 60), at=0.01))
    assert (advisory.action, advisory.green_start) == ("slow", T0 + 30)


@settings(max_examples=400)
@given(
    action=st.sampled_from(["go", "slow", "stop"]),
    target=st.floats(-5, 30),
    rate=st.none() | st.floats(-9, 9),
    distance=st.floats(1, 495),
    speed=st.floats(2, 18),
    start=st.integers(-20, 60),
    length=st.integers(1, 50),
    floor=st.sampled_from([4.0, 5.55]),
)
def test_whatever_is_proposed_the_advice_is_lawful_gentle_and_meets_green(
    action, target, rate, distance, speed, start, length, floor
):
    advisory = advise(
        car(distance, speed),
        spat(*green_between(start, start + length)),
        policy=Fixed(Proposal(action, "test", target, rate)),
        site=SITE.model_copy(update={"min_speed": floor}),
    )
    assert advisory.speed is None or floor <= advisory.speed <= LIMIT
    assert advisory.acceleration is None or 0 < abs(advisory.acceleration) <= 2
    if advisory.action in ("go", "slow"):
        assert (arrival(advisory, speed) - start) % 90 <= length
        low, high = advisory.speed_range
        assert floor <= low <= advisory.speed <= high <= LIMIT
        for end in (low, high):
            assert (arrival(advisory.model_copy(update={"speed": end}), speed) - start) % 90 <= length
    else:
        assert advisory.speed_range is None


@pytest.mark.parametrize(
    ("start", "speed", "reason"), [(20, 8.0, "test"), (20, 4.0, "too_slow"), (2, 8.0, "stop_avoidable")]
)
def test_coasting_toward_a_stop_needs_a_wait_and_must_not_outlast_it(start, speed, reason):
    policy = Fixed(Proposal("stop", "test", speed))
    assert advise(car(200), spat(*green_between(start, 60)), policy=policy).reason == reason


def test_the_range_is_the_band_of_speeds_that_work():
    advisory = advise(car(300, 10), spat(*green_between(28, 60)), policy=Fixed(Proposal("slow", "test", 10)))
    assert advisory.speed_range == pytest.approx((300 / 34, 300 / 28.5), abs=0.6)
