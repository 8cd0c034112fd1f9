"""What a vehicle's model is shown, when it is asked, and how its outputs become advice."""

import math

import numpy as np
import pytest
from pytest import approx

from policies import Advisor
from policies.onnx.features import FEATURES
from policies.onnx.model import Model
from policies.papers.tracking import SignalAhead, speed_window, target_speed
from policies.registry import controller_for, policy_for
from policy_training.export import INPUT, Graph
from tests.support.engine import LIMIT, advise, car, green_between, spat, step, straight_site, until
from tests.support.models import card, observe, policy

RED = green_between(25, 55)


def read(seen, *names):
    return [FEATURES[name].read(seen) for name in names]


def test_the_worked_example_of_xu_and_zuo():
    """Their [30, 8, 2.5, 2, 22, 11, 8, 0], but for the acceleration: 2 s of green left, then 20 of red."""
    signal = spat(until("green", 2), until("red", 22), until("green", 42))
    seen = observe(signal, car(30, 8), car(17, 11, station="ahead", length=5))
    names = ("distance", "speed", "phase_left", "time_to_next_green", "leader_speed", "leader_gap", "red")
    assert read(seen, *names) == approx([30, 8, 2, 22, 11, 8, 0], abs=0.05)


def test_features_on_red_with_an_open_road():
    seen = observe(spat(*RED), car(200))
    assert read(seen, "red", "green_showing", "leader_gap", "leader_speed") == [1, 0, 300, LIMIT]
    times = ("phase_left", "time_to_next_green", "time_to_green", "green_timer", "time_to_green_end")
    assert read(seen, *times) == approx([25, 25, 25, 25, 55])


def test_features_behind_a_queue():
    queue = [car(1 + 7.5 * place, 0, station=f"q{place}") for place in range(4)]
    metres, release = read(observe(spat(*RED), car(200), *queue), "queue_ahead", "time_to_release")
    assert metres == approx(4 * 7.5, abs=4) and 27 < release < 32


@pytest.mark.parametrize("rate", [1, 10])
def test_acceleration_is_the_same_at_every_report_rate(rate):
    model = policy(card({"acceleration": "m/s2"}), [7])
    advisor = Advisor(straight_site(), model)
    for at in np.arange(3 * rate + 1) / rate:
        step(advisor, at, spat(*RED, at=at), car(220 - 12 * at + at**2 / 4, 12 - at / 2, at=at))
    assert [batch[0][0] for batch in model.batches] == approx([0, -0.5, -0.5, -0.5], abs=1e-3)


def test_one_call_serves_all_vehicles_and_stands_for_a_control_step():
    model = policy(card(control_step=2), [7])
    advisor = Advisor(straight_site(), model)
    for at in np.arange(9) / 2:
        cars = [car(200 + 30 * n - 7 * at, 7, at=at, station=f"c{n}") for n in range(3)]
        step(advisor, at, spat(*RED, at=at), *cars)
    assert [len(batch) for batch in model.batches] == [3, 3, 3]
    assert {(each.policy, each.speed) for each in advisor.advisories()} == {("mine", 7)}


def test_a_green_that_moves_is_decided_afresh_at_once():
    model = policy(card({"time_to_green": "s"}, control_step=8), [6])
    advisor = Advisor(straight_site(), model)
    step(advisor, 0, spat(*RED), car(200, 6))
    step(advisor, 1, spat(*green_between(31, 61), at=1), car(194, 6, at=1))
    assert model.batches == [[[25]], [[30]]]


def test_an_acceleration_becomes_the_speed_that_it_leads_to():
    model = policy(card(outputs={"acceleration": "m/s2"}, horizon=4), [-1.25])
    advice = advise(spat(*RED), car(200, 12), policy=model)
    assert (advice.action, advice.speed, advice.acceleration) == ("slow", 7, -1.25)


def test_not_advising_keeps_what_was_advised():
    # It advises 7 m/s beyond 195 m. Nearer, its speed is 6, but it does not advise.
    outputs = {"advise": "1", "speed": "m/s"}
    model = policy(card(outputs=outputs), [-194.5, -13], [[1], [0.1]])
    advisor = Advisor(straight_site(), model)
    step(advisor, 0, spat(*RED), car(200, 10))
    step(advisor, 1, spat(*RED, at=1), car(190, 10, at=1))
    assert len(model.batches) == 2 and advisor.advisory("car").speed == 7
    never = advise(spat(*RED), car(190, 10), policy=model)
    assert never.speed is None


