"""The default policy: what it does with each answer of a hand-made model, and with the shipped one."""

import math
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from policies import Advisor
from policies.base import Proposal
from policies.glide.following import Follower, Lateness
from policies.glide.inputs import INPUTS, Inputs
from policies.glide.learned import LEAST_INPUTS
from policies.glide.movements import other_movements
from policies.glide.profile import Aim, Manner, call_time, hedged
from policies.glide.promises import PROMISES, labelled
from sim_bridge.options import Options
from sim_bridge.run import run
from sim_bridge.scenarios import load_scenario
from tests.support import models
from tests.support.driving import arrival, drive
from tests.support.engine import (
    LIMIT,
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
from tests.support.glide import ANSWER, Unannounced, answering, unannounced
from v2x_messages import InputError, Site

RED = spat(*green_between(40, 70))
LOOSE_RED = {"state": "red", "min_end": T0 + 30, "likely_end": T0 + 40, "max_end": T0 + 120}


def after_three_drivers(policy, slowing):
    """An advisor that has seen them told to slow, and slow at this rate."""
    advisor = Advisor(straight_site(), policy)
    for now in range(7):
        driven, speed = LIMIT * now - slowing * now**2 / 2, LIMIT - slowing * now
        cars = [car(430 + 30 * n - driven, speed, now, station=n) for n in range(3)]
        step(advisor, now, *cars, spat(*green_between(45, 80), at=now))
    return advisor


@pytest.mark.parametrize(("policy", "rates"), [("coast", (-0.32, -0.8)), (None, (-0.5, -1.5))])
def test_with_room_it_coasts_and_with_less_it_slows_harder(policy, rates):
    roomy, tight = (advise(car(metres), RED, policy=policy or answering()) for metres in (400, 250))
    assert (roomy.action, tight.action) == ("slow", "slow")
    assert (roomy.acceleration, tight.acceleration) == rates
    assert [arrival(each, LIMIT) for each in (roomy, tight)] == pytest.approx([41.4, 41.4], abs=0.5)


@pytest.mark.parametrize(("slowing", "rate"), [(0.5, -0.32), (0.0, -0.5)])
def test_only_prompt_drivers_are_given_an_exact_rate(slowing, rate):
    advisor = after_three_drivers(answering(), slowing)
    step(advisor, 200, car(400, LIMIT, 200), spat(*green_between(240, 270), at=200))
    assert advisor.advisory("car").acceleration == rate


@pytest.mark.parametrize(
    ("slowing", "unseen_rate", "held"), [(0.5, 0.0, True), (0.0, 0.0, False), (0.5, 0.1, False)]
)
def test_only_prompt_drivers_behind_a_known_queue_are_held_back_in_their_green(slowing, unseen_rate, held):
    policy = answering()
    propose = policy.propose
    policy.propose = lambda views: propose(
        [seen._replace(lane=seen.lane._replace(unseen_rate=unseen_rate)) for seen in views]
    )
    advisor, speeds = after_three_drivers(policy, slowing), {}
    for now in range(200, 211):
        queue = [car(2 + 7.5 * n, 0, now, station=f"queued{n}") for n in range(16)]
        late = {209: [car(240, 12, now)], 210: [car(228.8, 10.5, now)]}.get(now, [])
        signal = spat(*green_between(210, 270), at=now) if now < 210 else spat(until("green", 270), at=now)
        step(advisor, now, *queue, *late, signal)
        speeds[now] = late and advisor.advisory("car").speed
    assert speeds[209] < 12
    assert (speeds[210] is not None) == held
    assert (advisor.advisory("car").reason == "no_gain") != held


def test_a_person_who_will_stop_anyway_is_not_told_to_brake():
    assert advise(car(90), RED, policy=answering()).acceleration == -0.5
    assert advise(car(90), RED, policy="coast").acceleration == -1.5


def test_nobody_is_told_both_to_stop_and_to_speed_up():
    sure, unsure = (advise(car(400, 9), RED, policy=answering(red_risk=risk)) for risk in (0.01, 0.7))
    assert sure.speed > 9.5
    assert (unsure.action, unsure.speed) == ("stop", 9)


def test_one_who_must_speed_up_to_call_a_green_is_left_alone():
    advisor = Advisor(straight_site(), Unannounced())
    for now in range(3):
        step(advisor, now, car(250 - 6 * now, 6, now), spat(LOOSE_RED, at=now))
        assert (advisor.advisory("car").action, advisor.advisory("car").reason) == ("none", "signal_adapts")


@pytest.mark.parametrize(("likely_end", "held"), [(40, True), (22, False)])
def test_one_who_has_slowed_keeps_that_speed_while_a_wait_is_likely(likely_end, held):
    advisor, distance = Advisor(straight_site(), Unannounced()), 280
    for now in range(10):
        speed = LIMIT - 0.7 * now  # A little more than was advised.
        ends = (30, 40) if now < 9 else (15, likely_end)
        red = {"state": "red", "min_end": T0 + ends[0], "likely_end": T0 + ends[1], "max_end": T0 + 120}
        step(advisor, now, car(1, 0, now, "caller"), car(distance, speed, now), spat(red, at=now))
        distance -= speed - 0.35
    assert advisor.advisory("car").speed == (pytest.approx(speed, abs=0.5) if held else None)


def test_a_faster_car_coasts_at_a_higher_rate():
    advisory = advise(
        car(490, 20), spat(*green_between(28, 60)), policy="coast", site=straight_site(limit=20)
    )
    assert advisory.acceleration == -0.4


def test_a_stop_that_cannot_be_avoided_is_rolled_up_to():
    advisory = advise(car(120), RED, policy=answering())
    assert (advisory.action, advisory.speed, advisory.chance, advisory.speed_range) == ("stop", 4, None, None)


@pytest.mark.parametrize(("slowing", "urged"), [(0.5, [("far", 13.8)]), (0.0, [])])
def test_only_where_drivers_are_prompt_is_one_urged_on_despite_a_risk_of_red(slowing, urged):
    advisor = after_three_drivers(answering(red_risk=0.7, chance=0.6), slowing)
    signal = spat(until("green", 80), *green_between(120, 150), at=54)
    sent = step(advisor, 54, car(100, 11, 54, station="near"), car(300, 11, 54, station="far"), signal)
    assert [(each.station_id, each.speed) for each in sent if each.action == "go"] == urged


def test_urging_a_person_risks_no_more_than_other_advice():
    signal = spat(until("green", 26), *green_between(60, 90))
    seen = models.observe(car(300, 11), signal)
    seen = seen._replace(scene=seen.scene._replace(crossed=50))
    actions = [
        labelled(seen, Proposal("go", "", speed), 0.9, risk, PROMISES).action
        for speed, risk in [(None, 0.03), (None, 0.07), (LIMIT, 0.03), (LIMIT, 0.07)]
    ]
    assert actions == ["go", "none", "go", "none"]


@pytest.mark.parametrize(("crossed", "in_force"), [(0, False), (0, True), (50, True)])
def test_no_allowance_keeps_a_promise_that_will_mostly_fail(crossed, in_force):
    seen = models.observe(car(400), RED)
    previous = advise(car(400), RED, policy=answering())
    seen = seen._replace(scene=seen.scene._replace(crossed=crossed), previous=previous if in_force else None)
    plan = Proposal("slow", "red_ahead", previous.speed, previous.acceleration)
    advice = [labelled(seen, plan, chance, 0.2, PROMISES) for chance in (0.45, 0.35)]
    assert [(each.action, each.speed) for each in advice] == [("slow", plan.speed), ("stop", plan.speed)]


def test_a_model_from_before_the_later_inputs_still_advises():
    assert advise(car(400), RED, policy=answering(INPUTS[:LEAST_INPUTS])).chance == pytest.approx(0.9)
    with pytest.raises(InputError, match="inputs and outputs of glide"):
        answering(INPUTS[: LEAST_INPUTS - 1])


def test_each_vehicle_gets_its_own_slot():
    advisor = Advisor(straight_site(), answering())
    sent = step(advisor, 0, *[car(350 + 25 * n, station=n) for n in range(4)], RED)
    first, *_, last = [arrival(advisory, LIMIT) for advisory in sent]
    assert 3 * 1.5 < last - first < 3 * 2.5


def test_the_model_decides_whether_and_how_to_slow():
    refused = advise(car(400), RED, policy=answering(benefit=-1))
    assert (refused.action, refused.reason) == ("none", "no_gain")
    assert arrival(advise(car(400), RED, policy=answering(lag=2.6)), LIMIT) == pytest.approx(43.4, abs=0.3)
    assert advise(car(230), RED, policy=answering(floor=0.6)).speed == 8.3


def test_a_driver_who_reacts_late_is_told_a_lower_speed():
    prompt, late = (advise(car(300), RED, policy=answering(reaction=seconds)) for seconds in (0, 3))
    assert late.speed < prompt.speed - 0.2


@pytest.mark.parametrize("doubt", [{"red_risk": 0.7}, {"chance": 0.02}])
def test_go_and_slow_are_said_only_where_they_will_probably_come_true(doubt):
    green = spat(until("green", 30))
    assert advise(car(400), RED, policy=answering()).chance == pytest.approx(0.9)
    assert advise(car(100), green, policy=answering()).chance == pytest.approx(0.9)
    coasting = advise(car(400), RED, policy=answering(**doubt))
    assert (coasting.action, coasting.reason, coasting.acceleration) == ("stop", "may_stop", -0.5)
    assert advise(car(100), green, policy=answering(**doubt)).reason == "green_unsure"


@pytest.mark.parametrize("output", ["benefit", "lag", "chance"])
def test_the_rule_answers_for_a_model_that_gives_nan(output):
    policy = answering()
    policy.model.run = lambda rows: models.np.array(
        [list((ANSWER | {output: math.nan}).values())] * len(rows), "float32"
    )
    advisory = advise(car(400), RED, policy=policy)
    assert (advisory.action, advisory.policy, advisory.reason) == ("slow", "coast", "policy_failed:red_ahead")


def test_a_slow_driver_is_urged_on_only_when_a_green_depends_on_it():
    signal = spat(until("green", 26), *green_between(60, 90))
    followers = [car(225 + 25 * n, 11, station=n) for n in range(3)]
    assert advise(car(200, 11), signal, policy=answering()).speed is None
    assert advise(car(300, 11), signal, policy=answering()).speed == 13.8
    assert advise(car(200, 11), *followers, signal, policy=answering()).speed == 13.8


def test_a_green_whose_start_depends_on_traffic_is_coasted_toward_without_a_claim():
    signal = spat({"state": "red", "min_end": T0 + 20, "likely_end": T0 + 28, "max_end": T0 + 45})
    advisory = advise(car(300), signal, policy=answering())
    assert (advisory.action, advisory.reason) == ("stop", "may_stop")
    assert arrival(advisory, LIMIT) == pytest.approx(29.4, abs=0.3)
    assert advise(car(300), signal, policy="coast").reason == "signal_adapts"


def test_a_vehicle_is_not_slowed_past_the_time_to_call_a_green_that_may_be_skipped():
    signal = spat(LOOSE_RED)
    assert arrival(advise(car(250), signal, policy=Unannounced()), LIMIT) == pytest.approx(23.5, abs=0.7)
    too_far = advise(car(400), signal, policy=Unannounced())
    assert (too_far.action, too_far.reason) == ("none", "signal_adapts")


@pytest.mark.parametrize("metres", [250, 400])
def test_a_green_whose_latest_start_is_announced_needs_no_call(metres):
    advisory = advise(car(metres), spat(LOOSE_RED), policy=answering())
    assert (advisory.action, advisory.reason) == ("stop", "may_stop")
    assert arrival(advisory, LIMIT) == pytest.approx(41.4, abs=0.7)


@pytest.mark.parametrize(
    ("announced", "seconds_green", "ahead", "call"),
    [(False, 15, 0, T0 + 33), (False, 50, 0, math.inf), (False, 15, 1, math.inf), (True, 15, 0, math.inf)],
)
def test_the_first_vehicle_calls_a_minor_green_that_has_never_been_skipped(
    announced, seconds_green, ahead, call
):
    seen = models.observe(car(250), spat(*green_between(40, 40 + seconds_green)))
    green = seen.slot.green._replace(learned=True, fixed=False, announced=announced)
    signal = replace(seen.signal, red_since=T0 - 10)
    assert call_time(seen._replace(signal=signal, slot=seen.slot._replace(green=green, ahead=ahead))) == call


@pytest.mark.parametrize(("ahead", "seconds", "pressed"), [(0, 23, True), (1, 35, False)])
def test_a_slowed_driver_speeds_up_only_for_a_call_that_nobody_ahead_will_make(ahead, seconds, pressed):
    seen = unannounced(models.observe(car(175, 5), spat(LOOSE_RED)))
    seen = seen._replace(
        slot=seen.slot._replace(ahead=ahead),
        previous=SimpleNamespace(action="stop", speed=5),
    )
    aim = hedged(seen, Aim(room=175, duration=41, speed=5), Manner(), slowing=True)
    assert (aim.duration, aim.pressed) == (pytest.approx(seconds, abs=0.7), pressed)


def test_nobody_brakes_or_crawls_for_a_green_that_may_come_much_sooner():
    sure = spat({"state": "red", "min_end": T0 + 44, "likely_end": T0 + 45, "max_end": T0 + 46})
    guessed = spat({"state": "red", "min_end": T0 + 5, "likely_end": T0 + 45, "max_end": T0 + 46})
    assert advise(car(240), sure, policy=answering()).acceleration <= -0.8
    assert advise(car(240), guessed, policy=answering()).acceleration == -0.5
    assert advise(car(400), sure, policy=answering()).speed < 9
    too_far = advise(car(400), guessed, policy=answering())
    assert (too_far.speed, too_far.reason) == (None, "signal_adapts")


@pytest.mark.parametrize("policy", ["coast", "glide", None])
def test_a_green_that_the_vehicle_may_be_able_to_use_is_not_given_up(policy):
    signal = spat(*green_between(40, 70), others={2: [until("green", 25), *green_between(100, 115)]})
    advisory = advise(car(250), signal, policy=policy or answering())
    assert advisory.speed is None or arrival(advisory, LIMIT) < 22
    assert advise(car(250, turn="straight"), signal, policy=answering()).action == "slow"


def test_nor_is_the_green_of_an_unlikely_turn():
    signal = spat(*green_between(40, 70), others={2: [until("green", 25), *green_between(100, 115)]})
    seen = models.observe(car(250), signal)
    (straight, _), (left, _) = seen.vehicle.chances

    def deadline(chance):
        vehicle = seen.vehicle._replace(chances=((straight, 1 - chance), (left, chance)))
        return other_movements(seen._replace(vehicle=vehicle)).deadline

    assert (deadline(0.05), deadline(0.01)) == (T0 + 25, math.inf)


@pytest.mark.parametrize("policy", ["coast", None])
@pytest.mark.parametrize(("turn", "reason"), [("left", "may_turn_on_red"), ("straight", "red_ahead")])
def test_where_drivers_turn_on_red_only_the_others_are_slowed(policy, turn, reason):
    advisor = Advisor(straight_site(), policy or answering())
    for _ in range(3):
        advisor.traffic.on_red.add("left", True)
    step(advisor, 0, car(400, turn=turn), spat(*green_between(40, 70), others={2: green_between(40, 70)}))
    advisory = advisor.advisory("car")
    assert (advisory.reason, advisory.speed is None) == (reason, turn == "left")


def test_a_right_turn_is_slowed_until_the_site_has_shown_turning_on_red():
    site = straight_site()
    site.intersections[0].approaches[0].movements[0].turn = "right"
    assert advise(car(400, turn="right"), RED, policy=answering(), site=site).action == "slow"


def test_a_driver_who_keeps_going_is_noticed_and_one_who_is_late_is_not():
    def told(speed_at):
        advisor, distance = Advisor(straight_site(), answering()), 480.0
        for now in range(13):
            step(advisor, now, car(distance, speed_at(now), now), spat(*green_between(55, 80), at=now))
            distance -= speed_at(now)
        return advisor.advisory("car")

    assert (told(lambda _: LIMIT).reason, told(lambda _: LIMIT).speed) == ("not_following", None)
    assert told(lambda now: LIMIT - 0.4 * max(now - 3, 0)).action == "slow"


def test_drivers_are_judged_only_by_a_speed_that_they_were_told():
    def follower_after(told):
        follower = Follower(since=0, first_speed=LIMIT, checked=0, expected=LIMIT)
        lateness = Lateness()
        for now in range(1, 12):
            seen = SimpleNamespace(now=now, speed=LIMIT, previous=told(now))
            follower.update(seen)
            lateness.note(follower)
        return follower.ignores(seen), lateness.mean

    slow = SimpleNamespace(speed=5, acceleration=-1.5)
    assert follower_after(lambda _: slow) == (True, pytest.approx(1.44, abs=0.01))
    assert follower_after(lambda now: slow if now < 3 else None)[0] is False
    assert follower_after(lambda _: None) == (False, Lateness().mean)


def test_the_model_reads_the_next_signal():
    lanes = [lane("first", (-500, 0), (-300, 0), next=["second"]), lane("second", (-300, 0), (0, 0))]
    upstream = signal_at("J0", -300, ("first", "straight", 1))
    upstream.approaches[0].movements[0].to_lane = "second"
    nodes = [upstream, signal_at("J1", 0, ("second", "straight", 1))]
    policy = answering()
    signals = RED, spat(until("green", 30), intersection="J0")
    advise(car(400), *signals, policy=policy, site=Site(area="test", intersections=nodes, lanes=lanes))
    row = Inputs(*policy.batches[0][0])
    assert row.next_distance == pytest.approx(300, abs=1)
    assert row.next_wait == pytest.approx(40 - 400 / LIMIT, abs=0.5)


@pytest.mark.parametrize("start", [40, 50, 60])
def test_the_shipped_model_brings_a_lone_car_to_its_green(start):
    trip = drive(green_between(start, start + 30))
    assert start < trip.crossed < start + 6
    assert trip.slowest > 3
    assert trip.changes <= 4
    assert {advisory.policy for advisory in trip.advisories} == {"glide"}


@pytest.mark.parametrize("later", [[], [{"state": "green", "min_end": T0 + 50}]])
def test_a_red_with_a_known_end_is_enough_to_slow_for(later):
    assert advise(car(240), spat(until("red", 24), *later)).action == "slow"


@pytest.mark.parametrize("connected", [1.0, 0.25])
def test_a_shared_lane_where_most_turn_left_is_not_harmed(connected):
    scenario = load_scenario(Path(__file__).parents[1] / "cases" / "shared-lane" / "x.sumocfg")
    options = Options(connected=connected, send_turn=False, end=600)
    before, after = (
        run(scenario, 1000, options, advice).scores() for advice in (None, Advisor(scenario.site))
    )
    assert after["travel_time"] < 1.02 * before["travel_time"]
    assert after["fuel"] < before["fuel"]