@pytest.mark.parametrize(("holds", "speed"), [(True, 7), (False, None)])
def test_the_card_says_whether_a_speed_stands_into_the_green(holds, speed):
    model = policy(
        card(outputs={"advise": "1", "speed": "m/s"}, holds_in_green=holds), [-94.5, 7], [[1], [0]]
    )
    advisor = Advisor(straight_site(), model)
    step(advisor, 0, spat(*green_between(1, 40)), car(100, 10))
    step(advisor, 1, spat(until("green", 40), at=1), car(90, 10, at=1))
    assert advisor.advisory("car").speed == speed


def test_lengths_are_scaled_to_the_reference_limit():
    model = policy(card({"distance": "m", "time_to_green": "s"}, reference_limit=10), [3.5])
    advice = advise(spat(*RED), car(200, 8), policy=model, site=straight_site(limit=20))
    assert model.batches[0][0] == approx([100, 25], abs=0.05) and advice.speed == 7


def test_the_guard_withholds_a_speed_that_meets_red():
    advice = advise(spat(*RED), car(200), policy=policy(card(), [13]))
    assert (advice.action, advice.reason) == ("none", "would_meet_red")


def test_beyond_its_reach_nobody_advises():
    advice = advise(spat(*RED), car(200), policy=policy(card(reach=150), [7]))
    assert (advice.action, advice.reason) == ("none", "out_of_range")


def test_outside_its_training_it_hands_over_and_says_so():
    model = policy(card(trained_for={"speed_limit": (8, 12)}), [7])
    advice = advise(spat(*RED), car(200), policy=model)
    assert advice.policy == "glide" and advice.reason.startswith("handed_over:") and not model.batches


def test_a_result_that_is_not_a_number_falls_back_for_that_vehicle_only():
    graph = Graph()
    root = graph.op("Sqrt", graph.dense(INPUT, [[-1.0]], [249.0]))
    advisor = Advisor(straight_site(), policy_for(Model(graph.to_bytes(root, card()))))
    step(advisor, 0, spat(*RED), car(200), car(300, station="far"))
    assert (advisor.advisory("car").policy, advisor.advisory("car").speed) == ("mine", 7)
    assert advisor.advisory("far").reason.startswith("policy_failed:")


def test_a_queued_vehicle_is_told_to_wait_and_gets_no_speed():
    advice = advise(spat(*RED), car(1, 0), policy=policy(card(), [7]))
    assert (advice.action, advice.speed) == ("stop", None)


@pytest.mark.parametrize(
    ("signal", "window", "target"),
    [
        (SignalAhead(300, 0, 50), (6, 18), 0.6 * 18),
        (SignalAhead(300, 0, 20), (15, 18), 1.1 * 15),
        (SignalAhead(300, 20, 60), (5, 15), 0.6 * 15),
        (SignalAhead(300, 40, 50), (6, 7.5), 1.1 * 6),
        (SignalAhead(340, 0, 20), (17, 18), 18),
        (SignalAhead(0, 0, math.inf), (0, 18), 0.6 * 18),
    ],
)
def test_equations_22_to_24_of_li_et_al(signal, window, target):
    assert speed_window(signal, 18) == approx(window)
    assert target_speed(signal, 18, 0.6) == approx(target)


def test_a_queue_moves_the_signal_back_and_delays_it():
    controller = controller_for(card(controller="tracking"))
    queue = [car(1 + 7.5 * place, 0, station=f"q{place}") for place in range(4)]
    free, behind = (controller.signal_ahead(observe(spat(*RED), car(200), *cars)) for cars in ([], queue))
    assert (free.distance, free.opens, free.closes) == approx((200, 25 + 2, 55), abs=0.05)
    assert behind.distance == approx(200 - 4 * 7.5, abs=4) and 2 < behind.opens - free.opens < 7


def test_the_speed_error_with_its_integral_and_rate():
    inputs = {"speed_error": "m/s", "speed_error_integral": "m", "speed_error_rate": "m/s2"}
    model = policy(card(inputs, controller="tracking", target_factor=0.6), [9])
    advisor, green = Advisor(straight_site(limit=15), model), until("green", 200)
    for at, distance, speed in ((0, 200, 12), (1, 188.5, 11), (2, 177.75, 10.5)):
        step(advisor, at, spat(green, at=at), car(distance, speed, at=at))
    assert np.vstack(model.batches) == approx(np.array([[-3, 0, 0], [-2, -2, 1], [-1.5, -3.5, 0.5]]))
